"""Write a recording as a ROS 2 bag that `ros2 bag play` can feed to the node."""

import argparse
import itertools
from pathlib import Path

from gdc_vo.cli.arguments import add_recording_arguments, open_input, say, with_progress
from gdc_vo.errors import InputError
from gdc_vo.recordings.opening import require_rosbags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT")
    parser.add_argument("out", type=Path, metavar="OUT", help="a folder that does not exist yet")
    add_recording_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    require_rosbags()
    from gdc_vo.recordings.bags.writing import write_bag

    if arguments.out.exists():
        raise InputError(f"{arguments.out} exists; choose another name, or remove it")
    recording = open_input(arguments.input, arguments)
    captures = with_progress(recording)
    count = write_bag(recording, itertools.chain([next(captures)], captures), arguments.out)
    say(f"wrote {count} frames to {arguments.out}, and skipped {recording.skipped}")
