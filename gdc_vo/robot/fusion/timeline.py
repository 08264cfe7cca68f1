"""Feeds the filter in time order, whatever order the frames come in."""

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.fusion.filter import Filter
from gdc_vo.robot.fusion.gravity import GravityWindow
from gdc_vo.robot.fusion.jury import GYRO, WHEELS, Jury
from gdc_vo.robot.travel import Odometer, Travel

MAX_LATE_S = 1.0
_KEPT_S = 2.0
# So many take about as long to work through as one frame takes to arrive.
_MAX_RECONSIDERED = 64
# Shorter intervals are run together with the next, since stamps are no finer than this.
_MIN_INTERVAL_S = 1e-4
# A camera whose next frame is overdue by this long no longer tells the speed.
_OVERDUE_S = 0.5
# A sensor in doubt could be off by this much, in m/s and rad/s. It counts only if all else fails.
_DOUBTED_SPEED = 1.0
_I6 = np.eye(6)


class Sighting(NamedTuple):
    """What one camera's frame says of the base."""

    camera: str
    stamp_s: float
    step: Array
    """previous_from_current, as measured. The identity if nothing was."""
    travel: Travel | None
    interval_s: float
    shown_step: Array
    """The step of the tracker's own pose, which also catches up after a loss."""
    correction: "Array | None" = None
    """A further step of the base, which this frame has shown to be missing."""

    @classmethod
    def of_nothing(cls, camera: str, stamp_s: float) -> "Sighting":
        return cls(camera, stamp_s, rigid.identity(), None, 0.0, rigid.identity())


class Moment(NamedTuple):
    """The estimate just after one sighting."""

    sighting: Sighting
    filter: Filter
    filter_s: float
    seen_until_s: dict[str, float]
    """For each camera, how long its last measured step vouches for the speed."""
    sensors: tuple[str, ...] = ()
    """Those besides cameras that measured the last interval."""
    gravity: GravityWindow | None = None
    is_plain: bool = True
    """Whether this camera was the only sensor, so that its step was taken as it is."""
    surprised: bool = False

    @property
    def is_seen(self) -> bool:
        return max(self.seen_until_s.values()) > self.sighting.stamp_s


