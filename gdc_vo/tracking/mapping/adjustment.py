"""Solves for a view's pose together with how it moved while it was exposed.

With a rolling shutter, a wrong velocity bends the image and so biases the pose. The mean velocity
since the previous view is only a prior: a hand accelerates, and stamps jitter. docs/tracker.md
has the equations.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.refinement import DAMPING, solve_rows
from gdc_vo.tracking.placement import Placement
from gdc_vo.tracking.prediction import Prediction
from gdc_vo.tracking.rows import Rows

# A small motion of the points, then a change of the velocity.
_UNKNOWNS = 12
# In standard deviations. The first round must still hear what a rough start leaves far off.
_KERNEL_WIDTHS = (8.0, 6.0, 5.0)
_ACCELERATION_RAD_PER_S2 = 1.5
_INTERVAL_ERROR_SHARE = 0.06
_MIN_SPIN_SIGMA_RAD_PER_S, _MAX_SPIN_SIGMA_RAD_PER_S = 1e-3, 0.4
_GYRO_SIGMA_RAD_PER_S = 0.05
# A camera's speed changes about as much as that of a point this far from its axis of rotation.
_LEVER_M = 0.15
_VELOCITY_SCALES = np.array([1 / _LEVER_M] * 3 + [1.0] * 3)
_EACH = np.arange(6)


class Measurements(NamedTuple):
    """All that a view measured of the map."""

    rows: Rows
    """Those of the colour image, then those of the depth image."""
    phases: Array
    colour_count: int
    trust: Array
    from_depth_alone: bool


class Adjustment(NamedTuple):
    """The solution, and the system that it solves."""

    correction: Array
    """The 4 x 4 motion to apply to the points."""
    covariance: Array
    prior_share: Array
    """6 x 6: how much of an error in the prediction stays in the pose. Near zero, as a rule."""
    velocity: Array
    residuals: Array
    rows: Rows
    """The derivatives by all unknowns, and the residuals before."""
    prior: Array


def adjust(
    placed: Placement, prediction: Prediction, measured: Measurements, roughness: float = 1.0
) -> Adjustment:
    """`roughness` widens the kernel, for a start that may be far off."""
    view, split = placed.view, measured.colour_count
    times_s = np.concatenate(
        [view.colour_times_s(measured.phases[:split]), view.depth_times_s(measured.phases[split:])]
    )
    rows = Rows(np.empty((_UNKNOWNS + 1, len(times_s))))
    rows.by_motion[:], rows.residuals[:] = measured.rows.by_motion, measured.rows.residuals
    np.multiply(rows.by_motion, -times_s, out=rows.derivatives[6:])
    prior, pose_weights = _prior(placed, prediction, measured.from_depth_alone)
    first, *others = (width * roughness for width in _KERNEL_WIDTHS)
    # Proven points go first: a few new ones on something near that moves would outweigh them.
    start = solve_rows(rows.buffer, (first,), np.square(np.square(measured.trust)), prior).step
    step, covariance, residuals = solve_rows(
        rows.buffer, tuple(others), measured.trust, prior, start
    )
    # What is reported owes nothing to the camera's habits, which it may break at any time.
    information = cv2.invert(covariance, flags=cv2.DECOMP_CHOLESKY)[1]
    jerk_weights = np.minimum(pose_weights, 1 / prediction.sigmas)
    information[_EACH, _EACH] += jerk_weights * jerk_weights - pose_weights * pose_weights
    covariance = cv2.invert(information, flags=cv2.DECOMP_CHOLESKY)[1]
    return Adjustment(
        rigid.from_vector(step[:6]),
        covariance,
        covariance * np.square(jerk_weights),
        placed.velocity + step[6:],
        residuals,
        rows,
        prior,
    )


def _prior(
    placed: Placement, prediction: Prediction, from_depth_alone: bool
) -> tuple[Array, Array]:
    """Normal equations that hold the pose near the prediction, and the velocity near the mean,
    which itself follows the pose. Also the weights of the pose's part."""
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

    offset, surprise = prediction.offset(placed), prediction.surprise(placed)
    pose_weights = 1 / (prediction.usual_sigmas * max(1.0, surprise))

    rows = Rows(np.zeros((_UNKNOWNS + 1, 12)))
    rows.derivatives[_EACH, _EACH], rows.derivatives[_EACH + 6, _EACH] = by_pose, weights
    rows.derivatives[_EACH, _EACH + 6] = pose_weights
    rows.residuals[:6] = weights * (placed.velocity - expected)
    rows.residuals[6:] = pose_weights * offset
    prior: Array = rows.derivatives.dot(rows.buffer.T)
    prior[_EACH, _EACH] += DAMPING
    return prior, pose_weights
