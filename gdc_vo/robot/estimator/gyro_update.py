"""The gyro measures the rate of turn, but for its bias and its errors of scale."""

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.estimator.state import GYRO_BIAS, GYRO_SCALE, NOISES, SPIN, Measurement, State
from gdc_vo.robot.increments import UNMEASURED_VARIANCE, Increment
from gdc_vo.robot.sensors.imu import GyroReading

# While the bias is thought to have stepped, it walks by this much in one second.
_BIAS_STEP_WALK_RAD_PER_S = 0.2
_ERRORS = slice(GYRO_BIAS.start, GYRO_SCALE.stop)
_I3 = np.eye(3)


def calibrated(state: State, gyro: GyroReading, interval_s: float) -> Increment:
    """With what is known of the gyro's errors taken out, and what is not in the covariance."""
    jacobian = _error_jacobian(state, gyro.turn_rad / interval_s) * interval_s
    vector, covariance = np.zeros(6), np.eye(6) * UNMEASURED_VARIANCE
    vector[3:] = gyro.turn_rad - jacobian.dot(state.mean[_ERRORS])
    of_errors = jacobian.dot(state.covariance[_ERRORS, _ERRORS]).dot(jacobian.T)
    covariance[3:, 3:] = of_errors + _I3 * gyro.variance
    return Increment(vector, covariance)


def measurement(state: State, gyro: GyroReading, interval_s: float) -> Measurement:
    rate = gyro.turn_rad / interval_s
    jacobian = state.identity[SPIN].copy()
    jacobian[:, _ERRORS] = _error_jacobian(state, rate)
    noise = _I3 * (gyro.variance / interval_s**2)
    return Measurement(rate - jacobian.dot(state.mean), jacobian, noise)


def free_bias(state: State, interval_s: float) -> None:
    """The scale may have taken up some of the step, so it is learnt anew too."""
    state.set_part(GYRO_SCALE, 0.0, np.eye(9) * np.square(NOISES["gyro_scale"].start))
    state.covariance[GYRO_BIAS, GYRO_BIAS] += _I3 * (_BIAS_STEP_WALK_RAD_PER_S**2 * interval_s)


def _error_jacobian(state: State, rate: Array) -> Array:
    jacobian = np.eye(3, 12)
    jacobian[0, 3:6] = jacobian[1, 6:9] = jacobian[2, 9:] = rate - state.mean[GYRO_BIAS]
    return jacobian
