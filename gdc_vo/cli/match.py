"""Draw two frames with the anchor, the nested curves, and what GDC keeps and rejects."""

import argparse
from itertools import islice
from pathlib import Path

import cv2

from gdc_vo.cli.arguments import (
    add_overwrite_argument,
    add_recording_arguments,
    open_input,
    refuse_to_overwrite,
    say,
)
from gdc_vo.errors import InputError
from gdc_vo.experiments.match_picture import draw_gdc
from gdc_vo.recordings.folders.image_files import IMAGE_SUFFIXES
from gdc_vo.recordings.recording import Capture, Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT")
    parser.add_argument("first", type=int, metavar="I", help="a frame's number, from 0")
    parser.add_argument("second", type=int, metavar="J")
    parser.add_argument(
        "--out", type=Path, default=Path("match.png"), metavar="FILE", help="default: match.png"
    )
    add_overwrite_argument(parser)
    add_recording_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    if arguments.out.suffix.lower() not in IMAGE_SUFFIXES:
        raise InputError(f"--out {arguments.out} must end in one of {', '.join(IMAGE_SUFFIXES)}")
    refuse_to_overwrite([arguments.out], arguments)
    recording = open_input(arguments.input, arguments)
    picture, verdict = draw_gdc(
        _capture(recording, arguments.first), _capture(recording, arguments.second)
    )
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    arguments.out.write_bytes(cv2.imencode(arguments.out.suffix, picture)[1].tobytes())
    say(f"{verdict}; wrote {arguments.out}")


def _capture(recording: Recording, index: int) -> Capture:
    exists = 0 <= index < recording.frame_count
    load = next(islice(recording.loaders(), index, None), None) if exists else None
    if load is None:
        raise InputError(
            f"there is no frame {index}; they run from 0 to at most {recording.frame_count - 1}"
        )
    return load()
