"""The real error of the steps over the spread that is stated, clean and in hard scenes."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np
from hard_scenes import FRAME_COUNT, SCENES
from reporting import DESK, make_parser, write_table
from tqdm import tqdm

from gdc_vo import Frame, Odometry
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.recordings.opening import open_recording

# Over so many frames, the motion capture's own noise counts for little.
_LONG_FRAMES = 5
_TAIL_SIGMAS = 5


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("recordings", nargs="*", type=Path, default=[DESK])
    parser.add_argument(
        "--scenes", nargs="*", choices=list(SCENES), default=list(SCENES), help="over the first"
    )
    arguments = parser.parse_args()
    cases = [(path, "") for path in arguments.recordings]
    cases += [(arguments.recordings[0], scene) for scene in arguments.scenes]
    rows = []
    for path, scene in tqdm(cases, unit="case"):
        recording = open_recording(path)
        if recording.ground_truth is None:
            parser.error(f"{path} has no ground truth")
        frames = (capture.frame for capture in recording.captures())
        if scene:
            frames = (SCENES[scene](*each) for each in enumerate(islice(frames, FRAME_COUNT)))
        rows.append({"Case": scene or path.name, **_cells(frames, recording.ground_truth)})
    write_table(arguments.out / "covariance.md", rows)


def _cells(frames: Iterable[Frame], truth: Trajectory) -> dict[str, object]:
    odometry, errors, variances = Odometry(), [], []
    for result in map(odometry.track, frames):
        start, end = truth.at(result.stamp_s - result.interval_s), truth.at(result.stamp_s)
        if result.interval_s and start is not None and end is not None:
            errors.append(rigid.to_vector(rigid.invert(end) @ start @ result.motion))
            variances.append(result.motion_covariance.diagonal())
    steps = np.array([errors, variances])
    long_steps = steps[:, : len(errors) // _LONG_FRAMES * _LONG_FRAMES]
    long_steps = long_steps.reshape(2, -1, _LONG_FRAMES, 6).sum(axis=2)
    far_off = (np.square(steps[0]) > _TAIL_SIGMAS**2 * steps[1]).any(axis=1)
    return {
        "One frame": _ratios(*steps),
        f"{_LONG_FRAMES} frames": _ratios(*long_steps),
        f"Beyond {_TAIL_SIGMAS} deviations (%)": f"{100 * far_off.mean():.1f}",
    }


def _ratios(errors: np.ndarray, variances: np.ndarray) -> str:
    ratios = np.sqrt(np.square(errors).mean(axis=0) / variances.mean(axis=0))
    return f"{ratios.min():.1f} to {ratios.max():.1f}"


if __name__ == "__main__":
    main()
