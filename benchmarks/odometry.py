"""Error and CPU of each odometry system, on the same frames in one run."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from odometry_worker import ORB_SLAM3, SYSTEMS, add_vocabulary_argument, measure
from reporting import DATA, DESK, make_parser, write_table
from tqdm import tqdm

Results = dict[tuple[str, int], dict[str, dict[str, float]]]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument(
        "recordings", nargs="*", type=Path, default=[DESK, DATA / "living_room_traj2_frei_png"]
    )
    parser.add_argument(
        "--strides", nargs="+", type=int, default=[5, 10, 15], help="for the first recording"
    )
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=SYSTEMS[:-1])
    # ORB-SLAM3 gives another result each time, and times drift, so the systems take turns.
    parser.add_argument("--runs", type=int, default=3, help="of each system, each with a new seed")
    add_vocabulary_argument(parser)
    arguments = parser.parse_args()
    for path in (*arguments.recordings, arguments.vocabulary):
        if not path.exists():
            parser.error(f"{path} does not exist")

    cases = [(path, 1) for path in arguments.recordings] + [
        (arguments.recordings[0], n) for n in arguments.strides
    ]
    results: Results = {}
    for path, stride in tqdm(cases, unit="case"):
        runs = [
            (name, measure(name, path, stride, arguments.vocabulary, seed))
            for seed in range(arguments.runs)
            for name in arguments.systems
        ]
        results[path.name, stride] = {
            name: _medians(own)
            for name in arguments.systems
            if (own := [run for n, run in runs if n == name and run])
        }
    write_table(arguments.out / "odometry.md", _rows(results, arguments.systems))
    _plot(results, arguments.out / "odometry.png")


def _medians(runs: list[dict[str, float]]) -> dict[str, float]:
    medians = {key: float(np.median([run[key] for run in runs])) for key in runs[0]}
    return medians | {"worst_ate_m": max(run["ate_m"] for run in runs)}


def _rows(results: Results, systems: list[str]) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for (name, stride), by_system in results.items():
        reference_ms = by_system.get(ORB_SLAM3, {}).get("cpu_ms", np.nan)
        for system in systems:
            run = by_system.get(system, {})
            figures = {
                "ATE (cm)": ("ate_m", 100, 2),
                "Worst ATE (cm)": ("worst_ate_m", 100, 2),
                "RPE (cm)": ("rpe_m", 100, 2),
                "RPE (deg)": ("rpe_deg", 1, 3),
                "Lost": ("lost", 1, 0),
                "CPU (ms)": ("cpu_ms", 1, 1),
                "Slowest in 100 (ms)": ("slowest_ms", 1, 1),
                "CPU / ORB-SLAM3's": ("cpu_ms", 1 / reference_ms, 3),
            }
            cells = {
                title: f"{run[key] * scale:.{digits}f}" if run else "crashed"
                for title, (key, scale, digits) in figures.items()
            }
            rows.append({"Recording": name, "Stride": stride, "System": system, **cells})
    return rows


def _plot(results: Results, path: Path) -> None:
    whole = {name: by_system for (name, stride), by_system in results.items() if stride == 1}
    figure = Figure(figsize=(4.5 * len(whole), 4), constrained_layout=True)
    for index, (name, by_system) in enumerate(whole.items(), start=1):
        axes: Any = figure.add_subplot(1, len(whole), index, xscale="log", yscale="log", title=name)
        for system, run in by_system.items():
            axes.plot(
                run["cpu_ms"],
                run["ate_m"] * 100,
                "o",
                label=system,
                color=f"C{SYSTEMS.index(system)}",
                ms=9,
            )
        axes.set(xlabel="CPU a frame (ms)", ylabel="ATE (cm)")
        axes.grid(alpha=0.3, which="both")
    figure.axes[0].legend()
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    main()
