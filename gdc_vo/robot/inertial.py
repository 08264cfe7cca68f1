"""Recent IMU samples: the turn between two frames, and which way is up."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array

_MAX_SAMPLES = 2000
_MAX_UNCOVERED_S = 0.05
_GRAVITY_SAMPLES = 50
_GRAVITY_M_PER_S2 = 9.81


class InertialHistory:
    """The last few seconds of an IMU's samples, in its own frame."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, ...]] = deque(maxlen=_MAX_SAMPLES)

    def add(
        self, stamp_s: float, gyro_rad_per_s: Sequence[float], force_m_per_s2: Sequence[float]
    ) -> None:
        if self._samples and stamp_s < self._samples[-1][0]:
            self._samples.clear()
        if math.isfinite(sum(gyro_rad_per_s) + sum(force_m_per_s2)):
            self._samples.append((stamp_s, *gyro_rad_per_s, *force_m_per_s2))

    def rotation(self, start_s: float, end_s: float) -> "Array | None":
        """start_from_end in the IMU's frame, or None if the samples do not cover the time."""
        samples = [
            s for s in self._samples if start_s - _MAX_UNCOVERED_S < s[0] < end_s + _MAX_UNCOVERED_S
        ]
        if not samples or max(samples[0][0] - start_s, end_s - samples[-1][0]) > _MAX_UNCOVERED_S:
            return None
        table = np.array(samples)
        bounds_s = np.clip([start_s, *(table[1:, 0] + table[:-1, 0]) / 2, end_s], start_s, end_s)
        rotation = rigid.identity()
        for turn_rad in table[:, 1:4] * np.diff(bounds_s)[:, None]:
            if turn_rad.any():
                rotation = rotation @ rigid.from_vector(np.concatenate([np.zeros(3), turn_rad]))
        return rotation[:3, :3]

    def up(self, stamp_s: float = math.inf) -> "Array | None":
        """In the IMU's frame, or None if the accelerometer does not show gravity."""
        # Later samples count only if there are no others, since how many have come is chance.
        samples = [s for s in self._samples if s[0] <= stamp_s] or list(self._samples)
        if not (samples := samples[-_GRAVITY_SAMPLES:]):
            return None
        force: Array = np.mean(samples, axis=0)[4:]
        return force if abs(np.linalg.norm(force) / _GRAVITY_M_PER_S2 - 1) < 0.2 else None
