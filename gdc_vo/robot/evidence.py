"""What each sensor says of the base's mean twist over one window."""

import math
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gdc_vo.robot import faults
from gdc_vo.robot.estimator import gyro_update, wheel_update
from gdc_vo.robot.estimator.state import (
    ACCELEROMETER_BIAS,
    GRAVITY,
    IMU_VELOCITY,
    VELOCITY,
)
from gdc_vo.robot.estimator.step import Epoch
from gdc_vo.robot.faults import ACCELEROMETER, GYRO, INERTIA, WHEELS, Fault, Witness
from gdc_vo.robot.increments import UNMEASURED_VARIANCE, Increment, sizes
from gdc_vo.robot.sensors.camera import MountedCamera
from gdc_vo.robot.sensors.imu import GyroReading, Imu
from gdc_vo.robot.sensors.wheels import Wheels

# Sound sensors differ by this much in m and rad, by these shares of the motion for their mounts,
# and by this time where the speed changes.
_SLACK, _SLACK_SHARES = np.repeat([0.002, 0.001], 3), np.repeat([0.015, 0.004], 3)
_TIMING_S = 0.004
_USUAL_ACCELERATION_M_PER_S2 = 0.7
# The acceleration is taken over this time before the window, so that no new fault has a part in it.
RAMP_S = 0.15
_STILL_M_PER_S, _HELD_SIGMA_M_PER_S = 0.01, 0.05


class Evidence(NamedTuple):
    """The witnesses of a window, and what else the likelihood of their faults depends on."""

    start_s: float
    end_s: float
    witnesses: list[Witness]
    increments: dict[str, Increment]
    gyro: GyroReading | None

    def possible_faults(
        self, cameras: Mapping[str, MountedCamera], gyro_is_proven: bool
    ) -> list[list[Fault]]:
        length_s, increments = self.end_s - self.start_s, self.increments
        speed, spin = _largest_claims(increments, length_s)
        possible = {
            INERTIA: faults.inertia_faults(False),
            ACCELEROMETER: faults.inertia_faults(True),
        }
        # The IMU alone could not take a camera's place for long.
        has_stand_in = len(increments.keys() & {*cameras, WHEELS}) > 1
        for rank, (name, camera) in enumerate(cameras.items()):
            if has_stand_in and name in increments and camera.latest:
                stated = increments[name].covariance / length_s / (camera.latest.interval_s or 1)
                is_near = camera.sees_one_near_surface
                possible[name] = faults.camera_faults(speed, spin, stated, is_near, rank == 0)
        if rolled := increments.get(WHEELS):
            stand_still = sum(sizes(rolled.vector)) < _STILL_M_PER_S * length_s
            possible[WHEELS] = faults.wheel_faults(speed, spin, stand_still)
        if gyro := self.gyro:
            felt = math.hypot(*gyro.turn_rad) / length_s
            possible[GYRO] = faults.gyro_faults(felt, spin, gyro.is_constant, gyro_is_proven)
        return [possible.get(sensor, []) for sensor in increments]


def gather_evidence(
    epochs: list[Epoch],
    before: Epoch,
    cameras: Mapping[str, MountedCamera],
    imu: Imu,
    wheels: Wheels,
    left_out: Collection[str],
) -> Evidence:
    """`before` is RAMP_S before the first of `epochs`, which give the calibration."""
    state, start_s, end_s = epochs[0].state, epochs[0].stamp_s, epochs[-1].stamp_s
    length_s, gyro = end_s - start_s, imu.read_gyro(start_s, end_s)
    said = {name: camera.read(start_s, end_s) for name, camera in cameras.items()}
    if rolled := wheels.read(start_s, end_s):
        said[WHEELS] = wheel_update.calibrated(state, rolled)
    if not any(said.values()):
        return Evidence(start_s, end_s, [], {}, None)
    if gyro:  # The other sensors' increments are plain sums.
        gyro = gyro._replace(turn_rad=gyro.turn_rad - gyro.coning_rad)
        said[GYRO] = gyro_update.calibrated(state, gyro, length_s)
    is_felt = all(epoch.felt for epoch in epochs)
    said[ACCELEROMETER if is_felt else INERTIA] = _by_inertia(epochs, is_felt)
    increments = {name: each for name, each in said.items() if each and name not in left_out}

    speed, spin = _largest_claims(increments, length_s)
    slack = _SLACK**2 + (_TIMING_S * (epochs[-1].state.twist - state.twist)) ** 2
    slack += (_SLACK_SHARES * length_s * np.repeat([speed + spin / 4, spin], 3)) ** 2
    ramp = (state.twist - before.state.twist) * min(length_s / RAMP_S, 1) * (not before.is_held)
    offsets_s = {GYRO: 2 * imu.clock.sigma_s, WHEELS: 2 * wheels.clock.sigma_s}
    witnesses = []
    for name, (vector, covariance) in increments.items():
        covariance = covariance + np.diag(slack + (ramp * offsets_s.get(name, 0)) ** 2)
        witnesses.append(Witness(name, vector / length_s, covariance / length_s**2))
    return Evidence(start_s, end_s, witnesses, increments, gyro)


def _largest_claims(increments: Mapping[str, Increment], length_s: float) -> tuple[float, float]:
    """The speed and the rate of turn, by any sensor but the gyro."""
    claims = [
        (0.0, 0.0),
        *(sizes(each.vector) for name, each in increments.items() if name != GYRO),
    ]
    distances_m, angles_rad = zip(*claims, strict=True)
    return max(distances_m) / length_s, max(angles_rad) / length_s


def _by_inertia(epochs: list[Epoch], is_felt: bool) -> Increment | None:
    """How far the base would go from its velocity at the start, by the accelerometer if any."""
    state, end_s = epochs[0].state, epochs[-1].stamp_s
    part, length_s = IMU_VELOCITY if is_felt else VELOCITY, end_s - epochs[0].stamp_s
    vector, variance, covariance = np.zeros(6), 0.0, np.eye(6) * UNMEASURED_VARIANCE
    if epochs[0].is_held:
        # Wheels that spin against a wall must not come back just because nothing else is left.
        covariance[:3, :3] = np.eye(3) * (_HELD_SIGMA_M_PER_S * length_s) ** 2
        return Increment(vector, covariance) if is_felt and epochs[-1].is_held else None
    vector[:3] = state.mean[part] * length_s
    for before, epoch in pairwise(epochs if is_felt else []):
        if epoch.felt and (interval_s := epoch.state_s - before.state_s):
            vector[:3] += epoch.felt.mean_gain_m_per_s * interval_s
            vector[:3] += epoch.felt.gain_m_per_s * (end_s - epoch.stamp_s)
            variance += epoch.felt.variance * (end_s - before.stamp_s) ** 2
    # The twist at the start is a mean, and so is half a step old.
    unknown = _USUAL_ACCELERATION_M_PER_S2 * (
        1 + (epochs[1].stamp_s - epochs[0].stamp_s) / length_s
    )
    if is_felt:
        unknown = math.hypot(state.sigma(GRAVITY), state.sigma(ACCELEROMETER_BIAS))
    covariance[:3, :3] = state.covariance[part, part] * length_s**2
    covariance[:3, :3] += np.eye(3) * (variance + (unknown * length_s**2 / 2) ** 2)
    return Increment(vector, covariance)
