"""IMU messages as arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.types import Imu


class ImuSamples(NamedTuple):
    """A batch of one IMU's samples, in the order of their arrival. It may be empty."""

    frame_id: str
    stamps_s: Array
    gyro_rad_per_s: Array
    """(N, 3)."""
    force_m_per_s2: Array
    """(N, 3): what the accelerometer reads, which points up at rest."""


def imu_samples(messages: Sequence[Imu]) -> ImuSamples:
    table = np.array([_row(message) for message in messages], float).reshape(-1, 7)
    frame_id = frame_name(messages[-1].header.frame_id) if messages else ""
    return ImuSamples(frame_id, table[:, 0], table[:, 1:4], table[:, 4:])


def _row(message: Imu) -> tuple[float, ...]:
    gyro, force = message.angular_velocity, message.linear_acceleration
    return stamp_seconds(message.header.stamp), gyro.x, gyro.y, gyro.z, force.x, force.y, force.z
