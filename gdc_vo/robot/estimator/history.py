"""Feeds the filter in time order, whatever order the measurements come in."""

import bisect
import math
from collections.abc import Callable, Collection, Sequence

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.estimator.extrapolation import extrapolate
from gdc_vo.robot.estimator.step import Epoch, Readings, step
from gdc_vo.robot.sensors.camera import CameraStep
from gdc_vo.robot.sensors.imu import Imu
from gdc_vo.robot.sensors.wheels import Wheels

_KEPT_S = 2.5
# Where no frame comes for longer than the first, the filter takes steps of the second.
_MAX_INTERVAL_S, _FRAMELESS_INTERVAL_S = 0.25, 0.1
# Readings that come later than this after their frame are not used for it.
_MAX_DELAY_S = 0.7


class History:
    """Keeps the last epochs, and works through them again when it learns more about them."""

    def __init__(
        self,
        cameras: Sequence[str],
        imu: Imu,
        wheels: Wheels,
        faulty_at: Callable[[float], Collection[str]],
    ) -> None:
        self._cameras, self._imu, self._wheels, self._faulty_at = cameras, imu, wheels, faulty_at
        self.epochs: list[Epoch] = []
        self._stamps_s: list[float] = []
        self._sensor_ends_s = [-math.inf, -math.inf]
        self._prediction: Epoch | None = None

    @property
    def start_s(self) -> float:
        return self._stamps_s[0] if self.epochs else -math.inf

    @property
    def end_s(self) -> float:
        return self._stamps_s[-1] if self.epochs else -math.inf

    def index_at(self, stamp_s: float) -> int:
        """Of the last epoch up to that stamp, or -1."""
        return bisect.bisect_right(self._stamps_s, stamp_s) - 1

    def at(self, stamp_s: float) -> Epoch:
        return self.epochs[max(self.index_at(stamp_s), 0)]

    def add(self, stamp_s: float, frame: CameraStep | None) -> None:
        self._take_late_readings()
        self._fill_up_to(stamp_s)
        self._insert(stamp_s, frame)

    def predict(self, stamp_s: float, is_brief: bool) -> Epoch:
        """For a stamp past the last epoch. `is_brief` says that the frames are on time."""
        if stamp_s - self.end_s > _MAX_INTERVAL_S:
            self._take_late_readings()
            self._fill_up_to(stamp_s)
        before = self._prediction
        if before is None or before.stamp_s > stamp_s:
            before = self.epochs[-1]
        if is_brief and before.used and not before.is_held and stamp_s > before.state_s:
            readings = self._read(before.state_s, stamp_s)
            self._prediction = extrapolate(before, stamp_s, readings, self._faulty_at(stamp_s))
        else:
            self._prediction = self._step(before, stamp_s, None)
        return self._prediction

    def correct(self, stamp_s: float, world_from_base: Array) -> None:
        """Puts the base there, at the frame that was just added."""
        epoch = self.epochs[index := self.index_at(stamp_s)]
        if epoch.frame:
            correction = rigid.invert(epoch.state.world_from_base).dot(world_from_base)
            self.epochs[index] = epoch._replace(frame=epoch.frame._replace(correction=correction))
            self._redo_from(index)

    def redo_after(self, stamp_s: float) -> None:
        self._redo_from(self.index_at(stamp_s) + 1)

    def _take_late_readings(self) -> None:
        """Those that did not reach an epoch in its time."""
        redo_s = math.inf
        for index, end_s in enumerate((self._imu.end_s, self._wheels.end_s)):
            if self.end_s - _MAX_DELAY_S < self._sensor_ends_s[index] < end_s:
                redo_s = min(redo_s, self._sensor_ends_s[index] + 1e-5)
            self._sensor_ends_s[index] = end_s
        self.redo_after(redo_s)

    def _fill_up_to(self, stamp_s: float) -> None:
        while self.epochs and stamp_s - self.end_s > _MAX_INTERVAL_S:
            next_s = self.end_s + _FRAMELESS_INTERVAL_S
            if not any(self._read(self.end_s, next_s)):
                return
            self._insert(next_s, None)

    def _insert(self, stamp_s: float, frame: CameraStep | None) -> None:
        index = self.index_at(stamp_s) + 1
        before = self.epochs[index - 1] if index else Epoch.origin(stamp_s, self._cameras)
        self._stamps_s.insert(index, stamp_s)
        self.epochs.insert(index, self._step(before, stamp_s, frame))
        self._redo_from(index + 1)
        self._prediction = None
        while len(self.epochs) > 2 and self._stamps_s[1] < self.end_s - _KEPT_S:
            del self.epochs[0], self._stamps_s[0]

    def _redo_from(self, first: int) -> None:
        for index in range(max(first, 1), len(self.epochs)):
            stamp_s, frame, *_ = self.epochs[index]
            self.epochs[index], self._prediction = (
                self._step(self.epochs[index - 1], stamp_s, frame),
                None,
            )

    def _step(self, before: Epoch, stamp_s: float, frame: CameraStep | None) -> Epoch:
        readings = self._read(before.state_s, stamp_s)
        return step(before, stamp_s, frame, readings, self._faulty_at(stamp_s))

    def _read(self, start_s: float, end_s: float) -> Readings:
        if end_s <= start_s:
            return Readings(None, None, None)
        return Readings(*self._imu.read(start_s, end_s), self._wheels.read(start_s, end_s))
