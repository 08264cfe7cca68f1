"""Reproduce the paper's experiments on recordings with ground truth. Run it again to resume."""

import argparse
import os
from pathlib import Path

from gdc_vo.cli.arguments import add_recording_arguments, open_input, positive_int, say
from gdc_vo.experiments.bench import Plan, run_bench
from gdc_vo.experiments.bench_tables import tabulate, write_tables
from gdc_vo.experiments.label_check import check_labels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results/bench"),
        metavar="DIR",
        help="default: %(default)s",
    )
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for flag, default, help in (
        ("--every", 1, "subsample: only every Nth frame starts pairs"),
        ("--max-gap", 30, "pair it with the 1st to Nth after it"),
        ("--max-iterations", 700_000, "most triplets that one variant may draw"),
        ("--jobs", cores, "processes"),
    ):
        parser.add_argument(
            flag,
            type=positive_int,
            default=default,
            metavar="N",
            help=f"{help} (default: {default})",
        )
    add_recording_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    from gdc_vo.experiments.bench_plots import plot_tables

    recordings = {str(path.resolve()): open_input(path, arguments) for path in arguments.inputs}
    plan = Plan(arguments.every, arguments.max_gap, arguments.max_iterations)
    trials = run_bench(recordings, plan, arguments.out, arguments.jobs)
    tables = {**tabulate(trials), "labels": check_labels()}
    write_tables(tables, arguments.out)
    plot_tables(tables, arguments.out)
    say(f"{len(trials)} pairs; wrote CSV files and plots in {arguments.out}")
