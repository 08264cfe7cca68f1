"""Turns Gazebo's readings into the ROS messages that ros_gz_bridge would publish."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from gazebo import noise
from gazebo.manoeuvres import Truth
from gazebo.robot import BASE_FRAME, IMAGE_HEIGHT, IMAGE_WIDTH, IMU_FRAME, WHEELS_FRAME, matrix_of
from gazebo.simulation import Reading
from gazebo.worlds import World
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.recordings.bags.writing import header, image_message, info_message, make_message

_LINK_FROM_OPTICAL = rigid.from_euler(-math.pi / 2, 0, -math.pi / 2)
_DEPTH_HEADER = bytes(12)


class Bridge:
    def __init__(self, world: World, compressed: bool) -> None:
        self._robot, self._compressed = world.robot, compressed
        self._frames = {camera.name: camera.optical_frame for camera in world.robot.cameras}
        seed = [world.seed, *world.kind.encode()]
        self._noise = noise.Noise(seed) if world.robot.noisy else None

    def mounts(self) -> Any:
        """The message for /tf_static."""
        links = [_link(0, BASE_FRAME, IMU_FRAME, matrix_of(self._robot.imu_mount))]
        for camera in self._robot.cameras:
            links.append(_link(0, BASE_FRAME, camera.link_frame, matrix_of(camera.mount)))
            links.append(_link(0, camera.link_frame, camera.optical_frame, _LINK_FROM_OPTICAL))
        return make_message("tf2_msgs", "TFMessage", links)

    def messages(self, reading: Reading) -> Iterator[tuple[str, Any]]:
        """Each with its topic."""
        topic, stamp_s = reading.topic, reading.stamp_ns / 1e9
        if topic == "/imu":
            yield topic, self._imu(reading)
        elif topic == "/ground_truth":
            truth: Truth = reading.fields
            twist = np.array(truth[1:]) @ truth.world_from_base[:3, :3]
            yield topic, _odometry(stamp_s, "world", truth.world_from_base, twist)
        elif topic == "/wheel_odom":
            position_m, quaternion, *twist_rows = map(np.array, reading.fields)
            pose = rigid.from_quaternion(quaternion, position_m)
            yield topic, _odometry(stamp_s, WHEELS_FRAME, pose, np.array(twist_rows))
            link = _link(stamp_s, WHEELS_FRAME, BASE_FRAME, pose)
            yield "/tf", make_message("tf2_msgs", "TFMessage", [link])
        else:
            _, camera_name, stream = topic.split("/")
            convert = {"image": self._colour, "depth_image": self._depth, "camera_info": _info}
            yield convert[stream](reading, self._frames[camera_name])

    def _imu(self, reading: Reading) -> Any:
        quaternion, felt = reading.fields[0], np.array(reading.fields[1:])
        variances, orientation_covariance = np.zeros(2), np.zeros(9)
        if self._noise:
            felt = self._noise.imu(reading.stamp_ns, felt)
            variances = np.square([noise.GYRO_SIGMA_RAD_PER_S, noise.ACCELEROMETER_SIGMA_M_PER_S2])
            # Gazebo's orientation is the truth, which no real IMU knows.
            quaternion, orientation_covariance[0] = (0.0, 0.0, 0.0, 1.0), -1
        return make_message(
            "sensor_msgs",
            "Imu",
            header(reading.stamp_ns / 1e9, IMU_FRAME),
            orientation=make_message("geometry_msgs", "Quaternion", *quaternion),
            orientation_covariance=orientation_covariance,
            angular_velocity=_vector(felt[0]),
            angular_velocity_covariance=variances[0] * np.eye(3).ravel(),
            linear_acceleration=_vector(felt[1]),
            linear_acceleration_covariance=variances[1] * np.eye(3).ravel(),
        )

    def _colour(self, reading: Reading, frame: str) -> tuple[str, Any]:
        topic, stamp_ns, data = reading
        rgb = np.frombuffer(data, np.uint8).reshape(IMAGE_HEIGHT, IMAGE_WIDTH, 3)
        if self._noise:
            rgb = self._noise.colour(topic, stamp_ns, rgb)
        if not self._compressed:
            return topic, replace(image_message(rgb, stamp_ns / 1e9, frame), encoding="rgb8")
        codec = "jpeg" if self._noise else "png"
        file = cv2.imencode(f".{codec}", rgb[..., ::-1])[1].tobytes()
        description = f"rgb8; {codec} compressed bgr8"
        return f"{topic}/compressed", _compressed(stamp_ns / 1e9, frame, description, file)

    def _depth(self, reading: Reading, frame: str) -> tuple[str, Any]:
        topic, stamp_ns, data = reading
        depth_m = np.frombuffer(data, np.float32).reshape(IMAGE_HEIGHT, IMAGE_WIDTH)
        if self._noise:
            depth_m = self._noise.depth_m(topic, stamp_ns, depth_m)
        if not self._compressed:
            return topic, image_message(depth_m, stamp_ns / 1e9, frame)
        depth_mm = np.rint(1000 * np.where(np.isfinite(depth_m), depth_m, 0)).astype(np.uint16)
        file = _DEPTH_HEADER + cv2.imencode(".png", depth_mm)[1].tobytes()
        description = "16UC1; compressedDepth png"
        return f"{topic}/compressedDepth", _compressed(stamp_ns / 1e9, frame, description, file)


def _info(reading: Reading, frame: str) -> tuple[str, Any]:
    fx, _, cx, _, fy, cy, *_ = reading.fields
    camera, size = Camera(fx, fy, cx, cy, (0,) * 5), np.empty((IMAGE_HEIGHT, IMAGE_WIDTH, 0))
    return reading.topic, info_message(camera, size, reading.stamp_ns / 1e9, frame)


def _compressed(stamp_s: float, frame: str, description: str, file: bytes) -> Any:
    data = np.frombuffer(file, np.uint8)
    return make_message("sensor_msgs", "CompressedImage", header(stamp_s, frame), description, data)


def _vector(values: Array) -> Any:
    return make_message("geometry_msgs", "Vector3", *values)


def _rotation(pose: Array) -> Any:
    return make_message("geometry_msgs", "Quaternion", *rigid.to_quaternion(pose))


def _link(stamp_s: float, parent: str, child: str, pose: Array) -> Any:
    link = make_message("geometry_msgs", "Transform", _vector(pose[:3, 3]), _rotation(pose))
    return make_message("geometry_msgs", "TransformStamped", header(stamp_s, parent), child, link)


def _odometry(stamp_s: float, frame: str, pose: Array, twist: Array) -> Any:
    """Gazebo states no covariance."""

    def geometry(name: str, *values: Any) -> Any:
        return make_message("geometry_msgs", name, *values)

    place = geometry("Pose", geometry("Point", *pose[:3, 3]), _rotation(pose))
    return make_message(
        "nav_msgs",
        "Odometry",
        header(stamp_s, frame),
        BASE_FRAME,
        geometry("PoseWithCovariance", place, np.zeros(36)),
        geometry("TwistWithCovariance", geometry("Twist", *map(_vector, twist)), np.zeros(36)),
    )
