"""Dead reckoning over the moment since the last frame, at half the cost of a step of the filter."""

import copy
from collections.abc import Collection

import numpy as np

from gdc_vo.robot.estimator import gyro_update, wheel_update
from gdc_vo.robot.estimator.state import (
    ACCELEROMETER_BIAS,
    GRAVITY,
    IMU_VELOCITY,
    SPIN,
    TWIST,
    VELOCITY,
)
from gdc_vo.robot.estimator.step import Epoch, Readings
from gdc_vo.robot.faults import ACCELEROMETER, GYRO, WHEELS
from gdc_vo.robot.increments import cross_matrix, from_increment


def extrapolate(
    before: Epoch, stamp_s: float, readings: Readings, faulty: Collection[str]
) -> Epoch:
    """Each part of the twist is taken from the sensor that knows it best, or else stays."""
    state, interval_s = copy.copy(before.state), stamp_s - before.state_s
    mean = state.mean = state.mean.copy()
    covariance = state.covariance = state.covariance.copy()
    gyro, felt, rolled = readings
    twist, variances = mean[TWIST], state.walk_per_s.diagonal()[TWIST] * interval_s
    if rolled and WHEELS not in faulty:
        vector, axes = wheel_update.calibrated(state, rolled).vector, [0, 1, 5]
        twist[axes], variances[[0, 1, 2, 5]] = vector[axes] / interval_s, 0
    if gyro and GYRO not in faulty:
        mean[SPIN] = gyro_update.calibrated(state, gyro, interval_s).vector[3:] / interval_s
        variances[3:] = 0
    if felt and ACCELEROMETER in before.used and WHEELS not in before.used:
        gain = felt.gain_m_per_s - (mean[GRAVITY] + mean[ACCELEROMETER_BIAS]) * interval_s
        turning = cross_matrix(mean[SPIN])
        mean[VELOCITY] = mean[IMU_VELOCITY] + gain / 2 - turning.dot(felt.lever_arm_m)
        mean[IMU_VELOCITY] += gain - turning.dot(mean[IMU_VELOCITY]) * interval_s
        mean[GRAVITY] -= turning.dot(mean[GRAVITY]) * interval_s
        variances[:3] = felt.variance
    covariance[TWIST, TWIST] += np.diag(variances)
    state.world_from_base = state.world_from_base.dot(from_increment(twist * interval_s))
    return before._replace(stamp_s=stamp_s, frame=None, state=state, state_s=stamp_s)
