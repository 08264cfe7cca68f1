"""A robot for the node's benchmark: a camera, an IMU and twelve joints, as cheap as can be.

It shares the cores with the node. So every message is serialised beforehand and only gets a new
stamp, and no executor runs: the node's answers are collected once a frame.
"""

import heapq
import itertools
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from reporting import there_and_back
from sensor_msgs.msg import CameraInfo, Image, Imu
from tf2_msgs.msg import TFMessage

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.ros.messages import (
    byte_array,
    fill_vector,
    header_at,
    image_message,
    info_message,
    transform_message,
)

_STAMP = struct.Struct("<iI")
_AFTER_STAMP = 4 + _STAMP.size
_MARK_S = 1234567890
_JOINTS = 12
_GRAVITY_M_PER_S2 = np.array([0, 0, 9.81])


class Shot(NamedTuple):
    """A frame as a RealSense gives it, and where it was taken."""

    bgr: Array
    depth_mm: Array
    camera: Camera
    world_from_camera: Array


class Traffic(NamedTuple):
    """What the robot sends, in Hz."""

    images_hz: int
    imu_hz: int
    joints_hz: int
    registered: bool = True


class _Template:
    """A serialised message, cut at its stamps."""

    def __init__(self, message: Any, stamps: int = 1) -> None:
        self._parts = serialize_message(message).split(_STAMP.pack(_MARK_S, 0), stamps)

    def at(self, stamp_ns: int) -> bytes:
        return _STAMP.pack(*divmod(stamp_ns, 10**9)).join(self._parts)


class Robot:
    """Plays shots to and fro, with a gyro and an accelerometer that agree with them."""

    def __init__(self, shots: Sequence[Shot], traffic: Traffic) -> None:
        self.delays_ms: list[float] = []
        self.poses_ns: list[tuple[int, int]] = []
        """Each pose's stamp, and when it came."""
        self.imu_samples_sent = 0
        self.diagnostics: dict[str, str] = {}
        self._node = node = Node("robot")
        self._shots, self._traffic = shots, traffic
        depth_frame = "camera" if traffic.registered else "infrared"
        self._frames = [_frame_templates(shot, depth_frame) for shot in shots]
        topics = {"rgb/camera_info": CameraInfo, "depth/camera_info": CameraInfo}
        topics |= {"rgb/image": Image, "depth/image": Image}
        self._camera = [node.create_publisher(kind, topic, 10) for topic, kind in topics.items()]
        self._imu = node.create_publisher(Imu, "imu", 200)
        self._tf = node.create_publisher(TFMessage, "/tf", 100)
        self._joints = _Template(_joints(), _JOINTS)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_publisher(TFMessage, "/tf_static", latched).publish(_mounts())
        self._odom = node.create_subscription(Odometry, "odom", print, 100)
        self._reports = node.create_subscription(DiagnosticArray, "/diagnostics", print, 1)
        self._sent_ns: dict[bytes, int] = {}
        self._reading = _Template(Imu(header=header_at(_MARK_S, "imu")))

    def is_heard(self) -> bool:
        return all(item.get_subscription_count() for item in (*self._camera, self._imu, self._tf))

    def play(self, frames: int, before_frame: Callable[[int], None]) -> None:
        rates_hz = self._traffic[:3]
        started_ns, steady_ns = time.time_ns(), time.monotonic_ns()
        for due_ns, stream, index in heapq.merge(*map(_timetable, rates_hz, range(3))):
            if stream == 0 and index == frames:
                break
            if (early_ns := steady_ns + due_ns - time.monotonic_ns()) > 0:
                time.sleep(early_ns / 1e9)
            if stream == 0:
                self.collect()
                before_frame(index)
                self._send_frame(index, started_ns + due_ns)
            elif stream == 1:
                self._imu.publish(self._reading.at(started_ns + due_ns))
                self.imu_samples_sent += 1
            else:
                self._tf.publish(self._joints.at(started_ns + due_ns))

    def forget_frames(self) -> None:
        """Frames sent so far no longer count."""
        self._sent_ns.clear()
        self.delays_ms.clear()
        self.poses_ns.clear()

    def collect(self) -> None:
        while taken := self._odom.handle.take_message(Odometry, True):
            raw, info = taken
            sec, nanosec = _STAMP.unpack_from(raw, 4)
            self.poses_ns.append((sec * 10**9 + nanosec, info["received_timestamp"]))
            if sent_ns := self._sent_ns.pop(raw[4:_AFTER_STAMP], 0):
                self.delays_ms.append((info["received_timestamp"] - sent_ns) / 1e6)

    def read_diagnostics(self) -> None:
        if taken := self._reports.handle.take_message(DiagnosticArray, False):
            self.diagnostics = {item.key: item.value for item in taken[0].status[0].values}

    def _send_frame(self, index: int, stamp_ns: int) -> None:
        before, now, after = (there_and_back(index + step, len(self._shots)) for step in (-1, 0, 1))
        self._sent_ns[_STAMP.pack(*divmod(stamp_ns, 10**9))] = time.time_ns()
        for publisher, template in zip(self._camera, self._frames[now], strict=True):
            publisher.publish(template.at(stamp_ns))
        if self._traffic.imu_hz:
            rate_hz = self._traffic.images_hz
            last, pose, next_pose = (
                self._shots[at].world_from_camera for at in (before, now, after)
            )
            # Where the replay turns back, no real motion corresponds to the jolt.
            bend_m = (last - 2 * pose + next_pose)[:3, 3] * (before != after)
            force_m_per_s2 = _GRAVITY_M_PER_S2 + bend_m * rate_hz**2
            turn_rad = rigid.to_vector(rigid.invert(pose) @ next_pose)[3:]
            reading = Imu(header=header_at(_MARK_S, "imu"))
            fill_vector(reading.angular_velocity, turn_rad * rate_hz)
            fill_vector(reading.linear_acceleration, force_m_per_s2 @ pose[:3, :3])
            self._reading = _Template(reading)


def _timetable(rate_hz: int, stream: int) -> Iterator[tuple[int, int, int]]:
    for index in itertools.count() if rate_hz else ():
        yield index * 10**9 // rate_hz, stream, index


def _frame_templates(shot: Shot, depth_frame: str) -> list[_Template]:
    height, width = shot.depth_mm.shape
    header, depth_header = header_at(_MARK_S, "camera"), header_at(_MARK_S, depth_frame)
    depth = Image(header=depth_header, height=height, width=width, encoding="16UC1", step=2 * width)
    depth.data = byte_array(shot.depth_mm)
    infos = [info_message(item, shot.camera, width, height) for item in (header, depth_header)]
    return [_Template(message) for message in (*infos, image_message(header, shot.bgr), depth)]


def _joints() -> TFMessage:
    names = ["base_link", *(f"arm_link_{number}" for number in range(_JOINTS))]
    bent = rigid.from_vector(np.array([0.1, 0, 0, 0, 0.2, 0]))
    return TFMessage(
        transforms=[
            transform_message(header_at(_MARK_S, parent), child, bent)
            for parent, child in itertools.pairwise(names)
        ]
    )


def _mounts() -> TFMessage:
    # The recording's depth is registered already, so the infrared camera is only 1 mm aside.
    links = (
        ("base_link", "camera", rigid.BODY_FROM_OPTICAL),
        ("camera", "imu", rigid.identity()),
        ("camera", "infrared", rigid.from_vector(np.array([0.001, 0, 0, 0, 0, 0]))),
    )
    return TFMessage(
        transforms=[transform_message(header_at(0, link[0]), *link[1:]) for link in links]
    )
