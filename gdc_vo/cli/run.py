"""Track a recording as the node would, and write its trajectories, a summary and a report."""

import argparse
from contextlib import closing
from pathlib import Path
from typing import Any

from gdc_vo.cli.arguments import (
    add_overwrite_argument,
    add_recording_arguments,
    open_with,
    positive_int,
    refuse_to_overwrite,
    say,
    with_progress,
)
from gdc_vo.cli.settings_flags import (
    add_settings_arguments,
    frames_asked_for,
    read_options_from,
    settings_from,
)
from gdc_vo.errors import InputError
from gdc_vo.evaluation.metrics import Errors
from gdc_vo.evaluation.offline import feed, pipeline_for
from gdc_vo.evaluation.results import FILE_NAMES, ResultWriter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a folder, a bag or an archive")
    parser.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )
    parser.add_argument(
        "--stride", type=positive_int, default=1, metavar="N", help="use every Nth frame"
    )
    parser.add_argument(
        "--imu-topic", default="", metavar="TOPIC", help="the bag's IMU, if it has several"
    )
    add_overwrite_argument(parser)
    add_recording_arguments(parser)
    add_settings_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    settings, tracker_settings = settings_from(arguments)
    refuse_to_overwrite([arguments.out / name for name in FILE_NAMES], arguments)
    recording = open_with(arguments.input, read_options_from(arguments, settings))
    recording.require_frames(frames_asked_for(arguments, settings, recording.has_tf))
    pipeline = pipeline_for(recording, settings, tracker_settings, arguments.stride)

    results, interrupted = ResultWriter(arguments.out, recording, pipeline), False
    with closing(with_progress(recording, arguments.stride)) as captures:
        try:
            for fed in feed(pipeline, recording, captures):
                results.add(fed)
        except KeyboardInterrupt:
            interrupted = True

    if len(results.frames):
        _print_summary(*results.finish(str(arguments.input), arguments.stride, interrupted))
        say(f"wrote {', '.join(FILE_NAMES)} in {arguments.out}")
    if interrupted:
        raise KeyboardInterrupt
    if not len(results.frames):
        causes = "; ".join(warning.text for warning in results.warnings.values())
        raise InputError(f"no frame was tracked: {causes}")


def _print_summary(summary: dict[str, Any], errors: Errors | None) -> None:
    say(
        f"{summary['frames']} frames, {summary['lost_frames']} lost, {summary['skipped_frames']} "
        "skipped"
    )
    stages = ", ".join(f"{name} {ms:.2f}" for name, ms in summary["cpu_ms_by_stage"].items())
    say(f"CPU {summary['cpu_ms_per_frame']:.2f} ms a frame ({stages})")
    say(errors or "no ground truth to compare with")
