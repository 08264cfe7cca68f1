"""Thins a camera's frames to `max_update_rate`."""

import math

# Stamps jitter, and a limit of half the camera's rate should still take every second frame.
_EARLY_SHARE = 0.1


class RateLimit:
    """Lets frames through by their stamps, so that a bag gives what the robot gave."""

    def __init__(self, rate_hz: float, early_share: float = _EARLY_SHARE) -> None:
        self._period_s = 1 / rate_hz if rate_hz else 0.0
        self._early_s, self._last_s, self._due_s = (
            early_share * self._period_s,
            -math.inf,
            -math.inf,
        )

    def allows(self, stamp_s: float) -> bool:
        return not self._last_s <= stamp_s < self._due_s - self._early_s

    def count(self, stamp_s: float) -> None:
        """Keeps to a timetable, so that 20 frames a second can be had from 30."""
        on_time = abs(stamp_s - self._due_s) < self._period_s
        self._last_s = stamp_s
        self._due_s = (self._due_s if on_time else stamp_s) + self._period_s
