"""Hard scenes laid over real frames: error, silent errors and CPU, beside the peers."""

from pathlib import Path

import numpy as np
from hard_scenes import SCENES
from odometry_worker import ORB_SLAM3, OURS, SYSTEMS, add_vocabulary_argument, measure_runs
from reporting import DESK, make_parser, write_table
from tqdm import tqdm

_CLEAN = "clean"
Runs = list[dict[str, float]]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("recording", nargs="?", type=Path, default=DESK)
    parser.add_argument("--scenes", nargs="+", choices=list(SCENES), default=list(SCENES))
    parser.add_argument("--seeds", type=int, default=5, help="how many of ours; peers run once")
    peers = [ORB_SLAM3, "OpenCV RgbdICP"]
    parser.add_argument("--peers", nargs="*", choices=SYSTEMS[1:], default=peers)
    add_vocabulary_argument(parser)
    arguments = parser.parse_args()
    for path in (arguments.recording, *[arguments.vocabulary] * (ORB_SLAM3 in arguments.peers)):
        if not path.exists():
            parser.error(f"{path} does not exist")

    rows, clean_ms = [], np.nan
    for scene in tqdm(dict.fromkeys([_CLEAN, *arguments.scenes]), unit="scene"):
        ours, *others = (
            measure_runs(system, arguments.recording, 1, arguments.vocabulary, scene, count)
            for system, count in [(OURS, arguments.seeds), *((peer, 1) for peer in arguments.peers)]
        )
        if not ours:
            raise SystemExit(f"{OURS} crashed in the scene '{scene}'")
        clean_ms = _median(ours, "cpu_ms") if scene == _CLEAN else clean_ms
        peer_cells = {
            f"{peer}: ATE (cm)": f"{runs[0]['ate_m'] * 100:.1f}" if runs else "crashed"
            for peer, runs in zip(arguments.peers, others, strict=True)
        }
        rows.append({"Scene": scene, **_cells(ours, clean_ms), **peer_cells})
    write_table(arguments.out / "hard.md", rows)


def _cells(runs: Runs, clean_ms: float) -> dict[str, object]:
    return {
        "ATE (cm)": f"{_median(runs, 'ate_m') * 100:.1f}",
        "Worst seed": f"{max(run['ate_m'] for run in runs) * 100:.1f}",
        "Lost": f"{_median(runs, 'lost'):.0f}",
        "Silently wrong (%)": f"{_median(runs, 'silently_wrong_share') * 100:.1f}",
        "CPU / clean": f"{_median(runs, 'cpu_ms') / clean_ms:.1f}",
        "Slowest in 100 / clean": f"{_median(runs, 'slowest_ms') / clean_ms:.1f}",
    }


def _median(runs: Runs, key: str) -> float:
    return float(np.median([run[key] for run in runs]))


if __name__ == "__main__":
    main()
