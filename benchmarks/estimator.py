"""Success and time of each relative-pose estimator, on the same real SIFT matches."""

import argparse
import time
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from estimator_pairs import Pair, binned_pairs
from estimator_systems import CLASSIC, FAST, OURS, SLOW, Estimator
from reporting import DESK, make_parser, write_table
from tqdm import tqdm

import gdc_vo
from gdc_vo.experiments.trial import is_success, pose_error
from gdc_vo.geometry import rigid

_TABLES = ("peers", "all_pairs", "random")
_RANDOM_TRIALS = 5000
# The estimators take turns after this many pairs, since the machine's speed drifts.
_TURN = 20


def main() -> None:
    arguments = _parse_arguments()
    if {"peers", "all_pairs"} & set(arguments.tables):
        frames = slice(arguments.first_frame, None, arguments.every)
        binned = binned_pairs(arguments.recording, frames, arguments.cache or arguments.out)
    if "peers" in arguments.tables:
        slow = {name: SLOW[name] for name in SLOW if not any(w in name for w in arguments.skip)}
        some = {name: pairs[: arguments.pairs] for name, pairs in binned.items()}
        write_table(arguments.out / "estimator.md", _compare({**FAST, **slow}, some))
    if "all_pairs" in arguments.tables:
        write_table(arguments.out / "estimator_all_pairs.md", _compare(FAST, binned))
    if "random" in arguments.tables:
        write_table(arguments.out / "estimator_random.md", _on_random_points())


def _parse_arguments() -> argparse.Namespace:
    parser = make_parser(__doc__)
    add = parser.add_argument
    add("recording", nargs="?", type=Path, default=DESK)
    add("--tables", nargs="+", choices=_TABLES, default=_TABLES, help="all_pairs has no peers")
    add("--pairs", type=int, default=60, help="for each bin, in the table with the peers")
    add("--skip", nargs="+", default=(), metavar="TEXT", help="peers with this in their name")
    add("--every", type=int, default=3, metavar="N", help="use every Nth frame")
    add("--first-frame", type=int, default=1, help="our limits were chosen on pairs from frame 0")
    add("--cache", type=Path, metavar="DIR", help="where matches are kept (default: --out)")
    return parser.parse_args()


def _compare(
    estimators: Mapping[str, Estimator], binned: Mapping[str, list[Pair]]
) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for bin_name, pairs in binned.items():
        outcomes = _solve(estimators, pairs, bin_name)
        for name, (loose, strict, wrong, time_ms) in outcomes.items():
            rows.append(
                {
                    "Outliers (%)": bin_name,
                    "Pairs": len(pairs),
                    "Estimator": name,
                    "Within 10 cm, 5° (%)": f"{100 * loose:.1f}",
                    "Within 5 cm, 0.5° (%)": f"{100 * strict:.1f}",
                    "Wrong pose as a success (%)": f"{100 * wrong:.1f}",
                    "Time (ms)": f"{time_ms:.2f}",
                    "Time / ours": f"{time_ms / outcomes[OURS][3]:.1f}",
                }
            )
    return rows


def _solve(
    estimators: Mapping[str, Estimator], pairs: list[Pair], bin_name: str
) -> dict[str, list[float]]:
    """The shares within the loose and the strict limits, the share wrong, and the mean time.

    It is wall time, so that a peer may use all cores.
    """
    outcomes: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    for start in tqdm(range(0, len(pairs), _TURN), desc=f"{bin_name} %"):
        for name, estimate in estimators.items():
            if name != CLASSIC:
                estimate(pairs[0])  # Warms up, untimed.
            for pair in pairs[start : start + _TURN]:
                started_s = time.perf_counter()
                transform = estimate(pair)
                time_ms = (time.perf_counter() - started_s) * 1e3
                error = pose_error(transform, pair.truth)
                loose, strict = is_success(error, strict=False), is_success(error, strict=True)
                outcomes[name].append((loose, strict, transform is not None and not loose, time_ms))
            if name in SLOW:
                time.sleep(0.2)  # Lets its threads stop spinning.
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
