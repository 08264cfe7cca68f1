"""What the wheels and the IMU make of the true motion."""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.simulation.course.drive import STEP_S, Drive, rotations_about

GRAVITY_M_PER_S2 = 9.80665
# For one sample at 200 Hz, as a consumer IMU has them on a running robot.
GYRO_SIGMA_RAD_PER_S = 0.003
ACCELEROMETER_SIGMA_M_PER_S2 = 0.05
_GYRO_WALK_RAD_PER_S_PER_ROOT_S = 3e-5
_TRACK_M = 0.4
_SLIP_FROM_M_PER_S = 0.7
_WHEEL_SIGMA_M_PER_ROOT_M = 0.001


class ImuLog(NamedTuple):
    """(N, 3) readings in the IMU's frame, at the drive's stamps."""

    spin_rad_per_s: Array
    acceleration_m_per_s2: Array
    true_gyro_bias_rad_per_s: Array


class WheelLog(NamedTuple):
    """(N, 4, 4) poses at the drive's stamps, and when the wheels slipped."""

    wheels_from_base: Array
    slips_s: list[tuple[float, float]]


def measure_imu(drive: Drive, base_from_imu: Array, rng: np.random.Generator) -> ImuLog:
    poses = drive.world_from_base(drive.stamps_s) @ base_from_imu
    imu_from_world = poses[:, :3, :3].transpose(0, 2, 1)
    skew = imu_from_world @ np.gradient(poses[:, :3, :3], STEP_S, axis=0)
    spin = skew[:, [2, 0, 1], [1, 2, 0]]
    force = np.gradient(np.gradient(poses[:, :3, 3], STEP_S, axis=0), STEP_S, axis=0)
    force = (imu_from_world @ (force + [0, 0, GRAVITY_M_PER_S2])[..., None])[..., 0]

    walk = rng.normal(0, _GYRO_WALK_RAD_PER_S_PER_ROOT_S * math.sqrt(STEP_S), spin.shape)
    bias = _either_sign(0.005, 0.02, rng, 3) + walk.cumsum(axis=0)
    spin = spin * rng.uniform(0.997, 1.003, 3) + rng.normal(bias, GYRO_SIGMA_RAD_PER_S)
    force += rng.normal(rng.uniform(-0.04, 0.04, 3), ACCELEROMETER_SIGMA_M_PER_S2, force.shape)
    return ImuLog(spin, force, bias)


def measure_wheels(drive: Drive, rng: np.random.Generator) -> WheelLog:
    """The wheels' size and spacing are a little off, and three times they spin for a moment."""
    forward_m = np.diff(drive.distances_m, prepend=0)
    turn_rad = np.diff(drive.angles_rad[:, 2], prepend=0)
    rolled_m = forward_m + np.outer([-0.5, 0.5], _TRACK_M * turn_rad)
    size_error, mismatch, track_error = _either_sign(
        np.array([0.01, 0.0002, 0.01]), np.array([0.02, 0.0006, 0.03]), rng, 3
    )
    rolled_m *= 1 + size_error + np.array([[-mismatch], [mismatch]])
    rolled_m += rng.normal(0, _WHEEL_SIGMA_M_PER_ROOT_M * np.sqrt(np.abs(rolled_m)))

    slips_s = []
    # Both wheels slip twice, and one alone once, which also turns the heading.
    excesses = rng.permutation([[0.6, 0.6], [0.4, 0.4], rng.permutation([0.15, 0]).tolist()])
    cruising_s = drive.stamps_s[forward_m > STEP_S * _SLIP_FROM_M_PER_S]
    for third, excess in enumerate(excesses):
        start_s = float(cruising_s[int(len(cruising_s) * (third + rng.uniform(0.2, 0.8)) / 3)])
        end_s = start_s + rng.uniform(0.6, 1.1)
        rolled_m[:, (drive.stamps_s > start_s) & (drive.stamps_s <= end_s)] *= 1 + excess[:, None]
        slips_s.append((start_s, end_s))

    turn_rad = (rolled_m[1] - rolled_m[0]) / (_TRACK_M * (1 + track_error))
    yaw_rad = turn_rad.cumsum()
    places_m = (rolled_m.mean(axis=0) * np.exp(1j * (yaw_rad - turn_rad / 2))).cumsum()
    poses = rotations_about(2, yaw_rad)
    poses[:, 0, 3], poses[:, 1, 3] = places_m.real, places_m.imag
    return WheelLog(poses, slips_s)


def _either_sign(
    low: "float | Array", high: "float | Array", rng: np.random.Generator, count: int
) -> Array:
    return np.asarray(rng.uniform(low, high, count) * rng.choice([-1, 1], count))
