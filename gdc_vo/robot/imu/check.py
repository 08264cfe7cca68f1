"""Compares the gyro with vision, to prove it axis by axis or to say what is wrong with it."""

import math
from collections import deque

import numpy as np

from gdc_vo.geometry.arrays import Array

WINDOW_S = 0.15
# A turn that is this far past all the uncertainties tells whether the gyro has that axis right.
_TELLING, _AGREEING_SHARE = 2.0, 0.25
_SLACK_RAD = 0.002
# Each window adds one to an axis's credit if it agrees there, and takes one away if it does not.
_PROVEN, _MAX_CREDIT, _CONDEMNED, _MIN_CREDIT = 2.0, 10.0, -2.0, -6.0
# A debt fades in the end, since a robot may never turn about that axis again.
_FORGIVEN_A_WINDOW = 0.01
_DEGREES_RATIO, _STILL_RATIO = 15.0, 0.35


class GyroCheck:
    """Keeps the gyro's credit for each of the base's axes."""

    def __init__(self) -> None:
        self._credits = np.zeros(3)
        self._disputes: deque[tuple[float, float, float]] = deque(maxlen=9)
        self.is_condemned = False
        self.proven_axes = np.zeros(3, bool)

    def add(self, seen_rad: Array, felt_rad: Array, sigmas_rad: Array) -> None:
        """One window's turn by a camera and by the gyro, and how far sound ones could differ."""
        slack = _SLACK_RAD + 2 * sigmas_rad
        sizes, gaps = np.maximum(np.abs(seen_rad), np.abs(felt_rad)), np.abs(seen_rad - felt_rad)
        wrong = gaps > 1.5 * slack + _AGREEING_SHARE * sizes.max()
        right = (sizes > _TELLING * slack) & (gaps < _AGREEING_SHARE * sizes) & ~wrong.any()
        credits = self._credits + right - wrong + _FORGIVEN_A_WINDOW * (self._credits < 0)
        self._credits = np.clip(credits, _MIN_CREDIT, _MAX_CREDIT)
        if wrong.any():
            self._disputes.append(
                (math.hypot(*seen_rad), math.hypot(*felt_rad), float(seen_rad @ felt_rad))
            )
        limit = 0.0 if self.is_condemned else _CONDEMNED + 0.5
        self.is_condemned = bool(self._credits.min() < limit)
        # A rotation that leaves two axes in their places leaves the third too.
        proven = self._credits >= _PROVEN
        proven |= (proven.sum() == 2) & (self._credits >= 0)
        self.proven_axes = proven & (self._credits.min() >= 0)

    @property
    def is_suspect(self) -> bool:
        return bool(self._credits.min() < -0.5)

    def diagnosis(self, tf_link: str) -> tuple[str, str]:
        """The kind of fault, and what to do about it."""
        seen, felt, products = np.array(self._disputes).T
        ratio = felt.sum() / max(seen.sum(), 1e-12)
        if ratio > _DEGREES_RATIO:
            return "gyro unit", (
                f"the gyro turns {ratio:.0f} times as fast as the camera, so it seems to report "
                "degrees. Publish rad/s"
            )
        if ratio < _STILL_RATIO:
            return "gyro still", (
                "the gyro reads next to zero while the camera turns. Check that the IMU's driver "
                "has its gyro turned on, and that the IMU is fixed to the base"
            )
        angle_deg = math.degrees(math.acos(np.clip(products.sum() / (seen @ felt + 1e-12), -1, 1)))
        return "gyro axes", (
            f"the gyro disagrees with the camera: it turns {ratio:.1f} times as fast, about axes "
            f"that are {angle_deg:.0f} degrees away. Check the TF {tf_link}, the camera's mount, "
            "and that the IMU stamps with the camera's clock"
        )
