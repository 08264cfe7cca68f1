"""The fields that we read of ROS's messages. Those of rclpy and those of a bag both fit."""

from collections.abc import Sequence
from typing import Any, Protocol


class Stamp(Protocol):
    """builtin_interfaces/Time."""

    sec: int
    nanosec: int


class Header(Protocol):
    """std_msgs/Header."""

    stamp: Stamp
    frame_id: str


class Vector(Protocol):
    """geometry_msgs/Vector3 or Point."""

    x: float
    y: float
    z: float


class Quaternion(Vector, Protocol):
    """geometry_msgs/Quaternion."""

    w: float


class Transform(Protocol):
    """geometry_msgs/Transform."""

    translation: Vector
    rotation: Quaternion


class TransformStamped(Protocol):
    """geometry_msgs/TransformStamped."""

    header: Header
    child_frame_id: str
    transform: Transform


class TFMessage(Protocol):
    """tf2_msgs/TFMessage."""

    transforms: Sequence[TransformStamped]


class RawImage(Protocol):
    """sensor_msgs/Image."""

    header: Header
    width: int
    height: int
    encoding: str
    is_bigendian: int
    step: int
    data: Any
    """Any buffer of bytes. Python 3.10 has no type for that."""


class CompressedImage(Protocol):
    """sensor_msgs/CompressedImage."""

    header: Header
    format: str
    data: Any


ImageMessage = RawImage | CompressedImage


class RegionOfInterest(Protocol):
    """sensor_msgs/RegionOfInterest."""

    x_offset: int
    y_offset: int
    width: int
    height: int
    do_rectify: bool


class CameraInfo(Protocol):
    """sensor_msgs/CameraInfo. Its matrices are k, p and d in ROS 2, and K, P and D in ROS 1."""

    header: Header
    width: int
    height: int
    distortion_model: str
    binning_x: int
    binning_y: int
    roi: RegionOfInterest
