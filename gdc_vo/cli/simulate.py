"""Render a wheeled robot's drive of over 100 m as a ROS 2 bag, with ground truth."""

import argparse
import math
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from gdc_vo.cli.arguments import say
from gdc_vo.errors import InputError
from gdc_vo.recordings.opening import require_rosbags
from gdc_vo.simulation.course.course import CameraFrame, Course, CourseSettings, Reading

_BYTES_PER_PX = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", type=Path, metavar="OUT", help="a folder that does not exist yet")
    for name, option in CourseSettings.declared().items():
        parser.add_argument(
            "--" + name.replace("_", "-"),
            type=type(option.default),
            default=option.default,
            metavar="N",
            help=f"{option.help} Default: {option.default}",
        )
    parser.add_argument(
        "--from-m", type=float, default=0, metavar="M", help="Start this far along."
    )
    parser.add_argument(
        "--to-m", type=float, default=math.inf, metavar="M", help="Stop this far along."
    )


def execute(arguments: argparse.Namespace) -> None:
    require_rosbags()
    from gdc_vo.simulation.course.bag import write_course_bag

    out, stretch_m = arguments.out, (arguments.from_m, arguments.to_m)
    if out.exists():
        raise InputError(f"{out} exists; choose another name, or remove it")
    settings = CourseSettings(**{name: vars(arguments)[name] for name in CourseSettings.declared()})
    course = Course(settings)
    count = sum(len(course.frame_stamps_s(name, *stretch_m)) for name in course.base_from_cameras)
    if not count:
        raise InputError("no frame is taken between --from-m and --to-m; set them farther apart")
    _require_space(out, count * settings.width * settings.height * _BYTES_PER_PX)

    say(f"{course.label}: {course.length_m:.1f} m")
    for kind, start_s, end_s in course.stretches():
        start_m, end_m = course.drive.distance_at(start_s), course.drive.distance_at(end_s)
        say(f"  {start_m:5.1f} to {end_m:5.1f} m: {kind}")
    write_course_bag(course, _with_progress(course.readings(*stretch_m), count), out)
    say(f"wrote {count} rendered frames to {out}")


def _require_space(out: Path, needed: int) -> None:
    free = shutil.disk_usage(next(path for path in out.absolute().parents if path.exists())).free
    if needed > free:
        raise InputError(
            f"the bag needs {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free at {out}; "
            "choose a shorter stretch, fewer cameras or smaller images"
        )


def _with_progress(readings: Iterator[Reading], frame_count: int) -> Iterator[Reading]:
    interval_s = 0.2 if sys.stderr.isatty() else 5
    with tqdm(total=frame_count, unit="frame", mininterval=interval_s) as progress:
        for reading in readings:
            yield reading
            progress.update(isinstance(reading, CameraFrame))
