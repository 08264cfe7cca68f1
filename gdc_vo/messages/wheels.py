"""Wheel or leg odometry's messages as arrays."""

from typing import NamedTuple

from gdc_vo.geometry.arrays import Array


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
