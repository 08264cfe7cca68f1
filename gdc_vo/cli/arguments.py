"""Arguments that several commands share."""

import argparse
import math
import sys
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from gdc_vo.errors import InputError
from gdc_vo.geometry.camera import Camera
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import Capture, ReadOptions, Recording


def positive_int(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {2**31 - 1}")
    return int(text)


def positive_float(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 1e-6 <= value <= 1e6:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1e-6 to 1e6")
    return value


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what the recording does not say, or says wrongly")
    group.add_argument(
        "--intrinsics",
        nargs=4,
        type=float,
        metavar=("FX", "FY", "CX", "CY"),
        help="in pixels, with no distortion",
    )
    group.add_argument(
        "--calibration",
        type=Path,
        metavar="FILE",
        help="a calibration file of ROS, OpenCV, Open3D, ...",
    )
    group.add_argument("--depth-scale", type=positive_float, metavar="UNITS_PER_METRE")
    group.add_argument("--colour-topic", "--color-topic", default="", metavar="TOPIC")
    group.add_argument("--depth-topic", default="", metavar="TOPIC")
    group.add_argument("--info-topic", default="", metavar="TOPIC")
    group.add_argument("--truth-topic", default="", metavar="TOPIC", help="a bag's ground truth")
    group.add_argument(
        "--truth-frame", default="", metavar="FRAME", help="the TF frame whose poses it holds"
    )


def add_overwrite_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")


def refuse_to_overwrite(paths: Iterable[Path], arguments: argparse.Namespace) -> None:
    for path in paths:
        if path.exists() and not arguments.overwrite:
            raise InputError(f"{path} exists; choose another place, or give --overwrite")


def open_input(path: Path, arguments: argparse.Namespace) -> Recording:
    options = ReadOptions.from_user(
        Camera(*arguments.intrinsics) if arguments.intrinsics else None,
        arguments.calibration,
        depth_units_per_m=arguments.depth_scale,
        colour_topic=arguments.colour_topic,
        depth_topic=arguments.depth_topic,
        info_topic=arguments.info_topic,
        truth_topic=arguments.truth_topic,
        truth_frame=arguments.truth_frame,
    )
    return open_with(path, options)


def open_with(path: Path, options: ReadOptions) -> Recording:
    """Also says which calibration is used."""
    recording = open_recording(path, options)
    say(f"{path}: {recording.kind}")
    for name, source in recording.sources.items():
        say(f"  {name}: {source}")
    return recording


def with_progress(recording: Recording, stride: int = 1) -> Generator[Capture, None, None]:
    total = -(-recording.frame_count // stride)
    yield from tqdm(
        recording.captures(stride),
        total=total,
        unit="frame",
        mininterval=0.2 if sys.stderr.isatty() else 5,
    )


def say(text: Any) -> None:
    """A file's name need not be valid in the terminal's encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(str(text).encode(encoding, "replace").decode(encoding), flush=True)
