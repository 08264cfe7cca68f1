"""When the tracking thread next asks the pipeline for a pose without a frame."""

import time
from collections.abc import Callable

from gdc_vo.robot.settings import NodeSettings


class CoastTimer:
    """Paces by the steady clock, since each message that wakes a thread costs CPU.

    The pipeline decides by the data's stamps whether a pose is due.
    """

    def __init__(self, settings: NodeSettings, now_s: Callable[[], float] = time.monotonic) -> None:
        self._period_s, self._has_rate = settings.coast_period_s, settings.publish_rate_hz > 0
        self._now_s, self._due_s = now_s, now_s()

    @property
    def left_s(self) -> float:
        return max(0.0, self._due_s - self._now_s())

    def note_frame(self) -> None:
        """With no rate to keep, a frame's pose stands for this period's."""
        if not self._has_rate:
            self._due_s = self._now_s() + self._period_s

    def note_asked(self, got_pose: bool) -> None:
        now_s = self._now_s()
        if not self._has_rate:
            self._due_s = now_s + self._period_s
        elif got_pose:
            self._due_s = max(self._due_s + self._period_s, now_s + self._period_s / 4)
        else:  # The sample that makes it due may be only just on its way.
            self._due_s = now_s + self._period_s / 2
