"""Score a TUM trajectory file against the truth."""

import argparse
import json
from pathlib import Path

from gdc_vo.cli.arguments import say
from gdc_vo.evaluation.metrics import compare
from gdc_vo.recordings.folders import icl_nuim
from gdc_vo.recordings.pose_file import read_trajectory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("estimate", type=Path, metavar="ESTIMATE")
    parser.add_argument(
        "truth", type=Path, metavar="TRUTH", help="a TUM file, or ICL-NUIM's *.gt.freiburg"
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
    say(json.dumps(errors.summary()) if arguments.json else errors)
