"""Wheel odometry, as TF gives it."""

import math

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.notices import Notice
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.robot.travel import Odometer, Travel, to_travel

# No robot is faster than this, in m/s and rad/s, or changes speed by more than the second pair at
# once plus the third for each second. Stamps jitter, so the sudden change is generous.
_MAX_SPEEDS, _MAX_SUDDEN_CHANGES, _MAX_ACCELERATIONS = (15.0, 15.0), (1.5, 3.0), (10.0, 40.0)
_MIN_INTERVAL_S = 0.02
# The wheels' errors along and about each axis, for the root of each metre driven, of each radian
# turned, and of each second. They know nothing of bumps, so height, roll and pitch are loose.
_PER_METRE = np.array([0.005, 0.005, 0.02, 0.05, 0.05, 0.01]) ** 2
_PER_RADIAN = np.array([0.005, 0.005, 0.005, 0.05, 0.05, 0.02]) ** 2
_PER_SECOND = np.array([0.001, 0.001, 0.002, 0.005, 0.005, 0.001]) ** 2


class Wheels:
    """Looks up where the wheels say that the base is, if `guess_frame_id` asks for that."""

    def __init__(self, transforms: TransformLookup, settings: NodeSettings) -> None:
        self._transforms, self._settings = transforms, settings
        self._were_missing = False
        self._guess_from_base: Array | None = None
        self._twist, self._twist_s = np.zeros(6), -math.inf

    def feed(self, odometer: Odometer, start_s: float, end_s: float) -> list[Notice]:
        """Adds the step since the last frame, which was at `start_s`."""
        guess, base = self._settings.guess_frame_id, self._settings.frame_id
        if not guess:
            return []
        before, self._guess_from_base = self._guess_from_base, self._look_up(guess, base, end_s)
        if self._guess_from_base is None:
            text = (
                f"no TF from '{guess}' to '{base}' at the image's stamp; going on without wheel "
                "odometry. Check guess_frame_id, or raise wait_for_transform"
            )
            return [Notice("guess", text)]
        if before is None or end_s <= start_s:
            return []
        vector = to_travel(rigid.invert(before).dot(self._guess_from_base))
        distance_m, angle_rad = _sizes(vector)
        if not self._is_possible(vector, start_s, end_s):
            text = (
                f"wheel odometry jumped by {distance_m:.2f} m and {math.degrees(angle_rad):.0f} "
                f"degrees in {end_s - start_s:.2f} s, and that step is left out. If its driver did "
                f"not restart, check that only one node publishes '{guess}' to '{base}'"
            )
            return [Notice("wheel jump", text)]
        variances = _PER_METRE * distance_m + _PER_RADIAN * angle_rad
        odometer.add(
            start_s, end_s, Travel(vector, np.diag(variances + _PER_SECOND * (end_s - start_s)))
        )
        return []

    def at(self, stamp_s: float, newest_s: float) -> "Array | None":
        """guess_from_base for a frame that has been fed, or that came after a later one."""
        guess, base = self._settings.guess_frame_id, self._settings.frame_id
        if guess and stamp_s < newest_s:
            return self._transforms.look_up(guess, base, stamp_s)
        return self._guess_from_base

    def _look_up(self, guess: str, base: str, stamp_s: float) -> "Array | None":
        """Frames wait only once for wheels that have never been heard of."""
        patient = not self._were_missing or self._transforms.look_up(guess, base) is not None
        wait_s = self._settings.wait_for_transform if patient else 0.0
        pose = self._transforms.look_up(guess, base, stamp_s, wait_s)
        self._were_missing = pose is None
        return pose

    def _is_possible(self, vector: Array, start_s: float, end_s: float) -> bool:
        interval_s, since_s = max(end_s - start_s, _MIN_INTERVAL_S), abs(end_s - self._twist_s)
        surplus = _sizes(vector - self._twist * (end_s - start_s))
        for part, size in enumerate(_sizes(vector)):
            change = _MAX_SUDDEN_CHANGES[part] + _MAX_ACCELERATIONS[part] * since_s
            if size > _MAX_SPEEDS[part] * interval_s or surplus[part] > change * interval_s:
                return False
        if end_s - start_s > _MIN_INTERVAL_S / 10:  # Two cameras' stamps can all but coincide.
            self._twist, self._twist_s = vector / (end_s - start_s), end_s
        return True


def _sizes(vector: Array) -> tuple[float, float]:
    x, y, z, roll, pitch, yaw = vector.tolist()
    return math.hypot(x, y, z), math.hypot(roll, pitch, yaw)
