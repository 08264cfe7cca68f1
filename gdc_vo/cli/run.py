"""Track a recording as the node would, and write its trajectories, a summary and a report."""

import argparse
from contextlib import closing
from pathlib import Path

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
from gdc_vo.evaluation import cloud
from gdc_vo.evaluation.offline import feed, pipeline_for
from gdc_vo.evaluation.report.run import Run
from gdc_vo.evaluation.results import CLOUD, FILE_NAMES, RENDERED_NOTE, ResultWriter
from gdc_vo.evaluation.run_warnings import RunWarnings
from gdc_vo.recordings.recording import log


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
    parser.add_argument(
        "--cloud", action="store_true", help=f"also write the scene's coloured points, as {CLOUD}"
    )
    parser.add_argument(
        "--cloud-points",
        type=_cloud_size,
        metavar="N",
        help=f"as --cloud, with at most N points in place of {cloud.DEFAULT_POINTS}",
    )
    add_overwrite_argument(parser)
    add_recording_arguments(parser)
    add_settings_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    with RunWarnings().listening() as warnings:
        _run(arguments, warnings)


def _run(arguments: argparse.Namespace, warnings: RunWarnings) -> None:
    settings, tracker_settings = settings_from(arguments)
    cloud_points = arguments.cloud_points or (cloud.DEFAULT_POINTS if arguments.cloud else 0)
    file_names = [*FILE_NAMES, CLOUD] if cloud_points else FILE_NAMES
    refuse_to_overwrite([arguments.out / name for name in file_names], arguments)
    recording = open_with(arguments.input, read_options_from(arguments, settings))
    recording.require_frames(frames_asked_for(arguments, settings, recording.has_tf))
    if settings.wheel_topic and "wheels" not in recording.sources:
        log.warning("%s is no bag, so it has no wheel_topic; going on without", arguments.input)
    pipeline = pipeline_for(recording, settings, tracker_settings, arguments.stride)

    results = ResultWriter(arguments.out, recording, pipeline, warnings, cloud_points)
    interrupted = False
    with closing(results):
        with closing(with_progress(recording, arguments.stride)) as captures:
            try:
                for fed in feed(pipeline, recording, captures):
                    results.add(fed)
                results.add_ending()
            except KeyboardInterrupt:
                interrupted = True
        if len(results.frames):
            _print_summary(results.finish(str(arguments.input), arguments.stride, interrupted))
            say(f"wrote {', '.join(file_names)} in {arguments.out}")
        elif not interrupted:
            causes = "; ".join(warning.text for warning in warnings.listed())
            raise InputError(f"no frame was tracked: {causes}")
    if interrupted:
        raise KeyboardInterrupt


def _cloud_size(text: str) -> int:
    if not text.isdecimal() or not cloud.MIN_POINTS <= int(text) <= cloud.MAX_POINTS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number from {cloud.MIN_POINTS} to {cloud.MAX_POINTS}"
        )
    return int(text)


def _print_summary(run: Run) -> None:
    summary = run.summary
    say(
        f"{summary['frames']} frames, {summary['lost_frames']} lost, {summary['skipped_frames']} "
        "skipped"
    )
    for name, counts in summary.get("cameras", {}).items():
        say(f"  {name}: {counts['frames']} frames, {counts['lost_frames']} lost")
    stages = ", ".join(f"{name} {ms:.2f}" for name, ms in summary["cpu_ms_by_stage"].items())
    say(f"CPU {summary['cpu_ms_per_frame']:.2f} ms a frame ({stages})")
    say(run.errors or "no ground truth to compare with")
    if run.drift:
        say(run.drift)
    if saved := summary.get("cloud"):
        say(f"cloud of {saved['points']} points, one in each cube of {saved['voxel_m']:.3f} m")
    if summary["rendered"]:
        say(f"these results are {RENDERED_NOTE} ({summary['rendered']})")
