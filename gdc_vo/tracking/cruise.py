"""The velocity that a robot keeps, for the dark, where single steps are too rough to go by."""

import math

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.placement import Placement

_MEAN_OVER_S = 0.6
# One wild pose must not move the mean by much.
_MAX_PULL_M_PER_S = 0.5
# Slower frames say nothing of how the camera is carried.
_MIN_SPEED_M_PER_S = 0.1
# On wheels, most frames are within this share of the mean velocity. In a hand, few are.
_EVEN_SHARE, _ENOUGH = 0.15, 0.4
_FRAMES_REMEMBERED, _FRAMES_ASSUMED_UNEVEN = 150, 10
_MAX_CHANGE_M_PER_S, _MIN_BREAK_M = 0.25, 0.01


class Cruise:
    """Keeps the mean velocity of the last moments, and a record of how well it has held."""

    def __init__(self) -> None:
        self._velocity_m_per_s = np.zeros(3)
        self._even_share, self._frames = 0.0, _FRAMES_ASSUMED_UNEVEN

    @property
    def is_kept(self) -> bool:
        return self._even_share > _ENOUGH

    def step_m(self, interval_s: float) -> Array:
        return self._velocity_m_per_s * interval_s

    def is_broken_by(self, step_m: Array, interval_s: float) -> bool:
        limit_m = max(_MAX_CHANGE_M_PER_S * abs(interval_s), _MIN_BREAK_M)
        return math.dist(step_m, self.step_m(interval_s)) > limit_m

    def learn(self, found: Placement, is_well_seen: bool) -> None:
        change = found.mean_velocity[:3] - self._velocity_m_per_s
        size, speed = math.hypot(*change.tolist()), math.hypot(*self._velocity_m_per_s.tolist())
        if is_well_seen and speed > _MIN_SPEED_M_PER_S:
            self._frames = min(self._frames + 1, _FRAMES_REMEMBERED)
            self._even_share += ((size < _EVEN_SHARE * speed) - self._even_share) / self._frames
        # Until it is known to hold, the mean must catch up quickly with a camera that starts.
        pull = 1 / max(1.0, size / _MAX_PULL_M_PER_S) if self.is_kept else 1.0
        self._velocity_m_per_s += change * (
            pull * -math.expm1(-abs(found.interval_s) / _MEAN_OVER_S)
        )
