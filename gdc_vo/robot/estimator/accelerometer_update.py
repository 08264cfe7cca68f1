"""The accelerometer ties one interval's velocity to the next, and so shows gravity too."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.estimator.state import (
    ACCELEROMETER_BIAS,
    GRAVITY,
    IMU_VELOCITY,
    SPIN,
    VELOCITY,
    Measurement,
    State,
)
from gdc_vo.robot.increments import cross_matrix
from gdc_vo.robot.sensors.imu import AccelerometerReading
from gdc_vo.robot.sensors.imu_signal import GRAVITY_M_PER_S2

# The first reading may hold this much acceleration. Gravity's size varies by the second value.
_START_TILT_M_PER_S2, _GRAVITY_SIZE_SIGMA_M_PER_S2 = 3.0, 0.1
# In one second, while the accelerometer is left out. So a wrong gravity cannot keep it out.
_GRAVITY_WALK_M_PER_S2 = 0.05
# How far the velocity at an interval's end may be from its mean, if nothing measured that.
_UNFELT_CHANGE_M_PER_S = 0.2
# A reading that is this uncertain holds an impact.
_IMPACT_M_PER_S = 0.1
_I3 = np.eye(3)


class Prediction(NamedTuple):
    """What the accelerometer alone says of an interval, in the base's axes."""

    mean_gain_m_per_s: Array
    """The base's mean velocity, less the IMU's at the start."""
    gain_m_per_s: Array
    """The IMU's velocity at the end, less that at the start."""
    variance: float


def start_gravity(state: State, reading: AccelerometerReading) -> None:
    """At first, and when it has been lost track of."""
    if state.knows_gravity and state.sigma(GRAVITY) < 2 * _START_TILT_M_PER_S2:
        return
    up = reading.gain_m_per_s / (math.hypot(*reading.gain_m_per_s) + 1e-12)
    along = up[:, None] * up
    covariance = _START_TILT_M_PER_S2**2 * (_I3 - along) + _GRAVITY_SIZE_SIGMA_M_PER_S2**2 * along
    state.set_part(GRAVITY, GRAVITY_M_PER_S2 * (up if up.any() else _I3[2]), covariance)
    state.knows_gravity = True


def with_impact_limited(state: State, reading: AccelerometerReading) -> AccelerometerReading:
    """An impact is too short to be sampled well, but it can do no more than stop the robot."""
    velocity = state.mean[IMU_VELOCITY]
    speed = math.hypot(*velocity)
    if reading.variance < _IMPACT_M_PER_S**2 or speed < _IMPACT_M_PER_S:
        return reading
    braking = -reading.gain_m_per_s.dot(velocity) / speed
    if braking < max(speed, math.sqrt(reading.variance)):
        return reading
    kept = _I3 - velocity[:, None] * velocity * ((1 - speed / braking) / speed**2)
    gain, mean_gain = kept.dot(reading.gain_m_per_s), kept.dot(reading.mean_gain_m_per_s)
    return AccelerometerReading(gain, mean_gain, (speed / 10) ** 2, reading.lever_arm_m)


def measurement(state: State, reading: AccelerometerReading, interval_s: float) -> Measurement:
    """The IMU's mean velocity is that at the start, and what it has gained on average."""
    velocity, jacobian = _imu_velocity(state, reading.mean_gain_m_per_s, interval_s, 0.5)
    of_twist = _at_lever_arm(state, reading.lever_arm_m)
    residual = velocity - of_twist.dot(state.mean)
    return Measurement(residual, of_twist - jacobian, _I3 * (reading.variance / 3))


def propagate(
    state: State, reading: AccelerometerReading, interval_s: float, is_believed: bool
) -> Prediction:
    """Takes the IMU's velocity to the interval's end."""
    start, spin = state.mean[IMU_VELOCITY].copy(), state.mean[SPIN]
    middle, jacobian = _imu_velocity(state, reading.gain_m_per_s, interval_s, 1.0)
    end_from_middle = cv2.Rodrigues(spin * (-interval_s / 2))[0]
    end, jacobian = end_from_middle.dot(middle), end_from_middle.dot(jacobian)
    jacobian[:, SPIN] += cross_matrix(end) * (interval_s / 2)
    mean = (start + end) / 2 + reading.mean_gain_m_per_s - reading.gain_m_per_s / 2
    mean -= cross_matrix(spin).dot(reading.lever_arm_m)
    prediction, variance = Prediction(mean - start, end - start, reading.variance), reading.variance
    if not is_believed:
        jacobian, variance = _at_lever_arm(state, reading.lever_arm_m), _UNFELT_CHANGE_M_PER_S**2
        end = jacobian.dot(state.mean)
    across = jacobian.dot(state.covariance)
    state.mean[IMU_VELOCITY] = end
    state.covariance[IMU_VELOCITY], state.covariance[:, IMU_VELOCITY] = across, across.T
    state.covariance[IMU_VELOCITY, IMU_VELOCITY] = across.dot(jacobian.T) + _I3 * variance
    return prediction


def free_gravity(state: State, interval_s: float) -> None:
    state.covariance[GRAVITY, GRAVITY] += _I3 * (_GRAVITY_WALK_M_PER_S2**2 * interval_s)


def _imu_velocity(
    state: State, gain_m_per_s: Array, interval_s: float, share: float
) -> tuple[Array, Array]:
    """After that share of the interval, in the axes that the base has halfway; and its Jacobian."""
    mean, time_s = state.mean, interval_s * share
    middle_from_start = cv2.Rodrigues(mean[SPIN] * (-interval_s / 2))[0]
    falling = middle_from_start.dot(mean[IMU_VELOCITY] - mean[GRAVITY] * time_s)
    jacobian = np.zeros((3, state.size))
    jacobian[:, IMU_VELOCITY], jacobian[:, GRAVITY] = middle_from_start, middle_from_start * -time_s
    jacobian[:, ACCELEROMETER_BIAS] = _I3 * -time_s
    jacobian[:, SPIN] = cross_matrix(falling * (interval_s / 2))
    return falling + gain_m_per_s - mean[ACCELEROMETER_BIAS] * time_s, jacobian


def _at_lever_arm(state: State, lever_arm_m: Array) -> Array:
    """The matrix that takes the state to the mean velocity of that point."""
    jacobian = state.identity[VELOCITY].copy()
    jacobian[:, SPIN] = cross_matrix(-lever_arm_m)
    return jacobian
