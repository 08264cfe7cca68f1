"""Writes captures as a ROS 2 bag on the node's own topics, in sqlite3, which Humble plays too."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import Writer

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.camera_info import info_fields
from gdc_vo.messages.headers import split_stamp
from gdc_vo.messages.images import image_fields
from gdc_vo.recordings.bags.reading import GROUND_TRUTH_TOPIC, LABEL_TOPIC
from gdc_vo.recordings.bags.storage import ros2_types
from gdc_vo.recordings.recording import OPTICAL_FRAME, Capture, Recording

# TF's listeners take static transforms only from a publisher that keeps them for latecomers.
_LATCHED = Qos(
    history=QosHistory.KEEP_LAST,
    depth=1,
    reliability=QosReliability.RELIABLE,
    durability=QosDurability.TRANSIENT_LOCAL,
    deadline=QosTime(0, 0),
    lifespan=QosTime(0, 0),
    liveliness=QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=QosTime(0, 0),
    avoid_ros_namespace_conventions=False,
)


def write_bag(recording: Recording, captures: Iterable[Capture], path: Path) -> int:
    """Returns the number of frames."""
    return write_messages(path, _labelled_messages(recording, captures))["/rgb/image"]


def write_messages(path: Path, messages: Iterable[tuple[str, float, Any]]) -> Counter[str]:
    """Counts the (topic, stamp, message) of each topic. An interruption leaves a valid bag."""
    types = ros2_types()
    counts: Counter[str] = Counter()
    connections: dict[str, Connection] = {}
    writer = Writer(path, version=8)
    writer.open()
    try:
        for topic, stamp_s, message in messages:
            type_name, stamp = message.__msgtype__, split_stamp(max(stamp_s, 0))
            if topic not in connections:
                qos = [_LATCHED] if topic == "/tf_static" else []
                connections[topic] = writer.add_connection(
                    topic, type_name, typestore=types, offered_qos_profiles=qos
                )
            data = types.serialize_cdr(message, type_name)
            writer.write(connections[topic], stamp["sec"] * 10**9 + stamp["nanosec"], data)
            counts[topic] += 1
    finally:
        writer.close()
    return counts


def make_message(package: str, name: str, *values: Any, **fields: Any) -> Any:
    return ros2_types().types[f"{package}/msg/{name}"](*values, **fields)


def header(stamp_s: float, frame: str) -> Any:
    stamp = make_message("builtin_interfaces", "Time", **split_stamp(max(stamp_s, 0)))
    return make_message("std_msgs", "Header", stamp, frame)


def image_message(image: Array, stamp_s: float, frame: str = OPTICAL_FRAME) -> Any:
    data, fields = np.frombuffer(image.tobytes(), np.uint8), image_fields(image)
    return make_message("sensor_msgs", "Image", header(stamp_s, frame), data=data, **fields)


def info_message(camera: Camera, image: Array, stamp_s: float, frame: str = OPTICAL_FRAME) -> Any:
    return make_message(
        "sensor_msgs",
        "CameraInfo",
        header(stamp_s, frame),
        binning_x=0,
        binning_y=0,
        roi=make_message("sensor_msgs", "RegionOfInterest", 0, 0, 0, 0, False),
        **info_fields(camera, image.shape[1], image.shape[0]),
    )


def pose_message(world_from_frame: Array, stamp_s: float) -> Any:
    position = make_message("geometry_msgs", "Point", *world_from_frame[:3, 3])
    rotation = make_message("geometry_msgs", "Quaternion", *rigid.to_quaternion(world_from_frame))
    pose = make_message("geometry_msgs", "Pose", position, rotation)
    return make_message("geometry_msgs", "PoseStamped", header(stamp_s, "world"), pose)


def _labelled_messages(
    recording: Recording, captures: Iterable[Capture]
) -> Iterator[tuple[str, float, Any]]:
    for index, capture in enumerate(captures):
        if index == 0 and (label := recording.sources.get("rendered")):
            yield LABEL_TOPIC, capture.stamp_s, make_message("std_msgs", "String", label)
        yield from _messages(capture, recording.true_pose_at(capture.stamp_s))


def _messages(
    capture: Capture, world_from_camera: "Array | None"
) -> Iterator[tuple[str, float, Any]]:
    stamp_s, depth_stamp_s = capture.stamp_s, capture.stamp_s + capture.depth_delay_s
    yield "/rgb/camera_info", stamp_s, info_message(capture.camera, capture.colour, stamp_s)
    yield "/rgb/image", stamp_s, image_message(capture.colour, stamp_s)
    yield "/depth/image", depth_stamp_s, image_message(capture.depth_m, depth_stamp_s)
    if world_from_camera is not None:
        # Not on /tf, where it would fight the odometry.
        yield GROUND_TRUTH_TOPIC, stamp_s, pose_message(world_from_camera, stamp_s)
