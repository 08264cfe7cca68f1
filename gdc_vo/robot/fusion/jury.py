"""Compares what the sensors say of the same moment, and decides whom not to believe."""

import itertools
import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.fusion.filter import SURPRISE, Filter, solve
from gdc_vo.robot.travel import Odometer, Travel

# No camera's name can have a space in it.
GYRO, WHEELS = "the gyro", "the wheels"
WINDOW_S = 0.3
_SITS_EVERY_S = 0.1
# A doubt outlasts the next sitting, and a sensor that has said nothing for this long is absent.
_PATIENCE_S = 0.25
# Sound sensors differ by this much, in m and rad, plus a share of the motion for their calibration.
_SLACK, _SLACK_SHARE = np.repeat([0.002, 0.0015], 3), 0.015
_CLOCKS_DIFFER_S = 0.004
# A mount is wrong if most of the latest windows with this much motion differ by this share of it.
_MOVING, _WRONG_SHARE, _WINDOWS_KEPT, _WINDOWS_WRONG = 0.04, 0.1, 6, 5


class Doubt(NamedTuple):
    """A time in which a sensor is not believed."""

    from_s: float
    until_s: float
    accuser: str


class _Statement(NamedTuple):
    """One sensor's travel over the window, and how far a sound sensor's could be from the truth."""

    vector: Array
    covariance: Array
    slack: Array


