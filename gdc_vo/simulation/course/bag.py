"""Writes the course as a ROS 2 bag, on the topics that a robot would publish."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.recordings.bags.reading import GROUND_TRUTH_TOPIC, LABEL_TOPIC
from gdc_vo.recordings.bags.writing import (
    header,
    image_message,
    info_message,
    make_message,
    pose_message,
    write_messages,
)
from gdc_vo.simulation.course.course import CameraFrame, Course, ImuSample, Reading
from gdc_vo.simulation.course.motion_sensors import (
    ACCELEROMETER_SIGMA_M_PER_S2,
    GYRO_SIGMA_RAD_PER_S,
)

BASE_FRAME, WHEELS_FRAME, IMU_FRAME = "base_link", "wheels", "imu_link"
BASE_TRUTH_TOPIC = GROUND_TRUTH_TOPIC + "/base"


def optical_frame(camera_name: str) -> str:
    return f"{camera_name}_optical_frame"


def write_course_bag(course: Course, readings: Iterable[Reading], path: Path) -> None:
    """The truth has topics of its own and stays out of TF, where a tracker could look it up."""
    write_messages(path, _messages(course, readings))


def _messages(course: Course, readings: Iterable[Reading]) -> Iterator[tuple[str, float, Any]]:
    for index, reading in enumerate(readings):
        stamp_s = reading.stamp_s
        if index == 0:
            mounts = {optical_frame(name): pose for name, pose in course.base_from_cameras.items()}
            mounts[IMU_FRAME] = course.base_from_imu
            yield LABEL_TOPIC, stamp_s, make_message("std_msgs", "String", course.label)
            yield "/tf_static", stamp_s, _transforms(stamp_s, BASE_FRAME, mounts)
        if isinstance(reading, CameraFrame):
            yield from ((topic, stamp_s, message) for topic, message in _camera(course, reading))
        elif isinstance(reading, ImuSample):
            yield "/imu", stamp_s, _imu(reading)
        else:
            wheels = {BASE_FRAME: reading.wheels_from_base}
            yield "/tf", stamp_s, _transforms(stamp_s, WHEELS_FRAME, wheels)
            yield BASE_TRUTH_TOPIC, stamp_s, pose_message(course.world_from_base(stamp_s), stamp_s)


def _camera(course: Course, reading: CameraFrame) -> Iterator[tuple[str, Any]]:
    stamp_s, name, frame = reading
    prefix = f"/{name}" if len(course.base_from_cameras) > 1 else ""
    frame_id, depth_mm = optical_frame(name), np.rint(frame.depth_m * 1000).astype("<u2")
    yield f"{prefix}/rgb/camera_info", info_message(frame.camera, frame.grey, stamp_s, frame_id)
    yield f"{prefix}/rgb/image", image_message(frame.grey, stamp_s, frame_id)
    depth = replace(image_message(depth_mm, stamp_s, frame_id), encoding="16UC1")
    yield f"{prefix}/depth/image", depth
    if name == next(iter(course.base_from_cameras)):
        world_from_camera = course.world_from_base(stamp_s) @ course.base_from_cameras[name]
        yield GROUND_TRUTH_TOPIC, pose_message(world_from_camera, stamp_s)


def _imu(sample: ImuSample) -> Any:
    return make_message(
        "sensor_msgs",
        "Imu",
        header(sample.stamp_s, IMU_FRAME),
        orientation=make_message("geometry_msgs", "Quaternion", 0.0, 0.0, 0.0, 1.0),
        orientation_covariance=np.r_[-1, np.zeros(8)],  # Says that there is no orientation.
        angular_velocity=_vector(sample.spin_rad_per_s),
        angular_velocity_covariance=np.eye(3).ravel() * GYRO_SIGMA_RAD_PER_S**2,
        linear_acceleration=_vector(sample.acceleration_m_per_s2),
        linear_acceleration_covariance=np.eye(3).ravel() * ACCELEROMETER_SIGMA_M_PER_S2**2,
    )


def _transforms(stamp_s: float, parent: str, parent_from_children: dict[str, Array]) -> Any:
    links = []
    for child, pose in parent_from_children.items():
        rotation = make_message("geometry_msgs", "Quaternion", *rigid.to_quaternion(pose))
        link = make_message("geometry_msgs", "Transform", _vector(pose[:3, 3]), rotation)
        links.append(
            make_message("geometry_msgs", "TransformStamped", header(stamp_s, parent), child, link)
        )
    return make_message("tf2_msgs", "TFMessage", links)


def _vector(values: Array) -> Any:
    return make_message("geometry_msgs", "Vector3", *values)
