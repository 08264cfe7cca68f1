"""Wheel or leg odometry's messages as arrays."""

from collections.abc import Iterable
from typing import NamedTuple

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.cdr import stamped_tables

# An Odometry holds the pose and the twist, each with its covariance.
_DOUBLES = 85


class WheelSamples(NamedTuple):
    """A batch of poses in the order of their arrival, raw and unchecked. It may be empty.

    All of a batch name the same two frames.
    """

    frame_id: str
    child_frame_id: str
    stamps_s: Array
    positions_m: Array
    """(N, 3): where `child_frame_id` is in `frame_id`."""
    quaternions_xyzw: Array
    """(N, 4)."""


def read_wheels(messages: Iterable[bytes]) -> list[WheelSamples]:
    """From serialised nav_msgs/Odometry."""
    return [
        WheelSamples(frame_id, child_frame_id, stamps_s, values[:, :3], values[:, 3:7])
        for (frame_id, child_frame_id), stamps_s, values in stamped_tables(messages, 2, _DOUBLES)
    ]
