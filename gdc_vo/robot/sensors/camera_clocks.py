"""Tells one camera on another clock from a break in the time of all of them."""

import math
from collections.abc import Sequence

# One camera's frames may come this much later than another's.
MAX_LATE_S = 1.0


class CameraClocks:
    """A frame that is out of step counts only if the other cameras or sensors bear it out."""

    def __init__(self, cameras: Sequence[str]) -> None:
        self._stamps_s = dict.fromkeys(cameras, math.nan)
        self._alone_since_s: dict[str, float] = {}
        """For each camera, its first refused stamp since any frame was accepted."""
        self._was_in_step: set[str] = set()

    def accepts(self, camera: str, stamp_s: float, now_s: float, sensed_s: list[float]) -> bool:
        """`now_s` is the estimator's time, and `sensed_s` the other sensors' newest stamps."""
        self._stamps_s[camera] = stamp_s
        alone_s = abs(stamp_s - self._alone_since_s.setdefault(camera, stamp_s))
        is_first = now_s == -math.inf
        accepted = (
            _in_step(stamp_s, [now_s])
            or all(_in_step(stamp_s, [other_s]) for other_s in self._stamps_s.values())
            or (_in_step(stamp_s, sensed_s) and not _in_step(now_s, sensed_s))
            or (is_first and not sensed_s)
            # A camera that has always been behind must not take the published stamps back.
            or (alone_s > MAX_LATE_S and (stamp_s > now_s or camera in self._was_in_step))
        )
        if accepted:
            self._alone_since_s.clear()
            self._was_in_step.add(camera)
        return accepted


def _in_step(stamp_s: float, others_s: list[float]) -> bool:
    return any(abs(stamp_s - other_s) <= MAX_LATE_S for other_s in others_s)
