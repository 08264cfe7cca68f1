"""Track a recording, and write its trajectory, a summary and a report."""

import argparse
import itertools
import json
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gdc_vo import __version__
from gdc_vo.cli.arguments import (
    add_overwrite_argument,
    add_recording_arguments,
    open_input,
    positive_int,
    refuse_to_overwrite,
    say,
    with_progress,
)
from gdc_vo.cli.settings_flags import add_settings_arguments, settings_from
from gdc_vo.errors import InputError
from gdc_vo.evaluation.frame_log import FrameLog
from gdc_vo.evaluation.metrics import Errors, compare
from gdc_vo.evaluation.report import render_report
from gdc_vo.geometry.depth import depth_unit_problem
from gdc_vo.recordings.pose_file import pose_line
from gdc_vo.recordings.recording import Recording, log
from gdc_vo.tracking.odometry import Odometry

SUMMARY_FORMAT = 1
_OUTPUTS = ("trajectory.tum", "summary.json", "report.html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a folder, a bag or an archive")
    parser.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )
    parser.add_argument(
        "--stride", type=positive_int, default=1, metavar="N", help="use every Nth frame"
    )
    add_overwrite_argument(parser)
    add_recording_arguments(parser)
    add_settings_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    trajectory_path, summary_path, report_path = paths = [arguments.out / name for name in _OUTPUTS]
    refuse_to_overwrite(paths, arguments)
    recording = open_input(arguments.input, arguments)
    captures = with_progress(recording, arguments.stride)
    first = next(captures)  # Before any file is touched, so that a bad recording costs no results.
    if problem := depth_unit_problem(first.depth_m):
        log.warning("%s; give --depth-scale", problem)

    arguments.out.mkdir(parents=True, exist_ok=True)
    odometry, frames, interrupted = Odometry(settings), FrameLog(), False
    with trajectory_path.open("w", buffering=1) as trajectory:
        try:
            for capture in itertools.chain([first], captures):
                started_s = time.process_time()
                result = odometry.track(capture.frame)
                frames.add(result, time.process_time() - started_s)
                trajectory.write(pose_line(result.stamp_s, result.world_from_camera))
        except KeyboardInterrupt:
            interrupted = True
    captures.close()

    if len(frames):
        errors = _score(frames, recording)
        summary = {
            "format_version": SUMMARY_FORMAT,
            "version": __version__,
            "input": str(arguments.input),
            "stride": arguments.stride,
            "interrupted": interrupted,
            "skipped_frames": recording.skipped,
            **frames.summary(),
            "cpu_ms_by_stage": {
                name: s * 1e3 / len(frames) for name, s in odometry.stage_seconds.items()
            },
            **(errors.summary() if errors else {}),
            "sources": recording.sources,
            "settings": asdict(settings),
        }
        summary_path.write_text(json.dumps(summary, indent=2) + "\n")
        report_path.write_text(render_report(summary, frames, errors), "utf-8", errors="replace")
        _print_summary(summary, errors)
        say(f"wrote {', '.join(_OUTPUTS)} in {arguments.out}")
    if interrupted:
        raise KeyboardInterrupt


def _score(frames: FrameLog, recording: Recording) -> Errors | None:
    try:
        return (
            compare(frames.trajectory(), recording.ground_truth) if recording.ground_truth else None
        )
    except InputError as error:
        log.warning("not scored: %s", error)
        return None


def _print_summary(summary: dict[str, Any], errors: Errors | None) -> None:
    say(
        f"{summary['frames']} frames, {summary['lost_frames']} lost, {summary['skipped_frames']} "
        "skipped"
    )
    stages = ", ".join(f"{name} {ms:.2f}" for name, ms in summary["cpu_ms_by_stage"].items())
    say(f"CPU {summary['cpu_ms_per_frame']:.2f} ms a frame ({stages})")
    say(errors or "no ground truth to compare with")
