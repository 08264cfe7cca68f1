"""Plots the tables of the paper's experiments."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from gdc_vo.experiments.bench_tables import Row, Tables

_BIN = "outliers_percent"
_PAPER_COLUMN = {
    "iterations_for_99": "paper_iterations",
    "passing_filter": "paper_passed",
    "mean_time_ms": "paper_time_ms",
}


def plot_tables(tables: Tables, folder: Path) -> None:
    counted = [{**row, _BIN: f"{row[_BIN]}\n{row['pairs']} pairs"} for row in tables["variants"]]
    figure, panels = _panels(2, 3, "RANSAC variants. Dotted: the paper's figures for TUM")
    for axes, column in zip(
        panels,
        [*_PAPER_COLUMN, "success_5cm_0.5deg", "success_10cm_5deg", "mean_scored"],
        strict=True,
    ):
        _lines(axes, counted, _BIN, column, "variant", log_y=not column.startswith("success"))
    _save(figure, folder / "variants.png")

    rows = [row for row in tables["filter"] if row[_BIN] != "all"]
    figure, panels = _panels(1, 3, "The GDC filter, with a true anchor")
    _lines(panels[0], rows, "outlier_ratio_before", "outlier_ratio_after", "test")
    _lines(panels[1], rows, _BIN, "true_kept", "test")
    _lines(panels[2], rows, _BIN, "false_removed", "test")
    _save(figure, folder / "filter.png")

    figure, panels = _panels(1, 2, "True matches by rank")
    _lines(panels[0], tables["ranks"], "rank", "chance_true")
    in_top = [
        {
            "top m": row["rank"],
            "chance": row[f"chance_of_{n}_in_top"],
            "count": f"at least {n} true",
        }
        for row in tables["ranks"]
        for n in (1, 2, 3)
    ]
    _lines(panels[1], in_top, "top m", "chance", "count")
    _save(figure, folder / "ranks.png", legend_from=1)

    bins = list(dict.fromkeys(row[_BIN] for row in tables["error_by_iterations"]))
    figure, panels = _panels(
        2, max(1, len(bins)), "Pose error against iterations. No point: most pairs gave no pose"
    )
    for index, bin_name in enumerate(bins):
        rows = [row for row in tables["error_by_iterations"] if row[_BIN] == bin_name]
        for axes, column in zip(
            panels[index :: len(bins)], ("median_error_m", "median_error_deg"), strict=True
        ):
            _lines(axes, rows, "iterations", column, "variant")
            axes.set(xscale="log", xlim=(2, 1500), title=f"{bin_name} % outliers")
    _save(figure, folder / "error_by_iterations.png")


def _panels(rows: int, columns: int, title: str) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(max(8, 5 * columns), 4 * rows), constrained_layout=True)
    figure.suptitle(title)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(rows * columns)]


def _lines(
    axes: Any, rows: Sequence[Row], x: str, y: str, group: str = "", log_y: bool = False
) -> None:
    for name in dict.fromkeys(row.get(group, "") for row in rows):
        members = [row for row in rows if row.get(group, "") == name]
        xs = [row[x] for row in members]
        (line,) = axes.plot(
            xs, [row[y] for row in members], marker="o" if len(xs) < 20 else "", label=name
        )
        if y in _PAPER_COLUMN:
            axes.plot(
                xs,
                [row[_PAPER_COLUMN[y]] or math.nan for row in members],
                ":x",
                color=line.get_color(),
            )
    axes.set(
        xlabel=x.replace("_", " "),
        ylabel=y.replace("_", " "),
        yscale="log" if log_y and rows else "linear",
    )
    axes.grid(alpha=0.3)


def _save(figure: Figure, path: Path, legend_from: int = 0) -> None:
    if figure.axes[legend_from].lines:
        figure.axes[legend_from].legend()
    figure.savefig(path, dpi=80)
