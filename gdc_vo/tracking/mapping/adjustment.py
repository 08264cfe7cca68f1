"""Solves for a view's pose together with how it moved while it was exposed.

With a rolling shutter, a wrong velocity bends the image and so biases the pose. The mean velocity
since the previous view is only a prior: a hand accelerates, and stamps jitter. docs/tracker.md
has the equations.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.refinement import DAMPING, robust_weights, solve_rows
from gdc_vo.tracking.mapping.linearisation import Linearisation
from gdc_vo.tracking.motion.posed_view import PosedView
from gdc_vo.tracking.motion.prediction import Prediction

# A small motion of the points, then a change of the velocity.
_UNKNOWNS = 12
# In standard deviations. The first round must still hear what a rough start leaves far off.
_KERNEL_WIDTHS, _SEARCHING_WIDTHS = (8.0, 6.0, 5.0), (100.0, 30.0, 10.0)
# Where the kernel passes less of their information, measurements contradict the pose.
_MIN_SUPPORT = 0.3
_BLIND_SHARE = 0.35
_ACCELERATION_RAD_PER_S2 = 1.5
_INTERVAL_ERROR_SHARE = 0.06
_MIN_SPIN_SIGMA_RAD_PER_S, _MAX_SPIN_SIGMA_RAD_PER_S = 1e-3, 0.4
_GYRO_SIGMA_RAD_PER_S = 0.05
# A camera's speed changes about as much as that of a point 15 cm from its axis of rotation.
_VELOCITY_SCALES = np.array([1 / 0.15] * 3 + [1.0] * 3)
_EACH = np.arange(6)


class Measurements(NamedTuple):
    """All that a view measured of the map."""

    linearised: Linearisation
    """The landmarks' pixels, their depths, and then the surfels."""
    phases: Array
    landmark_count: int
    trust: Array
    independence: float
    """The share of their information that is left, since neighbours share their errors."""
    from_depth_alone: bool


class Adjustment(NamedTuple):
    """The solution, and the system that it solves."""

    correction: Array
    """The 4 x 4 motion to apply to the points."""
    covariance: Array
    information: Array
    """Of the pose, without its prior."""
    unseen_share: Array
    """6 x 6: how much of an error in the prediction stays in the pose. Near zero, as a rule."""
    partly_blind: bool
    """Whether the prediction carries the pose along some direction."""
    velocity: Array
    residuals: Array
    linearised: Linearisation
    """The derivatives by all unknowns, and the residuals before."""
    prior: Array


class _Problem(NamedTuple):
    linearised: Linearisation
    velocity_prior: Array
    prediction: Prediction
    offset: Array

    def residuals(self, step: Array) -> Array:
        return np.asarray(
            self.linearised.residuals + np.einsum("i,in->n", step, self.linearised.jacobian)
        )

    def prior(self, step: Array) -> Array:
        information = self.prediction.information(self.offset + step[:6])
        prior = self.velocity_prior.copy()
        prior[:6, :6] += information
        prior[:6, -1] += information.dot(self.offset)
        return prior

    def solve(self, step: Array, widths: Sequence[float], trust: Array) -> Array:
        for width in widths:
            weights = trust * robust_weights(self.residuals(step), width)
            normal = (self.linearised.jacobian * weights).dot(
                self.linearised.buffer.T
            ) + self.prior(step)
            step = -cv2.solve(normal[:, :-1], normal[:, -1:], flags=cv2.DECOMP_CHOLESKY)[1][:, 0]
        return step

    def support(self, step: Array, part: slice, width: float) -> float:
        """The share of the part's information that the kernel passes, along the direction where
        that is least. Below a third of _MIN_SUPPORT, one contradiction is as bad as another."""
        weights = robust_weights(self.residuals(step)[part], width)
        if np.count_nonzero(weights < _MIN_SUPPORT) < 3:
            return 1.0
        jacobian, prior = self.linearised.by_motion[:, part], np.diag(self.prediction.sigmas**-2)
        whitening = np.linalg.inv(np.linalg.cholesky(jacobian.dot(jacobian.T) + prior))
        passed = whitening.dot((jacobian * weights).dot(jacobian.T) + prior).dot(whitening.T)
        return max(float(cv2.eigen(passed)[1][-1, 0]), _MIN_SUPPORT / 3)

    def checked_by_shape(
        self, step: Array, split: int, widths: Sequence[float], trust: Array
    ) -> Array:
        """The kernel drops the few surfels that alone oppose a slide. If they contradict the pose,
        the shape starts another, which wins if texture and shape together support it far more."""
        texture, shape = slice(split), slice(split, None)
        if (by_shape := self.support(step, shape, widths[-1])) > _MIN_SUPPORT:
            return step
        rows = np.vstack([self.linearised.by_motion[:, shape], self.residuals(step)[shape]])
        near = np.eye(6, 7) / np.square(self.prediction.sigmas[:, None])
        shift = solve_rows(rows, _SEARCHING_WIDTHS, trust[shape], near).step
        rival = self.solve(step + np.pad(shift, (0, 6)), widths, trust)
        theirs = self.support(rival, shape, widths[-1]) * self.support(rival, texture, widths[-1])
        return rival if theirs > 2 * by_shape * self.support(step, texture, widths[-1]) else step


