"""When to publish without a frame. It goes by stamps, so that a bag gives what the robot gave."""

import math

from gdc_vo.robot.sensors.camera_clocks import MAX_LATE_S
from gdc_vo.robot.sensors.rate_limit import RateLimit

# Images are overdue after this long, or after so many of their usual periods if that is longer.
_OVERDUE_S, _OVERDUE_PERIODS = 0.14, 1.5
# Poses then come at this rate, and after this much longer vision counts as lost.
_COASTING_RATE_HZ, _LOST_AFTER_S = 20.0, 0.3


class Schedule:
    """Tells the time by the IMU's and the wheels' newest stamps."""

    def __init__(self, rate_hz: float) -> None:
        self._is_fast, self._limit = bool(rate_hz), RateLimit(rate_hz or _COASTING_RATE_HZ, 0.6)
        self._frame_s, self._intervals_s = -math.inf, [0.0]
        self._leads_s: list[float] = []
        """How far each sensor was ahead of the last frame, when that came."""

    def count_frame(self, stamp_s: float, sensed_s: list[float]) -> None:
        if self._frame_s - MAX_LATE_S < stamp_s <= self._frame_s:
            return
        if math.isfinite(self._frame_s):
            self._intervals_s = [*self._intervals_s[-4:], stamp_s - self._frame_s]
        self._frame_s, self._leads_s = stamp_s, [each_s - stamp_s for each_s in sensed_s]

    def due(self, sensed_s: list[float], published_s: float) -> tuple[float, bool] | None:
        """The stamp to publish at, if any, and whether the images have stopped."""
        # A sensor that is far from the images has another clock, or had stopped.
        pairs = zip(sensed_s, self._leads_s, strict=False)
        alive = [(at_s, lead_s) for at_s, lead_s in pairs if abs(lead_s) < MAX_LATE_S]
        if not alive:
            return None
        # The stamp that an image would have, if it came now.
        expected_s = max(at_s - max(lead_s, 0) for at_s, lead_s in alive)
        period_s = sorted(self._intervals_s)[len(self._intervals_s) // 2]
        overdue_s = expected_s - self._frame_s - max(_OVERDUE_S, _OVERDUE_PERIODS * period_s)
        stamp_s = max(alive)[0] if self._is_fast else expected_s
        is_wanted = (self._is_fast or overdue_s > 0) and stamp_s > published_s + 1e-4
        if not (is_wanted and self._limit.allows(stamp_s)):
            return None
        self._limit.count(stamp_s)
        return stamp_s, overdue_s > _LOST_AFTER_S
