"""Spreads a correction of the pose over a moment, since odometry must not jump."""

from dataclasses import replace

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.result import Result

CATCH_UP_S = 0.25
# In m or rad.
_MAX_JUMP = 0.02


class CatchUp:
    """The lag of the shown pose behind the true one, after it was found again or corrected."""

    def __init__(self) -> None:
        self._lag, self._left_s = np.zeros(6), 0.0

    @property
    def lag(self) -> Array:
        """true_from_shown."""
        return rigid.from_vector(self._lag * (self._left_s / CATCH_UP_S))

    def start(self, held: Array, found: Array) -> None:
        """Both are world_from_camera."""
        self._lag = rigid.to_vector(rigid.invert(found) @ held @ self.lag)
        self._left_s = CATCH_UP_S

    def spread(self, correction: Array) -> None:
        """Of a small motion that the pose was put right by, what is too much for one frame."""
        if (size := float(np.abs(correction).max())) > _MAX_JUMP:
            self.start(rigid.from_vector(correction * (_MAX_JUMP / size - 1)), rigid.identity())

    def shown(self, result: Result, interval_s: float) -> Result:
        if not result.lost:
            self._left_s = max(0.0, self._left_s - abs(interval_s))
        if not self._left_s:
            return result
        lag = self.lag
        return replace(
            result,
            world_from_camera=result.world_from_camera @ lag,
            pose_covariance=result.pose_covariance + np.diag(np.square(rigid.to_vector(lag))),
        )