def adjust(
    placed: PosedView, prediction: Prediction, measured: Measurements, roughness: float = 1.0
) -> Adjustment:
    """`roughness` widens the kernel, for a start that may be far off."""
    view, split = placed.view, 2 * measured.landmark_count
    times_s = np.concatenate(
        [view.colour_times_s(measured.phases[:split]), view.depth_times_s(measured.phases[split:])]
    )
    linearised = Linearisation(np.empty((_UNKNOWNS + 1, len(times_s))))
    linearised.by_motion[:] = measured.linearised.by_motion
    linearised.residuals[:] = measured.linearised.residuals
    np.multiply(linearised.by_motion, -times_s, out=linearised.jacobian[6:])
    velocity_prior = _velocity_prior(placed, prediction, measured.from_depth_alone)
    problem = _Problem(linearised, velocity_prior, prediction, prediction.offset(placed))

    first, *others = (width * roughness for width in _KERNEL_WIDTHS)
    trust = measured.trust * measured.independence
    # Proven points go first: a few new ones on something near that moves would outweigh them.
    step = problem.solve(np.zeros(_UNKNOWNS), [first], trust * measured.trust**3)
    step = problem.solve(step, others, trust)
    step = problem.checked_by_shape(step, 3 * measured.landmark_count, others, trust)

    residuals = problem.residuals(step)
    weighted = linearised.jacobian * (trust * robust_weights(residuals, others[-1]))
    normal = weighted.dot(linearised.jacobian.T) + velocity_prior[:, :-1]
    by_velocity = cv2.invert(normal[6:, 6:], flags=cv2.DECOMP_CHOLESKY)[1]
    information = normal[:6, :6] - normal[:6, 6:].dot(by_velocity).dot(normal[6:, :6])
    # What is reported owes nothing to the usual acceleration, which the camera may exceed.
    covariance = cv2.invert(information + np.diag(prediction.sigmas**-2))[1]
    unseen = never_seen = prediction.unseen_share(information)
    if measured.independence < 1:  # Shared errors make a direction noisy, and not unseen.
        never_seen = prediction.unseen_share(information / measured.independence)
    return Adjustment(
        rigid.from_vector(step[:6]),
        (covariance + covariance.T) / 2,
        information,
        unseen,
        float(never_seen.dot(never_seen).trace()) > _BLIND_SHARE,
        placed.velocity + step[6:],
        residuals,
        linearised,
        problem.prior(step),
    )


def _velocity_prior(placed: PosedView, prediction: Prediction, from_depth_alone: bool) -> Array:
    """Normal equations that hold the velocity near the mean, which itself follows the pose."""
    sigma = _ACCELERATION_RAD_PER_S2 * abs(placed.interval_s)
    sigma += _INTERVAL_ERROR_SHARE * math.hypot(*placed.mean_velocity[3:].tolist())
    sigma = min(max(sigma, _MIN_SPIN_SIGMA_RAD_PER_S), _MAX_SPIN_SIGMA_RAD_PER_S)
    weights = _VELOCITY_SCALES / sigma
    by_pose, expected = weights * placed.velocity_per_motion_hz, placed.mean_velocity
    if from_depth_alone:
        # Depth may be taken a whole frame before the stamp. The pose would then be found through
        # a velocity that is itself found from the pose, and the two would swing ever wider.
        previous = prediction.previous
        by_pose, expected = np.zeros(6), (previous.velocity + previous.mean_velocity) / 2
    if (spin_rad_per_s := prediction.hints.spin_rad_per_s) is not None:
        weights[3:], by_pose[3:] = 1 / _GYRO_SIGMA_RAD_PER_S, 0
        expected = np.concatenate([expected[:3], spin_rad_per_s])

    linearised = Linearisation(np.zeros((_UNKNOWNS + 1, 6)))
    linearised.jacobian[_EACH, _EACH], linearised.jacobian[_EACH + 6, _EACH] = by_pose, weights
    linearised.residuals[:] = weights * (placed.velocity - expected)
    prior: Array = linearised.jacobian.dot(linearised.buffer.T)
    prior[_EACH, _EACH] += DAMPING
    return prior
