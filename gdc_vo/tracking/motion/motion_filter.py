"""A Kalman filter of the camera's pose and velocity, which learns its process noise.

A robot keeps its velocity far better than a hand does, and a noisy depth should not make either
seem to shake.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.motion.mean_velocity import MeanVelocity
from gdc_vo.tracking.motion.posed_view import MIN_INTERVAL_S, FilterState, PosedView
from gdc_vo.tracking.motion.prediction import JERK_SIGMAS, Hints, Prediction

# A brisk hand, in m/s² and rad/s².
_HARDEST_ACCELERATIONS = np.array([8.0] * 3 + [20.0] * 3)
# Stamps jitter, and wheels slip, by about this share of a step.
_STEP_SHARE = 0.25
_MIN_SIGMA = 0.001
# A velocity that nothing confirms fades in this time, and says nothing beyond it.
_MEMORY_S = 1.0
# The usual acceleration is learnt over some 20 frames, as a share of the hardest.
_LEARNING_RATE, _MIN_SHARE = 0.05, 0.03
_EACH = np.arange(6)


class MotionFilter:
    """Each view carries its own state. The process noise is the camera's, and outlasts a loss."""

    def __init__(self) -> None:
        self._variance_shares = np.full(2, 0.25)  # In translation, then in rotation.
        self._mean_velocity = MeanVelocity()

    def predict(self, previous: PosedView, stamp_s: float, hints: Hints) -> Prediction:
        interval_s = stamp_s - previous.view.stamp_s
        velocity, covariance = previous.filtered or (previous.mean_velocity, np.zeros((12, 12)))
        is_on_wheels = self._mean_velocity.is_kept
        if is_on_wheels and previous.view.is_relief:
            velocity = np.concatenate([self._mean_velocity.m_per_s, velocity[3:]])
        motion = rigid.from_vector(velocity * interval_s) if hints.motion is None else hints.motion
        sizes = np.array([rigid.distance_m(motion), rigid.rotation_angle_rad(motion)]).repeat(3)
        if hints.rotation is not None:
            motion = rigid.compose(hints.rotation, motion[:3, 3])
        horizon_s = math.copysign(min(max(abs(interval_s), MIN_INTERVAL_S), _MEMORY_S), interval_s)
        sigmas = _HARDEST_ACCELERATIONS * horizon_s**2 + _STEP_SHARE * sizes + _MIN_SIGMA
        usual = sigmas * np.sqrt(self._variance_shares).repeat(3) if previous.filtered else sigmas

        transition = np.eye(12)
        transition[_EACH, _EACH + 6] = horizon_s * (hints.motion is None)
        covariance = transition.dot(covariance).dot(transition.T)
        state = FilterState(velocity, covariance + _process_noise(usual * usual, 1 / horizon_s))
        return Prediction(
            previous,
            previous.world_from_camera @ motion,
            sigmas,
            usual,
            state,
            hints,
            is_on_wheels or hints.motion is not None,
        )

    def update(
        self, prediction: Prediction, found: PosedView, information: Array, unseen_share: Array
    ) -> PosedView:
        """`information` is the view's own, of a pose which already has the prior in it."""
        if not found.velocity_per_motion_hz:
            return found
        self._mean_velocity.learn(found)
        innovation, (velocity, covariance) = -prediction.offset(found), prediction.filtered
        jerks = prediction.jerks(innovation)
        covariance = covariance + _process_noise(jerks, found.velocity_per_motion_hz)
        by_prior = cv2.invert(covariance[:6, :6])[1]
        gain, posterior = covariance[:, :6].dot(by_prior), cv2.invert(by_prior + information)[1]
        explained = covariance[:6, :6] - posterior
        covariance = covariance - gain.dot(explained).dot(gain.T)
        change = gain[6:].dot(innovation)
        velocity = velocity + change - np.linalg.matrix_power(unseen_share, 8).dot(change)
        if prediction.hints.motion is not None:
            velocity = found.mean_velocity
        fading = math.expm1(-abs(found.interval_s) / _MEMORY_S)

        # The acceleration that was found, less what was expected: zero if the view shows none.
        excess = np.square(by_prior.dot(innovation))
        excess -= by_prior.dot(explained).dot(by_prior).diagonal()
        growth = np.where(jerks > 0, JERK_SIGMAS**2, excess * np.square(prediction.usual_sigmas))
        rate = _LEARNING_RATE * (not (prediction.is_on_wheels and found.view.is_relief))
        self._variance_shares *= 1 + rate * growth.reshape(2, 3).mean(axis=1)
        self._variance_shares = np.minimum(np.maximum(self._variance_shares, _MIN_SHARE**2), 1)

        # The map grows from each pose, so the pose is never far off in it, however far both drift.
        kept = np.ones(12)
        kept[:6] = np.minimum(1, prediction.sigmas / (2 * np.sqrt(posterior.diagonal())))
        covariance = (covariance + covariance.T) * np.outer(kept, kept / 2)
        state = FilterState(velocity + fading * unseen_share.dot(velocity), covariance)
        return replace(found, filtered=state)


def _process_noise(pose_variances: Array, per_s: float) -> Array:
    """An acceleration changes the pose and the velocity together."""
    noise = np.zeros((12, 12))
    noise[_EACH, _EACH], noise[_EACH + 6, _EACH + 6] = pose_variances, pose_variances * per_s**2
    noise[_EACH, _EACH + 6] = noise[_EACH + 6, _EACH] = pose_variances * per_s
    return noise