class Jury:
    """Wheels slip, and a camera may follow a passer-by. The other sensors show which it was."""

    def __init__(self, odometers: Mapping[str, Odometer]) -> None:
        self._odometers = odometers
        self._doubts: dict[str, Doubt] = {}
        self._agreed_twist = np.zeros(6)
        self._sat_s = self._counted_s = -math.inf
        self._records: dict[tuple[str, str], deque[bool]] = {}
        self.misfits: dict[str, str] = {}
        """The sensors that disagree all the time, each with the one that it disagrees with."""

    def doubt(self, sensor: str, stamp_s: float) -> Doubt | None:
        doubt = self._doubts.get(sensor)
        return doubt if doubt and doubt.from_s < stamp_s <= doubt.until_s else None

    def is_due(self, now_s: float) -> bool:
        return now_s - self._sat_s >= _SITS_EVERY_S

    def sit(self, now_s: float, base: Filter, proven_axes: Array) -> float:
        """Returns the stamp from which a sensor is newly in doubt, or infinity."""
        self._sat_s = now_s
        ends_s = {n: o.end_s for n, o in self._odometers.items() if o.end_s > now_s - _PATIENCE_S}
        if len(ends_s) < 2:
            return math.inf
        end_s, changed_s = min(ends_s.values()), math.inf
        said = {
            name: _statement(self._odometers[name], travel, end_s)
            for name in ends_s
            if (travel := self._calibrated(name, end_s, base))
        }
        sizes = {(a, b): _difference(said[a], said[b]) for a, b in itertools.combinations(said, 2)}
        if end_s - self._counted_s >= WINDOW_S:
            self._counted_s = end_s
            self._keep_records(said, sizes, now_s, proven_axes)
        disputes = [pair for pair in sizes if sizes[pair] > SURPRISE]
        if not disputes and (witnesses := [said[n] for n in said if n != GYRO]):
            clearest = min(witnesses, key=lambda statement: statement.covariance.trace())
            self._agreed_twist = clearest.vector / WINDOW_S
        verdicts = [self._blame(*pair, said, sizes, now_s, proven_axes) for pair in disputes]
        # The gyro's charges come first, so that another sensor's against the same one is kept.
        verdicts.sort(key=lambda verdict: verdict[1] != GYRO)
        verdicts += [verdict for verdict in self.misfits.items() if verdict[1] in said]
        for culprit, accuser in verdicts:
            if accuser == GYRO or accuser not in dict(verdicts):
                changed_s = min(changed_s, self._convict(culprit, accuser, end_s, now_s))
        return changed_s

    def _calibrated(self, sensor: str, end_s: float, base: Filter) -> Travel | None:
        travel = self._odometers[sensor].between(end_s - WINDOW_S, end_s)
        if travel and sensor == WHEELS:
            return Travel(travel.vector / base.wheel_gains, travel.covariance)
        if travel and sensor == GYRO:
            vector, covariance = travel.vector.copy(), travel.covariance.copy()
            vector[3:] -= base.gyro_bias_rad_per_s * WINDOW_S
            covariance[3:, 3:] += base.gyro_bias_covariance * WINDOW_S**2
            return Travel(vector, covariance)
        return travel

    def _convict(self, culprit: str, accuser: str, end_s: float, now_s: float) -> float:
        from_s, old = end_s - WINDOW_S, self._doubts.get(culprit)
        goes_on = old is not None and old.until_s >= from_s
        start_s = old.from_s if old and goes_on else from_s
        self._doubts[culprit] = Doubt(start_s, now_s + _PATIENCE_S, accuser)
        if old and goes_on:
            return math.inf if old.until_s >= now_s else old.until_s
        return from_s

    def _blame(
        self,
        first: str,
        second: str,
        said: Mapping[str, _Statement],
        sizes: Mapping[tuple[str, str], float],
        now_s: float,
        proven_axes: Array,
    ) -> tuple[str, str]:
        """The culprit, then the other. Cameras come first in a pair, and the wheels last."""
        if GYRO in (first, second):
            axis = np.abs(said[first].vector[3:] - said[second].vector[3:]).argmax()
            if not proven_axes[axis]:
                return GYRO, second if first == GYRO else first
        against = {first: 0.0, second: 0.0}
        for pair, size in sizes.items():
            for party, witness in (pair, pair[::-1]):
                heard = witness != GYRO or proven_axes.any()
                if party in against and witness not in against and heard:
                    against[party] += min(size, 2 * SURPRISE)
        if abs(against[first] - against[second]) > SURPRISE / 2:
            first_is_wrong = against[first] > against[second]
        elif bool(self.doubt(first, now_s)) != bool(self.doubt(second, now_s)):
            first_is_wrong = bool(self.doubt(first, now_s))
        elif second in (GYRO, WHEELS):
            first_is_wrong = second == GYRO
        else:
            # A robot cannot change its speed as suddenly as a passer-by can take a camera along.
            expected = self._agreed_twist * WINDOW_S
            changes = [np.linalg.norm(said[name].vector - expected) for name in (first, second)]
            first_is_wrong = bool(changes[0] > 2 * changes[1])
        return (first, second) if first_is_wrong else (second, first)

    def _keep_records(
        self,
        said: Mapping[str, _Statement],
        sizes: Mapping[tuple[str, str], float],
        now_s: float,
        proven_axes: Array,
    ) -> None:
        for first, second in (pair for pair in sizes if GYRO not in pair):
            one, other = said[first], said[second]
            motion = max(math.hypot(*one.vector), math.hypot(*other.vector))
            unsure = math.sqrt(one.covariance.trace() + other.covariance.trace())
            if motion < max(_MOVING, 3 * unsure):
                continue
            record = self._records.setdefault((first, second), deque(maxlen=_WINDOWS_KEPT))
            gap = math.hypot(*(one.vector - other.vector))
            record.append(gap > _WRONG_SHARE * motion and sizes[first, second] > SURPRISE / 2)
            named = [(a, b) for a, b in self.misfits.items() if {a, b} == {first, second}]
            if sum(record) >= _WINDOWS_WRONG and not named:
                self.misfits.update([self._blame(first, second, said, sizes, now_s, proven_axes)])
            elif sum(record) <= _WINDOWS_KEPT - _WINDOWS_WRONG and named:
                del self.misfits[named[0][0]]


def _statement(odometer: Odometer, travel: Travel, end_s: float) -> _Statement:
    """The window cuts through steps, which is exact only while the speed is steady."""
    ranges, longest_s = odometer.unsteadiness(end_s - WINDOW_S, end_s)
    x, y, z, roll, pitch, yaw = travel.vector.tolist()
    distance_m, angle_rad = math.hypot(x, y, z), math.hypot(roll, pitch, yaw)
    sizes = np.array([distance_m + angle_rad / 2] * 3 + [angle_rad] * 3)
    slack = _SLACK + _SLACK_SHARE * sizes + ranges * (longest_s / 8 + _CLOCKS_DIFFER_S)
    return _Statement(*travel, slack)


def _difference(one: _Statement, other: _Statement) -> float:
    """In squared standard deviations."""
    gap = one.vector - other.vector
    spread = one.covariance + other.covariance + np.diag(one.slack**2 + other.slack**2)
    return float(gap.dot(solve(spread, gap[:, None])[:, 0]))
