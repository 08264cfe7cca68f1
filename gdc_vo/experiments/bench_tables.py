"""Sums up the trials in the paper's tables."""

import csv
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gdc_vo.experiments.correspondences import TOP_MATCHES
from gdc_vo.experiments.paper_figures import BINS, bin_of, published
from gdc_vo.experiments.trial import BUDGETS, VARIANTS, Trial, is_success
from gdc_vo.pose.theory import filter_saving

Row = dict[str, Any]
Tables = Mapping[str, list[Row]]


def tabulate(trials: list[Trial]) -> Tables:
    binned: dict[str, list[Trial]] = {}
    for trial in trials:
        if "variants" in trial and (
            name := bin_of(trial["labels"].count("0"), len(trial["labels"]))
        ):
            binned.setdefault(name, []).append(trial)
    binned = {name: binned[name] for name in BINS if name in binned}
    return {
        "variants": list(_variants(binned)),
        "filter": list(_filters(binned)),
        "ranks": list(_ranks(trials)),
        "error_by_iterations": list(_errors_by_iterations(binned)),
    }


def write_tables(tables: Tables, folder: Path) -> None:
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerows([list(rows[0])] if rows else [])
            writer.writerows(
                [f"{v:.6g}" if isinstance(v, float) else v for v in row.values()] for row in rows
            )


def _variants(binned: Mapping[str, list[Trial]]) -> Iterator[Row]:
    for bin_name, trials in binned.items():
        for variant, settings in VARIANTS.items():
            runs = [trial["variants"][variant] for trial in trials]
            guided = settings.guided and settings.gdc != "off"
            needed = np.array([run["drawn" if guided else "needed"] for run in runs], float)
            pass_rates = np.array([run["passed"] / run["drawn"] for run in runs])
            yield {
                "outliers_percent": bin_name,
                "variant": variant,
                "pairs": len(runs),
                # Medians: a pair with no true match in its first pool needs infinitely many.
                "iterations_for_99": float(np.median(needed)),
                "passing_filter": float(np.median(needed * np.maximum(pass_rates, 1e-12))),
                **{
                    f"mean_{key}": float(np.mean([run[key] for run in runs]))
                    for key in ("drawn", "passed", "scored", "time_ms")
                },
                "success_5cm_0.5deg": float(
                    np.mean([is_success(run["error"], True) for run in runs])
                ),
                "success_10cm_5deg": float(
                    np.mean([is_success(run["error"], False) for run in runs])
                ),
                **published(variant, bin_name),
            }


def _filters(binned: Mapping[str, list[Trial]]) -> Iterator[Row]:
    everything = [trial for trials in binned.values() for trial in trials]
    for bin_name, trials in {**binned, "all": everything}.items():
        before = np.array([trial["labels"].count("0") / len(trial["labels"]) for trial in trials])
        for test in trials[0]["filters"] if trials else ():
            true_kept, false_kept = np.array([trial["filters"][test] for trial in trials]).T
            after = (
                before
                * false_kept
                / np.maximum(before * false_kept + (1 - before) * true_kept, 1e-12)
            )
            yield {
                "outliers_percent": bin_name,
                "test": test,
                "pairs": len(trials),
                "true_kept": float(true_kept.mean()),
                "false_removed": float(1 - false_kept.mean()),
                "outlier_ratio_before": float(before.mean()),
                "outlier_ratio_after": float(after.mean()),
                "saving_mu": filter_saving(float(before.mean()), float(after.mean()))
                if before.any()
                else 1.0,
            }


def _ranks(trials: list[Trial]) -> Iterator[Row]:
    labels = np.array([list(trial["labels"].ljust(TOP_MATCHES)) for trial in trials])
    true_so_far = np.cumsum(labels == "1", axis=1)
    for rank in range(TOP_MATCHES):
        if present := int((labels[:, rank] != " ").sum()):
            yield {
                "rank": rank + 1,
                "pairs": present,
                "chance_true": float((labels[:, rank] == "1").sum() / present),
                **{
                    f"chance_of_{n}_in_top": float((true_so_far[:, rank] >= n).mean())
                    for n in (1, 2, 3)
                },
            }


def _errors_by_iterations(binned: Mapping[str, list[Trial]]) -> Iterator[Row]:
    for bin_name, trials in binned.items():
        for variant in VARIANTS:
            for index, budget in enumerate(BUDGETS):
                errors = [trial["variants"][variant]["by_budget"][index] for trial in trials]
                error_m, error_deg = np.median(errors, axis=0).tolist()
                yield {
                    "outliers_percent": bin_name,
                    "variant": variant,
                    "iterations": budget,
                    "median_error_m": error_m,
                    "median_error_deg": error_deg,
                    "success_10cm_5deg": float(
                        np.mean([is_success(error, False) for error in errors])
                    ),
                }
