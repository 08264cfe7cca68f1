"""The velocity that a robot keeps, for the dark, where a walker could drag the filter's along."""

import math

import numpy as np

from gdc_vo.tracking.motion.posed_view import PosedView

_MEAN_OVER_S = 0.6
# One wild pose must not move the mean by much.
_MAX_PULL_M_PER_S = 0.5
# Slower frames say nothing of how the camera is carried.
_MIN_SPEED_M_PER_S = 0.1
# On wheels, most frames are within this share of the mean velocity. In a hand, few are.
_EVEN_SHARE, _ENOUGH = 0.15, 0.4


class MeanVelocity:
    """Keeps the mean velocity of the last moments, and a record of how well it has held."""

    def __init__(self) -> None:
        self.m_per_s = np.zeros(3)
        self._even_share, self._frames = 0.0, 10  # As if the first frames had been uneven.

    @property
    def is_kept(self) -> bool:
        return self._even_share > _ENOUGH

    def learn(self, found: PosedView) -> None:
        change = found.mean_velocity[:3] - self.m_per_s
        size, speed = math.hypot(*change.tolist()), math.hypot(*self.m_per_s.tolist())
        if speed > _MIN_SPEED_M_PER_S and not found.view.is_relief:
            self._frames = min(self._frames + 1, 150)
            self._even_share += ((size < _EVEN_SHARE * speed) - self._even_share) / self._frames
        # Until it is known to hold, the mean must catch up quickly with a camera that starts.
        pull = 1 / max(1.0, size / _MAX_PULL_M_PER_S) if self.is_kept else 1.0
        self.m_per_s += change * (pull * -math.expm1(-abs(found.interval_s) / _MEAN_OVER_S))
