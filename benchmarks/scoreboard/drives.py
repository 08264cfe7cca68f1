"""Gazebo's bags and our rendered course, as scenes."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.imu import read_imu
from gdc_vo.messages.transforms import Link, TransformBuffer, links_of
from gdc_vo.recordings.bags.storage import Bag, as_cdr, deserialise
from gdc_vo.recordings.bags.truth_topics import poses_in
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions
from gdc_vo.simulation.course.course import CameraFrame, Course, CourseSettings, ImuSample
from scoreboard.recordings import Maker
from scoreboard.scene import BASE, FROM_START, WHEELS, ImuTable, Poses, Scene
from scoreboard.scoring import MOVING_THINGS, WHEELS_WRONG

# Seeds below 1000 are for development, so that nothing is tuned on these.
COURSE_SEEDS = (1000, 1001, 1002)
# Of the drives that come with no drive.json.
_WITH_PEOPLE = ("room",)
# Wheels that are off by more than this within a second have slipped.
_SLIP_M, _SLIP_RAD = 0.03, 0.03


def find_drives(folders: Sequence[Path]) -> dict[str, tuple[Path, Maker]]:
    bags = (path.parent for folder in folders for path in sorted(folder.glob("*/metadata.yaml")))
    return {bag.name: (bag, partial(_gazebo_drive, bag)) for bag in bags}


def courses() -> dict[str, Maker]:
    return {f"course-{seed}": partial(_course, seed) for seed in COURSE_SEEDS}


def _gazebo_drive(path: Path, cache: Path) -> Scene:
    facts = json.loads(file.read_text()) if (file := path / "drive.json").exists() else {}
    bag, mounts = Bag(sorted([*path.glob("*.mcap"), *path.glob("*.db3")])), TransformBuffer()
    messages = {
        topic: [deserialise(record) for record in bag.records([topic])]
        for topic in ("/tf_static", "/tf", "/ground_truth")
    }
    for message in messages["/tf_static"]:
        for link in links_of(message):
            mounts.add(link, static=True)
    links = [link for message in messages["/tf"] for link in links_of(message)]
    frame_id, *felt = read_imu(map(as_cdr, bag.records(["/imu"])))[:4]
    scene = Scene(
        FROM_START,
        {},
        truth=_poses([link for each in messages["/ground_truth"] for link in poses_in(each)]),
        imu=ImuTable(*map(np.asarray, [*felt, mounts.look_up(BASE, str(frame_id))])),
        wheels=_poses([link for link in links if link.parent == WHEELS]),
    )
    names = tuple(facts.get("cameras", ()))
    captures = list(open_recording(path, ReadOptions(cameras=names * (len(names) > 1))).captures())
    frame_ids = {capture.camera_name: capture.frame_id for capture in captures}
    for name in names if len(names) > 1 else [""]:
        scene.base_from_cameras[name] = np.asarray(mounts.look_up(BASE, frame_ids[name]))
    scene.keep_images(cache, ((capture.camera_name, capture.frame) for capture in captures))
    scene.troubles = _troubles(scene, facts.get("people", path.name in _WITH_PEOPLE))
    return scene


def _course(seed: int, cache: Path) -> Scene:
    course, felt = Course(CourseSettings(seed, camera_count=2)), []
    stamps_s = course.drive.stamps_s
    scene = Scene(
        FROM_START,
        dict(course.base_from_cameras),
        truth=Poses(stamps_s, course.true_trajectory(stamps_s).world_from_camera),
        wheels=Poses(stamps_s, course.wheels.wheels_from_base),
    )

    def is_frame(reading: object) -> bool:
        if isinstance(reading, ImuSample):
            felt.append(reading)
        return isinstance(reading, CameraFrame)

    frames = filter(is_frame, course.readings())
    scene.keep_images(cache, (each[1:] for each in frames))  # type: ignore[misc]
    columns = [np.array(column) for column in zip(*felt, strict=True)]
    scene.imu = ImuTable(columns[0], columns[1], columns[2], course.base_from_imu)
    scene.troubles = _troubles(scene, has_people=True)
    return scene


def _poses(links: list[Link]) -> Poses:
    by_stamp = {link.stamp_s: link.parent_from_child for link in links}
    return Poses(np.array(list(by_stamp)), np.array(list(by_stamp.values())))


def _troubles(scene: Scene, has_people: bool) -> frozenset[str]:
    """Whether the wheels slip is read from the truth."""
    assert scene.truth and scene.wheels
    paths = Trajectory(*scene.truth), Trajectory(*scene.wheels)
    pairs = [[path.at(shot.stamp_s) for path in paths] for shot in scene.shots[::5]]
    poses = np.array([pair for pair in pairs if not any(pose is None for pose in pair)])
    steps = np.linalg.inv(poses[:-3]) @ poses[3:]
    errors = np.linalg.inv(steps[:, 0]) @ steps[:, 1]
    slips = np.abs(errors[:, :2, 3]).max() > _SLIP_M or np.abs(errors[:, 1, 0]).max() > _SLIP_RAD
    return frozenset([WHEELS_WRONG] * bool(slips) + [MOVING_THINGS] * has_people)
