"""Compares what the sensors say of the same moment, and decides whom not to believe."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array, row_cross
from gdc_vo.robot.fusion.filter import GRAVITY_M_PER_S2, SURPRISE, Filter, solve
from gdc_vo.robot.travel import Odometer, Travel

# No camera's name can have a space in it.
GYRO, WHEELS = "the gyro", "the wheels"
WINDOW_S = 0.3
_SITS_EVERY_S = 0.15
# A doubt outlasts the next sitting, and a sensor that has said nothing for this long is absent.
_PATIENCE_S = 0.3
# Sound sensors differ by this much, in m and rad, plus a share of the motion for their calibration.
_SLACK, _SLACK_SHARE = np.repeat([0.002, 0.0015], 3), 0.015
_CLOCKS_DIFFER_S = 0.004
_MAX_UP_SIGMA_RAD = 0.03
# Two sensors gain credit for each window with this much motion in which they differ by less than
# this share of it, and lose one for each other. So a short quarrel is not taken for a wrong mount.
_MOVING, _WRONG_SHARE, _MAX_CREDIT, _WRONG = 0.04, 0.1, 10, 4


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


class _Hearing(NamedTuple):
    """All that is known of one window."""

    now_s: float
    end_s: float
    said: dict[str, _Statement]
    differences: dict[tuple[str, str], float]
    """In squared standard deviations. In each pair, cameras come first and the wheels last."""
    base: Filter
    proven_axes: Array


class Jury:
    """Wheels slip, and a camera may follow a passer-by. The other sensors show which it was."""

    def __init__(self, odometers: Mapping[str, Odometer], forces: Odometer) -> None:
        self._odometers, self._forces = odometers, forces
        self._doubts: dict[str, Doubt] = {}
        self._sat_s = self._counted_s = -math.inf
        self._credits: dict[tuple[str, str], list[int]] = {}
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
        end_s = min(ends_s.values())
        said = {
            name: _statement(self._odometers[name], travel, end_s)
            for name in ends_s
            if (travel := self._calibrated(name, end_s, base))
        }
        pairs = {(a, b): _difference(said[a], said[b]) for a, b in itertools.combinations(said, 2)}
        hearing = _Hearing(now_s, end_s, said, pairs, base, proven_axes)
        if end_s - self._counted_s >= WINDOW_S:
            self._counted_s = end_s
            self._keep_records(hearing)
        verdicts = [self._blame(*pair, hearing) for pair in pairs if pairs[pair] > SURPRISE]
        # The gyro's charges come first, so that another sensor's against the same one is kept.
        verdicts.sort(key=lambda verdict: verdict[1] != GYRO)
        verdicts += [verdict for verdict in self.misfits.items() if verdict[1] in said]
        blamed = dict(verdicts)
        upheld = [verdict for verdict in verdicts if verdict[1] not in blamed]
        return min((self._convict(*verdict, hearing) for verdict in upheld), default=math.inf)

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

    def _convict(self, culprit: str, accuser: str, hearing: _Hearing) -> float:
        from_s, old = hearing.end_s - WINDOW_S, self._doubts.get(culprit)
        until_s = hearing.now_s + _PATIENCE_S
        if old is None or old.until_s < from_s:
            self._doubts[culprit] = Doubt(from_s, until_s, accuser)
            return from_s
        self._doubts[culprit] = Doubt(old.from_s, until_s, accuser)
        return old.until_s

    def _blame(self, first: str, second: str, hearing: _Hearing) -> tuple[str, str]:
        """The culprit, then the other. The first of these reasons that tells them apart decides."""
        for reason in (_by_proof, _by_witnesses, self._by_record, self._by_suddenness):
            if (culprit := reason(first, second, hearing)) is not None:
                break
        else:
            culprit = first if second == GYRO else second
        return culprit, second if culprit == first else first

    def _by_record(self, first: str, second: str, hearing: _Hearing) -> str | None:
        in_doubt = [name for name in (first, second) if self.doubt(name, hearing.now_s)]
        return in_doubt[0] if len(in_doubt) == 1 else None

    def _by_suddenness(self, first: str, second: str, hearing: _Hearing) -> str | None:
        """The one whose speed has changed by all their difference, while the other's has not."""
        felt = self._felt_change(hearing)
        # A robot that hits an obstacle stops as suddenly, and only the accelerometer shows that.
        if GYRO in (first, second) or (second == WHEELS and felt is None):
            return None
        gap = hearing.said[first].vector - hearing.said[second].vector
        shares = {}
        for name in (first, second):
            if not (earlier := self._calibrated(name, hearing.end_s - WINDOW_S, hearing.base)):
                return None
            change = hearing.said[name].vector - earlier.vector - (0 if felt is None else felt)
            shares[name] = abs(change.dot(gap)) / gap.dot(gap)
        steadier, culprit = sorted(shares, key=shares.__getitem__)
        return culprit if shares[culprit] > max(0.5, 2 * shares[steadier]) else None

    def _felt_change(self, hearing: _Hearing) -> "Array | None":
        """How much farther the accelerometer says the base went than in the window before."""
        up = hearing.base.up_in_base(_MAX_UP_SIGMA_RAD)
        ends_s = hearing.end_s - WINDOW_S * (np.arange(6) + 0.5) / 6
        sums = [self._forces.between(end_s - WINDOW_S, end_s) for end_s in ends_s]
        if up is None or not all(sums):
            return None
        twist = hearing.base.twist
        steady = GRAVITY_M_PER_S2 * up + row_cross(twist[3:], twist[:3])
        gained_m_per_s = np.mean([item.vector for item in sums if item], axis=0) - steady * WINDOW_S
        return np.concatenate([gained_m_per_s * WINDOW_S, np.zeros(3)])

    def _keep_records(self, hearing: _Hearing) -> None:
        for pair, difference in hearing.differences.items():
            one, other = (hearing.said[name] for name in pair)
            motion = max(math.hypot(*one.vector), math.hypot(*other.vector))
            unsure = math.sqrt(one.covariance.trace() + other.covariance.trace())
            if GYRO in pair or motion < max(_MOVING, 3 * unsure):
                continue
            gap = math.hypot(*(one.vector - other.vector))
            is_wrong = gap > _WRONG_SHARE * motion and difference > SURPRISE / 2
            # A mount that is only in the wrong place shows in turns alone.
            credits = self._credits.setdefault(pair, [0, 0])
            kind = int(math.hypot(*one.vector[3:]) > motion / 2)
            credits[kind] = min(max(credits[kind] + (-1 if is_wrong else 1), -_WRONG), _MAX_CREDIT)
            named = [a for a, b in self.misfits.items() if {a, b} == set(pair)]
            if credits[kind] == -_WRONG and not named:
                self.misfits.update([self._blame(*pair, hearing)])
            elif credits[kind] >= 0 and named:
                del self.misfits[named[0]]


def _by_proof(first: str, second: str, hearing: _Hearing) -> str | None:
    """The gyro has no say about an axis that vision has not confirmed."""
    if GYRO not in (first, second):
        return None
    gap = hearing.said[first].vector - hearing.said[second].vector
    return None if hearing.proven_axes[np.abs(gap[3:]).argmax()] else GYRO


def _by_witnesses(first: str, second: str, hearing: _Hearing) -> str | None:
    against = {first: 0.0, second: 0.0}
    for pair, difference in hearing.differences.items():
        for party, witness in (pair, pair[::-1]):
            is_heard = witness != GYRO or not _by_proof(party, witness, hearing)
            if party in against and witness not in against and is_heard:
                against[party] += min(difference, 2 * SURPRISE)
    if abs(against[first] - against[second]) < SURPRISE / 2:
        return None
    return max(against, key=against.__getitem__)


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
