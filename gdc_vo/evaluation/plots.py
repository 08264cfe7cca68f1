"""A picture of a trajectory."""

from pathlib import Path

from matplotlib.figure import Figure

from gdc_vo.evaluation.metrics import Errors, widest_view
from gdc_vo.geometry.trajectory import Trajectory


def plot_trajectory(estimate: Trajectory, errors: Errors | None, path: Path) -> None:
    lines, (x_label, y_label) = widest_view(estimate, errors)
    figure = Figure(figsize=(8, 6), tight_layout=True)
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label, title=str(errors or ""))
    for (name, points_m), style in zip(lines.items(), ("-", "k:"), strict=False):
        axes.plot(*points_m.T, style, label=name)
    axes.axis("equal")
    axes.legend()
    figure.savefig(path)
