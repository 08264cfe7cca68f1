"""Writes captures as a ROS 2 bag on the node's own topics, in sqlite3, which Humble plays too."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Connection
from rosbags.rosbag2 import Writer

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.camera_info import info_fields
from gdc_vo.messages.headers import split_stamp
from gdc_vo.messages.images import image_fields
from gdc_vo.recordings.bags.reading import GROUND_TRUTH_TOPIC
from gdc_vo.recordings.bags.storage import ros2_types
from gdc_vo.recordings.recording import OPTICAL_FRAME, Capture, Recording


def write_bag(recording: Recording, captures: Iterable[Capture], path: Path) -> int:
    """Returns the number of frames. An interruption leaves a valid bag of those so far."""
    types, count = ros2_types(), 0
    connections: dict[str, Connection] = {}
    writer = Writer(path, version=8)
    writer.open()
    try:
        for capture in captures:
            for topic, message in _messages(capture, recording.true_pose_at(capture.stamp_s)):
                type_name, stamp = message.__msgtype__, message.header.stamp
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, type_name, typestore=types)
                data = types.serialize_cdr(message, type_name)
                writer.write(connections[topic], stamp.sec * 10**9 + stamp.nanosec, data)
            count += 1
    finally:
        writer.close()
    return count


def _make(package: str, name: str, *values: Any, **fields: Any) -> Any:
    return ros2_types().types[f"{package}/msg/{name}"](*values, **fields)


def _header(stamp_s: float, frame: str = OPTICAL_FRAME) -> Any:
    stamp = _make("builtin_interfaces", "Time", **split_stamp(max(stamp_s, 0)))
    return _make("std_msgs", "Header", stamp, frame)


def _image(image: Array, stamp_s: float) -> Any:
    data = np.frombuffer(image.tobytes(), np.uint8)
    return _make("sensor_msgs", "Image", _header(stamp_s), data=data, **image_fields(image))


def _messages(capture: Capture, world_from_camera: "Array | None") -> list[tuple[str, Any]]:
    info = _make(
        "sensor_msgs",
        "CameraInfo",
        _header(capture.stamp_s),
        binning_x=0,
        binning_y=0,
        roi=_make("sensor_msgs", "RegionOfInterest", 0, 0, 0, 0, False),
        **info_fields(capture.camera, capture.colour.shape[1], capture.colour.shape[0]),
    )
    messages = [
        ("/rgb/camera_info", info),
        ("/rgb/image", _image(capture.colour, capture.stamp_s)),
        ("/depth/image", _image(capture.depth_m, capture.stamp_s + capture.depth_delay_s)),
    ]
    if world_from_camera is not None:
        # Not on /tf, where it would fight the odometry.
        position = _make("geometry_msgs", "Point", *world_from_camera[:3, 3])
        orientation = _make("geometry_msgs", "Quaternion", *rigid.to_quaternion(world_from_camera))
        pose = _make("geometry_msgs", "Pose", position, orientation)
        stamped = _make("geometry_msgs", "PoseStamped", _header(capture.stamp_s, "world"), pose)
        messages.append((GROUND_TRUTH_TOPIC, stamped))
    return messages
