"""How each sensor can fail, and which faults explain best what the sensors say of one time."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.increments import solve

# No camera's name can have a space in it.
GYRO, ACCELEROMETER, WHEELS = "the gyro", "the accelerometer", "the wheels"
GYRO_BIAS, INERTIA = "the gyro's bias", "the robot's inertia"
_MAX_FAULTS_AT_ONCE = 3
# A slower turn shows nothing of the gyro's axes, and may be the camera's own drift.
_CLEAR_TURN_RAD_PER_S = 0.03
_X, _XY, _Z = np.eye(6)[0], np.eye(6)[:2].sum(axis=0), np.eye(6)[2]
_XYZ, _YAW, _TURN = _XY + _Z, np.eye(6)[5], np.eye(6)[3:].sum(axis=0)
_I6 = np.eye(6)


class Fault(NamedTuple):
    """One way in which a sensor can be wrong."""

    kind: str
    cost: float
    """Minus the logarithm of the chance that it begins within one window."""
    covariance: Array
    """Of the error that it adds to the twist."""
    lasts_s: float = 1.0
    """How long it is still believed in with no new evidence."""
    gain: float = 1.0
    """What the sensor then reads for each unit of true motion."""


class Witness(NamedTuple):
    """One sensor's mean twist over a window, with its covariance if the sensor is sound."""

    sensor: str
    twist: Array
    covariance: Array


class Diagnosis(NamedTuple):
    """The likeliest hypothesis."""

    faults: dict[str, Fault]
    evident: set[str]
    """The sensors whose faults this window shows by itself."""
    ambiguity: Array
    """The covariance of the twist over all hypotheses, about that of the likeliest."""


def camera_faults(
    speed: float, spin: float, stated: Array, sees_one_near_surface: bool, is_first: bool
) -> list[Fault]:
    """`speed` and `spin` are the largest that any sensor claims, and `stated` the covariance of
    the twist over one of its steps. The first camera wins a tie."""
    of_mount = (speed + spin / 2) * _XYZ / 2 + spin * _TURN / 2
    of_moving = 8.5 if sees_one_near_surface else 21
    return [
        Fault("mistracks", 9 + is_first, 4**2 * stated, 0.3),
        Fault("outvoted", of_moving + is_first, _squared(0.5 * _XY + 0.2 * _YAW)),
        Fault("wrong mount", 18 + is_first, _squared(of_mount), 10),
    ]


def wheel_faults(speed: float, spin: float, stand_still: bool) -> list[Fault]:
    """A robot is pushed or carried mostly while its wheels stand still."""
    of_yaw = (spin + speed) / 2 * _YAW
    return [
        Fault("slip", 4, _squared(speed / 2 * _X + spin / 20 * _XY + of_yaw)),
        # Against a kerb that it meets at an angle, the robot is also led sideways.
        Fault("slip", 6, _squared(speed / 2 * _XY + of_yaw)),
        Fault("pushed", 5 if stand_still else 13, _squared((speed + spin / 2) / 2 * _XYZ + of_yaw)),
    ]


def gyro_faults(felt: float, seen: float, is_constant: bool, is_proven: bool) -> list[Fault]:
    """`felt` is the rate that it reads, and `seen` the largest that another sensor claims."""
    faults = [
        Fault("gyro bias", 8, _squared(0.05 * _TURN), 0),
        Fault("gyro bias", 12, _squared(0.5 * _TURN), 0),
        Fault("gyro unit", 12, _squared(0.05 * _TURN), 5, math.degrees(1)),
    ]
    if max(felt, seen) < _CLEAR_TURN_RAD_PER_S:
        return faults
    faults.append(Fault("gyro axes", 14 if is_proven else 6, _squared(seen * _TURN), 5))
    if is_constant or felt < seen / 3:
        faults.append(Fault("gyro still", 5, _squared((felt + seen) * _TURN), 5))
    return faults


