"""Gravity from the accelerometer, with the robot's own acceleration taken out."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array, row_cross
from gdc_vo.robot.fusion.filter import SURPRISE, Filter

# Long enough for the change of speed to be known to a few cm/s².
_WINDOW_S = 0.5
# Vibration, and the speeds' lag of half an interval behind the window's ends.
_FORCE_SIGMA_M_PER_S2 = 0.04


class GravityWindow(NamedTuple):
    """What the accelerometer has felt since the last measurement of gravity, in the world."""

    start_speed_m_per_s: Array
    start_variance: float
    duration_s: float = 0.0
    force_sum: Array = np.zeros(3)
    rotation_sum: Array = np.zeros((3, 3))
    misfits: int = 0
    """How many windows in a row did not fit the gravity that was known."""

    @classmethod
    def opened(cls, base: Filter, imu_in_base_m: Array, misfits: int = 0) -> "GravityWindow":
        speed = base.twist[:3] + row_cross(base.twist[3:], imu_in_base_m)
        variance = float(base.twist_covariance[:3, :3].trace())
        return cls(base.world_from_base[:3, :3].dot(speed), variance, misfits=misfits)

    def extended(
        self, base: Filter, imu_in_base_m: Array, force_sum: Array, interval_s: float
    ) -> "GravityWindow":
        """By the interval that `base` has just moved through. A full window is measured."""
        back_to_middle = cv2.Rodrigues(base.twist[3:] * (-interval_s / 2))[0]
        rotation = base.world_from_base[:3, :3].dot(back_to_middle)
        duration_s = self.duration_s + interval_s
        force_sum = self.force_sum + rotation.dot(force_sum)
        rotation_sum = self.rotation_sum + rotation * interval_s
        if duration_s < _WINDOW_S:
            return GravityWindow(*self[:2], duration_s, force_sum, rotation_sum, self.misfits)
        end = self.opened(base, imu_in_base_m)
        speed_sigma = math.sqrt(self.start_variance + end.start_variance)
        surprise = base.measure_gravity(
            (force_sum - end.start_speed_m_per_s + self.start_speed_m_per_s) / duration_s,
            rotation_sum / duration_s,
            math.hypot(speed_sigma / duration_s, _FORCE_SIGMA_M_PER_S2),
        )
        return end._replace(misfits=self.misfits + 1 if surprise > SURPRISE else 0)
