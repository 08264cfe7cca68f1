"""All that the report knows of a run."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gdc_vo.evaluation.cloud import Cloud
from gdc_vo.evaluation.drift import Drift
from gdc_vo.evaluation.frame_log import ImageGap, LostStretches
from gdc_vo.evaluation.metrics import Errors
from gdc_vo.evaluation.report.moments import Moment
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.pairing import CLOCK_STEP_S


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run of at least one frame. Its world is that of trajectory.tum."""

    summary: dict[str, Any]
    rows: Array
    """From the FrameLog."""
    cameras: tuple[str, ...]
    stretches: LostStretches
    moments: list[Moment]
    cloud: Cloud
    odom_from_world: Array
    errors: Errors | None
    """None without ground truth, as is the drift."""
    drift: Drift | None
    gaps: list[ImageGap]

    @property
    def has_wheels(self) -> bool:
        return bool(np.isfinite(self.rows["by_wheels_m"]).any())

    def time_s(self, stamp_s: float) -> float:
        """The page counts time from the first frame."""
        return float(self.times_s[np.abs(self.rows["stamp_s"] - stamp_s).argmin()])

    @cached_property
    def times_s(self) -> Array:
        """A clock's step back takes no time, and nor does the jump ahead that it undoes."""
        steps_s = np.diff(self.rows["stamp_s"], prepend=self.rows["stamp_s"][0])
        is_back = steps_s < -CLOCK_STEP_S
        steps_s[is_back | (np.roll(is_back, -1) & (steps_s > CLOCK_STEP_S))] = 0
        # One camera's frame may arrive after a later one of another.
        times_s: Array = np.maximum.accumulate(steps_s.cumsum())
        return times_s

    @cached_property
    def path_m(self) -> float:
        """The length of the true path if it is known, and else of the estimated one."""
        if self.drift:
            return self.drift.path_m
        steps_m = np.diff(self.rows["world_from_first"][:, :3, 3], axis=0)
        return float(np.linalg.norm(steps_m, axis=1).sum())
