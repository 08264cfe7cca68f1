"""Solves for a view's pose together with how it moved while it was exposed.

With a rolling shutter, a wrong velocity bends the image and so biases the pose. The mean velocity
since the previous view is only a prior: a hand accelerates, and stamps jitter.
"""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.refinement import DAMPING, solve_rows
from gdc_vo.tracking.view import View

# A small motion of the points, then a change of the velocity.
_UNKNOWNS = 12
_KERNEL_WIDTHS = (8.0, 6.0, 5.0)
_ACCELERATION_RAD_PER_S2 = 1.5
_INTERVAL_ERROR_SHARE = 0.06
_MIN_SPIN_SIGMA_RAD_PER_S, _MAX_SPIN_SIGMA_RAD_PER_S = 1e-3, 0.4
# A camera's speed changes about as much as that of a point this far from its axis of rotation.
_LEVER_M = 0.15
_VELOCITY_SCALES = np.array([1 / _LEVER_M] * 3 + [1.0] * 3)
_EACH = np.arange(6)


class Measurements(NamedTuple):
    rows: Array
    """As plane_rows gives them: those of the colour image, then those of the depth image."""
    phases: Array
    colour_count: int
    trust: Array


class Adjustment(NamedTuple):
    correction: Array
    """The 4 x 4 motion to apply to the points."""
    covariance: Array
    velocity: Array
    residuals: Array
    rows: Array
    """The derivatives by all unknowns, and the residuals before."""
    prior: Array


def adjust(view: View, measured: Measurements) -> Adjustment:
    by_pose, split = measured.rows[:6], measured.colour_count
    times_s = np.concatenate(
        [view.colour_times_s(measured.phases[:split]), view.depth_times_s(measured.phases[split:])]
    )
    rows = np.empty((_UNKNOWNS + 1, len(times_s)))
    rows[:6], rows[-1] = by_pose, measured.rows[-1]
    np.multiply(by_pose, -times_s, out=rows[6:-1])
    prior = _prior(view)
    # Proven points go first: a few new ones on something near that moves would outweigh them.
    start = solve_rows(rows, _KERNEL_WIDTHS[:1], np.square(np.square(measured.trust)), prior).step
    step, covariance, residuals = solve_rows(rows, _KERNEL_WIDTHS[1:], measured.trust, prior, start)
    return Adjustment(
        rigid.from_vector(step[:6]), covariance, view.velocity + step[6:], residuals, rows, prior
    )


def _prior(view: View) -> Array:
    """Normal equations that hold the velocity near the mean, which itself follows the pose."""
    sigma = _ACCELERATION_RAD_PER_S2 * abs(view.interval_s)
    sigma += _INTERVAL_ERROR_SHARE * math.hypot(*view.mean_velocity[3:].tolist())
    weights = _VELOCITY_SCALES / min(
        max(sigma, _MIN_SPIN_SIGMA_RAD_PER_S), _MAX_SPIN_SIGMA_RAD_PER_S
    )
    rows = np.zeros((_UNKNOWNS + 1, 6))
    rows[_EACH, _EACH], rows[_EACH + 6, _EACH] = weights * view.velocity_per_motion_hz, weights
    rows[-1] = weights * (view.velocity - view.mean_velocity)
    prior: Array = rows[:-1].dot(rows.T)
    prior[_EACH, _EACH] += DAMPING
    return prior