def inertia_faults(is_felt: bool) -> list[Fault]:
    """An IMU can miss an impact, and feels a lift that the others know nothing of."""
    return [
        Fault("impact", 7 if is_felt else 2.5, _squared(0.5 * _X), 0),
        Fault("lift", 7, _squared(0.5 * _Z)),
        Fault("gravity axes", 8 if is_felt else 5, _squared(0.5 * _XYZ), 0),
    ]


def _squared(sigmas: Array) -> Array:
    return np.diag(sigmas**2)


@cache
def chi_square_quantile(probability: float, dimension: int) -> float:
    """By Wilson and Hilferty's approximation."""
    variance = 2 / (9 * dimension)
    return dimension * (1 - variance + NormalDist().inv_cdf(probability) * math.sqrt(variance)) ** 3


def agree(witnesses: Sequence[Witness]) -> bool:
    """Whether they differ by no more than sound sensors mostly do."""
    informations = np.array([solve(each.covariance, _I6) for each in witnesses])
    twists = np.array([each.twist for each in witnesses])[:, :, None]
    residuals = twists - solve(informations.sum(axis=0), (informations @ twists).sum(axis=0))
    freedom = np.count_nonzero(informations.diagonal(axis1=1, axis2=2) > 0.01) - 6
    nis = float((residuals * (informations @ residuals)).sum())
    return nis < chi_square_quantile(0.95, max(int(freedom), 1))


def diagnose(
    witnesses: Sequence[Witness],
    possible: Sequence[Sequence[Fault]],
    costs: Mapping[tuple[str, str], float],
) -> Diagnosis:
    """`possible` has each witness's faults. `costs` replaces the cost of each fault, by sensor and
    kind, that is believed in already."""
    twists, covariances, priors, gains = [], [], [], []
    for (sensor, twist, covariance), faults in zip(witnesses, possible, strict=True):
        for fault in (Fault("", 0, 0 * _I6), *faults):
            twists.append(twist / fault.gain)
            covariances.append(covariance + fault.covariance)
            priors.append(min(costs.get((sensor, fault.kind), math.inf), fault.cost))
            gains.append(3 * math.log(fault.gain))
    choices = _hypotheses(tuple(map(len, possible)))
    informations, read = np.linalg.inv(covariances), np.array(twists)[:, :, None]
    weighted = informations @ read
    own = ((read * weighted).sum(axis=(1, 2)) + np.linalg.slogdet(covariances)[1]) / 2 + gains

    # The true twist is unknown, and is integrated out of each hypothesis's likelihood.
    information, pull = informations[choices].sum(axis=1), weighted[choices].sum(axis=1)
    fused = np.linalg.solve(information, pull)
    shared = (np.linalg.slogdet(information)[1] - (fused * pull).sum(axis=(1, 2))) / 2
    misfits = own[choices].sum(axis=1) + shared
    totals = misfits + np.array(priors)[choices].sum(axis=1)
    best = int(totals.argmin())
    chances = np.exp(totals[best] - totals)
    others = (fused - fused[best])[:, :, 0]

    found, evident = {}, set()
    for witness, faults, column in zip(witnesses, possible, choices.T, strict=True):
        if option := column[best] - column[0]:
            found[witness.sensor] = faults[option - 1]
            rival = np.flatnonzero(is_sound := column == column[0])[totals[is_sound].argmin()]
            if totals[rival] - totals[best] + priors[column[best]] > 2:
                evident.add(witness.sensor)
    return Diagnosis(found, evident, (others.T * chances).dot(others) / chances.sum())


@cache
def _hypotheses(fault_counts: tuple[int, ...]) -> Array:
    """A row for each, with each witness's option, numbered through. The first has no fault."""
    sound = np.cumsum([0, *(count + 1 for count in fault_counts[:-1])])
    rows = []
    for size in range(_MAX_FAULTS_AT_ONCE + 1):
        for faulty in itertools.combinations(range(len(fault_counts)), size):
            for options in itertools.product(*(range(1, fault_counts[i] + 1) for i in faulty)):
                rows.append(row := sound.copy())
                row[list(faulty)] += np.array(options, int)
    return np.array(rows)