class Timeline:
    """Keeps the last moments, and works through them again when it learns more about the past."""

    def __init__(self, cameras: Sequence[str]) -> None:
        self._cameras = list(cameras)
        self.odometers = {name: Odometer() for name in (*cameras, GYRO, WHEELS)}
        self.forces = Odometer()
        """The accelerometer's readings in the base's axes, summed over time."""
        self.imu_in_base_m = np.zeros(3)
        self.jury = Jury(self.odometers, self.forces)
        self.proven_axes = np.zeros(3, bool)
        """The axes about which vision has confirmed the gyro."""
        self._moments: list[Moment] = []
        self._stamps_s: list[float] = []

    @property
    def latest(self) -> Moment | None:
        return self._moments[-1] if self._moments else None

    @property
    def end_s(self) -> float:
        return self._stamps_s[-1] if self._stamps_s else -math.inf

    def at(self, stamp_s: float) -> Moment:
        """Of the sighting that was last added with this stamp."""
        return self._moments[bisect.bisect_right(self._stamps_s, stamp_s) - 1]

    def add(self, sighting: Sighting) -> None:
        """The other sensors' odometers must already reach to its stamp, if they can."""
        stamp_s = sighting.stamp_s
        if sighting.travel:
            odometer = self.odometers[sighting.camera]
            start_s = max(stamp_s - sighting.interval_s, odometer.end_s)
            odometer.add(start_s, stamp_s, sighting.travel)
        place = bisect.bisect_right(self._stamps_s, stamp_s)
        before = self._moments[place - 1] if place else self._origin(sighting)
        self._stamps_s.insert(place, stamp_s)
        self._moments.insert(place, self._after(before, sighting))
        self._redo_from(place + 1)

        now_s = self._stamps_s[-1]
        if self._moments[place].surprised or self.jury.is_due(now_s):
            changed_s = self.jury.sit(now_s, self._moments[-1].filter, self.proven_axes)
            self._redo_from(bisect.bisect_right(self._stamps_s, changed_s))
        while len(self._moments) > 2 and self._stamps_s[1] < now_s - _KEPT_S:
            del self._moments[0], self._stamps_s[0]

    def correct(self, stamp_s: float, world_from_base: Array) -> None:
        """Puts the base there, at the moment that was just added."""
        place = bisect.bisect_right(self._stamps_s, stamp_s) - 1
        moment = self._moments[place]
        correction = rigid.invert(moment.filter.world_from_base).dot(world_from_base)
        self._moments[place] = moment._replace(
            sighting=moment.sighting._replace(correction=correction)
        )
        self._redo_from(place)

    def forget_imu(self) -> list[tuple[float, float]]:
        """Empties the IMU's odometers, and returns the intervals that they may be given anew."""
        self.odometers[GYRO].clear()
        self.forces.clear()
        return list(itertools.pairwise(sorted(set(self._stamps_s))))

    def reconsider(self) -> None:
        """Works through the latest moments again, since more is now known of the IMU."""
        self._redo_from(len(self._moments) - _MAX_RECONSIDERED)

    def _origin(self, first: Sighting) -> Moment:
        seen_until_s = dict.fromkeys(self._cameras, -math.inf)
        return Moment(first, Filter(len(self._cameras)), first.stamp_s, seen_until_s)

    def _redo_from(self, place: int) -> None:
        for index in range(max(place, 1), len(self._moments)):
            self._moments[index] = self._after(
                self._moments[index - 1], self._moments[index].sighting
            )

    def _after(self, before: Moment, sighting: Sighting) -> Moment:
        name, stamp_s, travel = sighting.camera, sighting.stamp_s, sighting.travel
        until_s = stamp_s + sighting.interval_s + _OVERDUE_S if travel else -math.inf
        base, seen_until_s = before.filter.copy(), {**before.seen_until_s, name: until_s}
        interval_s = stamp_s - before.filter_s
        now = Moment(sighting, base, stamp_s, seen_until_s, is_plain=False)
        turn = self.odometers[GYRO].between(before.filter_s, stamp_s)
        rolled = self.odometers[WHEELS].between(before.filter_s, stamp_s)
        if len(self._cameras) == 1 and not turn and not rolled:
            base.follow(sighting.shown_step, travel, sighting.interval_s)
            now = now._replace(is_plain=True)
        elif interval_s < _MIN_INTERVAL_S:
            now = self._see(
                before._replace(sighting=sighting, filter=base, seen_until_s=seen_until_s)
            )
        else:
            base.loosen(interval_s, has_wheels=rolled is not None)
            now = self._see(self._coast(now, turn, rolled, interval_s))
            now = self._feel_gravity(now, before, interval_s)
        if sighting.correction is not None:
            base.shift(sighting.correction)
            now = now._replace(gravity=None)
        return now

    def _coast(
        self, now: Moment, turn: Travel | None, rolled: Travel | None, interval_s: float
    ) -> Moment:
        base, stamp_s, sensors = now.filter, now.sighting.stamp_s, []
        if not rolled and not now.is_seen:
            base.stop(turning_too=not turn)
        if turn:
            if now.is_seen:
                turn = self._on_probation(turn, now, interval_s)
            base.measure_gyro(self._believed(GYRO, turn, stamp_s, interval_s), interval_s)
            sensors.append(GYRO)
        if rolled:
            base.measure_wheels(self._believed(WHEELS, rolled, stamp_s, interval_s), interval_s)
            sensors.append(WHEELS)
        base.move(interval_s)
        return now._replace(sensors=tuple(sensors))

    def _see(self, now: Moment) -> Moment:
        name, stamp_s, step, travel, interval_s, *_ = now.sighting
        camera = self._cameras.index(name)
        if travel is None:
            now.filter.anchor_here(camera)
            return now._replace(surprised=False, is_plain=False)
        covariance = self._believed(name, travel, stamp_s, interval_s).covariance
        has_company = sum(until_s > stamp_s for until_s in now.seen_until_s.values()) > 1
        if has_company or now.sensors:
            # Against the wheels alone it is the camera that is the likelier to be right.
            wary = has_company and WHEELS not in now.sensors
            surprised = now.filter.measure_camera(camera, step, covariance, wary)
        else:
            surprised = now.filter.measure_lone_camera(camera, step, covariance)
        return now._replace(surprised=surprised, is_plain=False)

    def _feel_gravity(self, now: Moment, before: Moment, interval_s: float) -> Moment:
        force = self.forces.between(before.filter_s, now.filter_s)
        if force is None:
            return now
        if before.gravity is None:
            return now._replace(gravity=GravityWindow.opened(now.filter, self.imu_in_base_m))
        window = before.gravity.extended(now.filter, self.imu_in_base_m, force.vector, interval_s)
        return now._replace(gravity=window)

    def _believed(self, sensor: str, travel: Travel, stamp_s: float, interval_s: float) -> Travel:
        if not self.jury.doubt(sensor, stamp_s):
            return travel
        return Travel(travel.vector, travel.covariance + _I6 * (_DOUBTED_SPEED * interval_s) ** 2)

    def _on_probation(self, turn: Travel, now: Moment, interval_s: float) -> Travel:
        """Until vision has confirmed an axis, the gyro could be wrong by all the turn about it."""
        base, sighting = now.filter, now.sighting
        seen = sighting.travel.vector / sighting.interval_s if sighting.travel else base.twist
        felt = turn.vector[3:] - base.gyro_bias_rad_per_s * interval_s
        sigmas = np.maximum(np.abs(felt), np.abs(seen[3:]) * interval_s) * ~self.proven_axes
        covariance = turn.covariance.copy()
        covariance[3:, 3:] += np.diag(sigmas**2)
        return Travel(turn.vector, covariance)
