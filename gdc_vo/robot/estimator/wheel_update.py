"""The wheels measure the twist, but for their size, their spacing and a veer."""

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.estimator.state import TWIST, WHEEL_ERRORS, Measurement, State
from gdc_vo.robot.increments import Increment, sizes

# Wheels know nothing of roll and pitch. But a robot on them tips by only about this many rad² for
# each m or rad that it moves, and for each second.
_TIPPING_VARIANCE, _TIPPING_VARIANCE_PER_S = 0.05**2, 0.005**2


def calibrated(state: State, rolled: Increment) -> Increment:
    """With what is known of the wheels' errors taken out, and what is not in the covariance."""
    jacobian, errors = _error_jacobian(rolled.vector), WHEEL_ERRORS
    of_errors = jacobian.dot(state.covariance[errors, errors]).dot(jacobian.T)
    return Increment(
        rolled.vector - jacobian.dot(state.mean[errors]), rolled.covariance + of_errors
    )


def measurement(state: State, rolled: Increment, interval_s: float, has_gyro: bool) -> Measurement:
    twist = rolled.vector / interval_s
    jacobian = state.identity[TWIST].copy()
    jacobian[:, WHEEL_ERRORS] = _error_jacobian(twist)
    variances = rolled.covariance.diagonal().copy()
    if not has_gyro:
        variances[3:5] = _TIPPING_VARIANCE * sum(sizes(rolled.vector))
        variances[3:5] += _TIPPING_VARIANCE_PER_S * interval_s
    noise = np.diag(variances / interval_s**2)
    return Measurement(twist - jacobian.dot(state.mean), jacobian, noise)


def _error_jacobian(motion: Array) -> Array:
    jacobian = np.zeros((6, 3))
    jacobian[:2, 0], jacobian[5, 1], jacobian[5, 2] = motion[:2], motion[5], motion[0]
    return jacobian
