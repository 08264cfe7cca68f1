"""Success and time of each relative-pose estimator, on the same real SIFT matches."""

import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from estimator_systems import CLASSIC, ESTIMATORS, OURS
from reporting import DESK, make_parser, write_table
from tqdm import tqdm

import gdc_vo
from gdc_vo.experiments.correspondences import describe, label_top_matches
from gdc_vo.experiments.paper_figures import BINS, bin_of
from gdc_vo.experiments.trial import is_success, pose_error
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.recordings.opening import open_recording
from gdc_vo.tracking.matching.matches import Matches

_STRIDE, _MAX_GAP = 3, 20
# Far apart, the true pose is off by more than the paper's 8 px. Its labels would then put pairs
# with many good matches in the hard bins, so here a match is true if it lands this near.
_TRUE_WITHIN_M = 0.06
_RANDOM_TRIALS = 5000
Problem = tuple[Matches, Camera, Array]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("recording", nargs="?", type=Path, default=DESK)
    parser.add_argument("--pairs", type=int, default=60, help="for each bin")
    arguments = parser.parse_args()
    rows: list[dict[str, object]] = []
    for bin_name, problems in _problems(arguments.recording, arguments.pairs).items():
        outcomes = _solve(problems, bin_name)
        for name, (loose, strict, wrong, time_ms) in outcomes.items():
            rows.append(
                {
                    "Outliers (%)": bin_name,
                    "Pairs": len(problems),
                    "Estimator": name,
                    "Within 10 cm, 5° (%)": f"{loose:.0%}"[:-1],
                    "Within 5 cm, 0.5° (%)": f"{strict:.0%}"[:-1],
                    "Wrong pose given (%)": f"{wrong:.0%}"[:-1],
                    "Time (ms)": f"{time_ms:.2f}",
                    "Time / ours": f"{time_ms / outcomes[OURS][3]:.1f}",
                }
            )
    write_table(arguments.out / "estimator.md", rows)
    write_table(arguments.out / "estimator_random.md", _on_random_points())


def _problems(path: Path, count: int) -> dict[str, list[Problem]]:
    recording = open_recording(path)
    views = [
        (describe(capture.frame), pose)
        for capture in tqdm(recording.captures(_STRIDE), desc="features")
        if (pose := recording.true_pose_at(capture.stamp_s)) is not None
    ]
    binned: dict[str | None, list[Problem]] = defaultdict(list)
    pairs = [
        (i, j) for i in range(len(views)) for j in range(i + 1, min(i + _MAX_GAP + 1, len(views)))
    ]
    for i, j in tqdm(np.random.default_rng(0).permutation(pairs), desc="matches"):
        truth = rigid.invert(views[j][1]) @ views[i][1]
        matches = label_top_matches(views[i][0], views[j][0], truth).matches
        misses_m = np.linalg.norm(rigid.apply(truth, matches.points1_m) - matches.points2_m, axis=1)
        if len(misses_m) >= 100:
            binned[bin_of(int((misses_m > _TRUE_WITHIN_M).sum()), len(misses_m))].append(
                (matches, views[j][0].camera, truth)
            )
    return {name: binned[name][:count] for name in BINS if binned[name]}


def _solve(problems: list[Problem], bin_name: str) -> dict[str, list[float]]:
    """Wall time, so that a peer may use all cores. They take turns, since times drift."""
    outcomes: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    for start in tqdm(range(0, len(problems), 20), desc=f"{bin_name} %"):
        for name, estimate in ESTIMATORS.items():
            time.sleep(0.2)  # Lets the threads of the one before stop spinning.
            if name != CLASSIC:
                estimate(*problems[0][:2])  # Warms up, untimed.
            for matches, camera, truth in problems[start : start + 20]:
                started_s = time.perf_counter()
                transform = estimate(matches, camera)
                time_ms = (time.perf_counter() - started_s) * 1e3
                loose, strict = (
                    is_success(pose_error(transform, truth), level) for level in (False, True)
                )
                outcomes[name].append((loose, strict, transform is not None and not loose, time_ms))
    return {name: np.mean(values, axis=0).tolist() for name, values in outcomes.items()}


def _on_random_points() -> list[dict[str, object]]:
    rng, found, refused = np.random.default_rng(0), 0, 0
    for _ in range(_RANDOM_TRIALS):
        points1_m, others_m = rng.uniform(
            (-0.6, -0.45, 1), (0.6, 0.45, 1), (2, 250, 3)
        ) * rng.uniform(0.5, 4, (2, 250, 1))
        truth, true = rigid.from_vector(rng.normal(0, 0.15, 6)), rng.permutation(250)[:, None] < 10
        points2_m = rigid.apply(truth, np.where(true, points1_m, others_m)) + rng.normal(
            0, 0.003, (250, 3)
        )
        estimate = gdc_vo.estimate_pose(points1_m, points2_m)
        found += estimate.success and is_success(
            pose_error(estimate.transform, truth), strict=False
        )
        refused += not gdc_vo.estimate_pose(points1_m, others_m).success
    cases = {
        "10 true among 250, in random order: right": found,
        "No true match: reports failure": refused,
    }
    return [{"Case": case, "Of": _RANDOM_TRIALS, "Times": count} for case, count in cases.items()]


if __name__ == "__main__":
    main()
