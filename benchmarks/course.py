"""Drift on the rendered course, as a share of the distance, for each system and seed."""

import math
import multiprocessing
import os
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np
import odometry_systems
from odometry_worker import ORB_SLAM3, OURS, add_vocabulary_argument
from reporting import make_parser, write_table
from tqdm import tqdm

from gdc_vo.errors import InputError
from gdc_vo.evaluation.drift import Drift, measure_drift
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.simulation.course.course import Course, CourseSettings
from gdc_vo.simulation.course.feeding import CourseRobot

_CAMERA = "front"
# Seeds below 1000 are for development, so that nothing is tuned on these.
_SEEDS = [1000, 1001, 1002]


class Run(NamedTuple):
    """A system's live poses of the base, from any origin, and how many frames it lost."""

    base: Trajectory
    lost: int


class Outcome(NamedTuple):
    """How far a run was from the truth."""

    drift: Drift
    largest_tilt_deg: float
    lost: int


class System(NamedTuple):
    """A row of the table. `drive` may use the course's readings and mounts, but not its truth."""

    camera_count: int
    drive: Callable[[Course, Namespace], Run]


def _ours_with_one_camera(course: Course, arguments: Namespace) -> Run:
    return _track(course, arguments, odometry_systems.ours("default"), real_time=False)


def _fused(course: Course, arguments: Namespace, imu_and_wheels: bool) -> Run:
    robot = CourseRobot(course, imu=imu_and_wheels, wheels=imu_and_wheels)
    steps = robot.drive(course.readings(*arguments.stretch))
    published = {
        stamp_s: (estimate.base.odom_from_base, estimate.lost)
        for stamp_s, (estimate, _) in steps
        if estimate and estimate.in_order
    }
    poses, lost = zip(*published.values(), strict=True)
    return Run(Trajectory(np.array(list(published)), np.array(poses)), sum(lost))


def _orb_slam3(course: Course, arguments: Namespace) -> Run:
    first = next(course.frames(_CAMERA, *arguments.stretch)).frame
    track = odometry_systems.orb_slam3(first, course.settings.rate_hz, arguments.vocabulary)
    # Its mapping thread needs the time between frames.
    return _track(course, arguments, track, real_time=True)


def _wheels(course: Course, arguments: Namespace) -> Run:
    wheels = Trajectory(course.drive.stamps_s, course.wheels.wheels_from_base)
    stamps_s = course.frame_stamps_s(_CAMERA, *arguments.stretch)
    return Run(Trajectory(stamps_s, np.array([wheels.at(stamp_s) for stamp_s in stamps_s])), 0)


SYSTEMS = {
    f"{OURS}, one camera": System(1, _ours_with_one_camera),
    f"{OURS}, two cameras": System(2, partial(_fused, imu_and_wheels=False)),
    f"{OURS}, one camera, IMU and wheels": System(1, partial(_fused, imu_and_wheels=True)),
    f"{OURS}, two cameras, IMU and wheels": System(2, partial(_fused, imu_and_wheels=True)),
    f"{ORB_SLAM3}, one camera": System(1, _orb_slam3),
    "wheels alone": System(1, _wheels),
}


def _track(
    course: Course, arguments: Namespace, track: odometry_systems.Tracker, real_time: bool
) -> Run:
    """The pose is held while the system is lost."""
    stamps_s = course.frame_stamps_s(_CAMERA, *arguments.stretch)
    poses, lost, started_s = [rigid.identity()], 0, time.monotonic()
    for stamp_s, _, frame in course.frames(_CAMERA, *arguments.stretch):
        if real_time:
            time.sleep(max(0, started_s + stamp_s - stamps_s[0] - time.monotonic()))
        pose = track(frame)
        lost += pose is None
        poses.append(poses[-1] if pose is None else pose)
    camera_from_base = rigid.invert(course.base_from_cameras[_CAMERA])
    return Run(Trajectory(stamps_s, np.array(poses[1:]) @ camera_from_base), lost)


def _largest_tilt_deg(base: Trajectory, truth: Trajectory) -> float:
    """The course starts level, and so does a system that has no gravity to go by."""
    poses, true_poses = base.world_from_camera, truth.world_from_camera
    if abs(poses[0, 2, 2] - 1) > 0.01:  # Its world is the camera's first frame.
        poses = rigid.invert(poses[0]) @ poses
    cosines = (poses[:, 2, :3] * true_poses[:, 2, :3]).sum(axis=1)
    return math.degrees(math.acos(min(cosines.min(), 1)))


def _work(name: str, seed: int, arguments: Namespace, results: Connection) -> None:
    course = Course(CourseSettings(seed, SYSTEMS[name].camera_count))
    base, lost = SYSTEMS[name].drive(course, arguments)
    truth = course.true_trajectory(base.stamps_s)
    results.send(Outcome(measure_drift(base, truth), _largest_tilt_deg(base, truth), lost))
    os._exit(0)  # Without waiting for ORB-SLAM3's threads.


def _measure(name: str, seed: int, arguments: Namespace) -> Outcome | None:
    """In a process of its own, since a peer may crash; None if it did."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(name, seed, arguments, sender))
    worker.start()
    worker.join()
    return receiver.recv() if receiver.poll() else None


def _row(name: str, seed: int, result: Outcome | None) -> dict[str, object]:
    cells = ["crashed"] * 5
    if result:
        drift, tilt_deg, lost = result
        errors = drift.translation_percent, drift.rotation_deg_per_m
        figures = ["too short" if error is None else f"{error:.3f}" for error in errors]
        cells = [f"{drift.path_m:.1f}", *figures, f"{tilt_deg:.2f}", str(lost)]
    titles = "Path (m)", "Drift (%)", "Drift (deg/m)", "Largest tilt error (deg)", "Lost"
    return {
        "Rendered course": f"seed {seed}",
        "System": name,
        **dict(zip(titles, cells, strict=True)),
    }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=_SEEDS)
    parser.add_argument("--systems", nargs="+", choices=list(SYSTEMS), default=list(SYSTEMS))
    parser.add_argument(
        "--stretch", nargs=2, type=float, default=[0, math.inf], metavar=("FROM_M", "TO_M")
    )
    add_vocabulary_argument(parser)
    arguments = parser.parse_args()
    if any(ORB_SLAM3 in name for name in arguments.systems) and not arguments.vocabulary.exists():
        parser.error(f"{arguments.vocabulary} does not exist")
    try:
        for seed in arguments.seeds:
            Course(CourseSettings(seed)).frame_stamps_s(_CAMERA, *arguments.stretch)
    except InputError as error:
        parser.error(str(error))

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # For the workers, as the node sets it.
    cases = [(name, seed) for seed in arguments.seeds for name in arguments.systems]
    rows = [_row(*case, _measure(*case, arguments)) for case in tqdm(cases, unit="run")]
    write_table(arguments.out / "course.md", rows)


if __name__ == "__main__":
    main()
