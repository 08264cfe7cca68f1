"""Counts what happens, and warns once in a while."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from gdc_vo.errors import InputError
from gdc_vo.robot.pipeline import Estimate

STALE_S = 2.0
_REPEAT_S = 10.0


class Latest(NamedTuple):
    """An estimate, how long it took from its frame's arrival, and when it was done."""

    estimate: Estimate
    delay_s: float
    at_s: float


class Health:
    """What the node knows of itself, for the log and /diagnostics. Any thread may write it."""

    def __init__(self, cameras: Iterable[str], log_warning: Callable[[str], None]) -> None:
        self.counts: dict[str, Counter[str]] = {name: Counter() for name in cameras}
        self.imu_samples = self.wheel_samples = self.poses_without_frame = 0
        self.latest_pose: Latest | None = None
        """The last one that was published."""
        self.latest_frame: Latest | None = None
        """Of a camera that sees, if any does."""
        self.latest_by_camera: dict[str, Latest] = {}
        self._log_warning = log_warning
        self._logged_s: dict[str, float] = {}
        self._problems: dict[str, tuple[float, str]] = {}

    def warn(self, kind: str, text: str, camera: str = "") -> None:
        """By the wall clock, which runs even when simulated time does not."""
        if camera:
            kind, text = f"{camera} {kind}", f"{camera}: {text}"
        now_s = time.monotonic()
        self._problems[kind] = now_s, text
        if now_s - self._logged_s.get(kind, -_REPEAT_S) >= _REPEAT_S:
            self._logged_s[kind] = now_s
            self._log_warning(text)

    def problems(self) -> list[str]:
        """The warnings that still hold."""
        now_s = time.monotonic()
        return [text for at_s, text in self._problems.copy().values() if now_s - at_s < STALE_S]

    def count_tracked(self, estimate: Estimate, arrived_s: float) -> None:
        counts, now_s = self.counts[estimate.camera], time.monotonic()
        counts["lost"] += estimate.result.lost
        self.latest_by_camera[estimate.camera] = Latest(estimate, now_s - arrived_s, now_s)
        if estimate.lost or not estimate.result.lost:
            self.latest_frame = self.latest_by_camera[estimate.camera]

    def count_published(self, estimate: Estimate) -> None:
        if estimate.has_frame:
            self.counts[estimate.camera]["output"] += 1
        else:
            self.poses_without_frame += 1
        self.latest_pose = Latest(estimate, 0.0, time.monotonic())

    def count_unusable(self, camera: str, error: InputError) -> None:
        self.counts[camera]["unusable"] += 1
        # Its first letters tell one cause from another, whatever numbers it quotes.
        cause = "".join(filter(str.isalpha, str(error)))[:16]
        self.warn(f"unusable {cause}", f"skipping frames: {error}", camera)
