"""Robust least squares for a pose.

Every measurement is put as "this point lies on that plane": a pixel is two planes through its
ray, a depth is a plane across it, and a surface is its tangent plane. One solver serves all.
"""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, row_cross, row_dot
from gdc_vo.geometry.depth import depth_sigma_m

# Keeps the normal equations solvable when a direction is not observed at all. As a prior, it
# is a standard deviation of 10 m and 10 rad, which no measurement notices.
DAMPING = 1e-2
_NO_PRIOR = np.eye(6, 7) * DAMPING
# Robust kernels, in standard deviations, one for each round. RANSAC's pose may be several off.
_WIDE_WIDTHS = (8.0, 4.0, 4.0)
# A good prediction is within the noise already, so the kernel need not reach beyond it.
_NARROW_WIDTHS = (1.0, 1.0)
# The fit from the prediction is kept if it has this share of the support that the other has.
_PRIOR_SHARE = 0.6
# A feature is found again to about a pixel, at a focal length of 500 px, and a millimetre.
_LATERAL_SIGMA_M = 0.001
_LATERAL_SIGMA_RAD = 0.002
_AXES = np.eye(3)[:, :, None]


class Fit(NamedTuple):
    """A refined transform, with the covariance of a small motion after it."""

    transform: Array
    covariance: Array


class Refinement(NamedTuple):
    """The solution of one linearised problem."""

    step: Array
    """The small motion to apply to the points, then any other unknowns."""
    covariance: Array
    """Of that motion."""
    residuals: Array
    """In standard deviations, after the step."""


def plane_rows(points_m: Array, normals_per_m: Array, on_plane_m: Array) -> Array:
    """(7, N): six derivatives by the motion, and the residual.

    A normal's length is one over the standard deviation along it.
    """
    rows = np.empty((7, len(points_m)))
    rows[:3], rows[3:6] = normals_per_m.T, row_cross(points_m, normals_per_m).T
    rows[6] = row_dot(normals_per_m, points_m - on_plane_m)
    return rows


def robust_weights(residuals: Array, width: float) -> Array:
    """Geman-McClure: the pull of a residual fades beyond the width, so moving things lose it."""
    weights: Array = np.square(width * width / (width * width + residuals * residuals))
    return weights


def solve_rows(
    rows: Array,
    kernel_widths: tuple[float, ...],
    trust: "Array | float" = 1.0,
    prior: Array = _NO_PRIOR,
    start: "Array | None" = None,
) -> Refinement:
    """Reweighted least squares, one round for each width (in standard deviations).

    `trust` weighs the rows, `prior` is added to the normal equations, and `start` is a first
    guess of the unknowns.
    """
    derivatives = rows[:-1]
    residuals = rows[-1] if start is None else rows[-1] + np.einsum("i,in->n", start, derivatives)
    for width in kernel_widths:
        normal = (derivatives * (trust * robust_weights(residuals, width))).dot(rows.T) + prior
        covariance = cv2.invert(normal[:, :-1], flags=cv2.DECOMP_CHOLESKY)[1]
        step = -covariance.dot(normal[:, -1])
        residuals = rows[-1] + np.einsum("i,in->n", step, derivatives)
    return Refinement(step, (covariance[:6, :6] + covariance[:6, :6].T) / 2, residuals)


def refine_matches(
    transform: Array, points1_m: Array, points2_m: Array, prior: "Array | None" = None
) -> Fit:
    """Fits the transform to matches that all agree with it. A `prior` is a second start."""
    rows = match_rows(transform, points1_m, points2_m)
    refined = _solve_with_prior(rows, None if prior is None else prior @ rigid.invert(transform))
    return Fit(rigid.from_vector(refined.step) @ transform, refined.covariance)


def match_rows(transform: Array, points1_m: Array, points2_m: Array) -> Array:
    """As `plane_rows`, in three blocks of N. Each point is far less certain along its ray."""
    # Coordinates come first in every array here, which makes NumPy's calls fewer and cheaper.
    turned_m, seen_m = transform[:3, :3].dot(points1_m.T), points2_m.T
    both_m = np.array([turned_m, seen_m])
    ranges_m = np.sqrt(np.einsum("vin,vin->vn", both_m, both_m)) + 1e-9
    rays1, rays2 = both_m / ranges_m[:, None]
    along1_m, along2_m = depth_sigma_m(ranges_m)
    lateral_m = _LATERAL_SIGMA_M + _LATERAL_SIGMA_RAD * ranges_m[1]

    # Three perpendicular planes through each second point; the last lies across its ray.
    rays2[2] += np.copysign(1.0, rays2[2])
    rows = np.empty((7, 3, len(points1_m)))
    normals = np.subtract(_AXES, rays2[:, None] * (rays2 / np.abs(rays2[2])), out=rows[:3])
    normals /= np.array([lateral_m, lateral_m, np.hypot(lateral_m, along2_m)])
    # The first point's depth errs along its own ray, so the planes give way in that direction.
    noise1 = np.einsum("ikn,in->kn", normals, rays1 * along1_m)
    variances = 1 + np.einsum("kn,kn->n", noise1, noise1)
    give = noise1 / (variances + np.sqrt(variances))
    normals -= np.einsum("kn,ikn->in", noise1, normals)[:, None] * give

    moved_m = turned_m + transform[:3, 3:]
    (x, y, z), (nx, ny, nz) = moved_m, normals
    rows[3], rows[4], rows[5] = y * nz - z * ny, z * nx - x * nz, x * ny - y * nx
    rows[6] = np.einsum("ikn,in->kn", normals, moved_m - seen_m)
    return rows.reshape(7, -1)


def _solve_with_prior(rows: Array, predicted: "Array | None") -> Refinement:
    """Something that moves slowly passes RANSAC's tolerance, and draws a wide kernel to a
    compromise. From a good prediction, a narrow kernel stays with the background."""
    if predicted is None:
        return solve_rows(rows, _WIDE_WIDTHS)
    narrow = solve_rows(rows, _NARROW_WIDTHS, start=rigid.to_vector(predicted))
    support = _support(narrow)
    if support > _PRIOR_SHARE:
        return narrow
    wide = solve_rows(rows, _WIDE_WIDTHS)
    return narrow if support > _PRIOR_SHARE * _support(wide) else wide


def _support(fit: Refinement) -> float:
    """From 0 to 1. Each match is judged by its two planes along the ray, the precise ones."""
    along_x, along_y, _ = fit.residuals.reshape(3, -1)
    return float(robust_weights(np.hypot(along_x, along_y), _NARROW_WIDTHS[-1]).sum()) / len(
        along_x
    )
