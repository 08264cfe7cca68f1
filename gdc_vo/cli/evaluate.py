"""Score a TUM trajectory file against the truth."""

import argparse
import json
from pathlib import Path

from gdc_vo.cli.arguments import positive_float, say
from gdc_vo.evaluation.drift import LENGTHS_M, measure_drift
from gdc_vo.evaluation.metrics import compare
from gdc_vo.evaluation.results import RENDERED_NOTE, says_rendered
from gdc_vo.recordings.folders import icl_nuim
from gdc_vo.recordings.pose_file import read_trajectory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("estimate", type=Path, metavar="ESTIMATE")
    parser.add_argument(
        "truth", type=Path, metavar="TRUTH", help="a TUM file, or ICL-NUIM's *.gt.freiburg"
    )
    parser.add_argument(
        "--drift-lengths",
        type=positive_float,
        nargs="+",
        default=LENGTHS_M,
        metavar="METRES",
        help="the sub-paths that drift is measured over; default: 10 20 ... 80",
    )
    parser.add_argument("--json", action="store_true", help="print the errors as JSON")


def execute(arguments: argparse.Namespace) -> None:
    estimate, truth = (
        icl_nuim.read_ground_truth(path)
        if path.match(icl_nuim.POSE_FILE_PATTERN)
        else read_trajectory(path)
        for path in (arguments.estimate, arguments.truth)
    )
    errors = compare(estimate, truth)
    drift = measure_drift(estimate, truth, arguments.drift_lengths)
    rendered = says_rendered(arguments.estimate)
    if arguments.json:
        label = {"rendered": RENDERED_NOTE} if rendered else {}
        say(json.dumps({**errors.summary(), **drift.summary(), **label}))
        return
    say(errors)
    say(drift)
    if rendered:
        say(f"these results are {RENDERED_NOTE}")
