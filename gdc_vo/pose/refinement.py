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

# Keeps the normal equations solvable when a direction is not observed at all.
DAMPING = 1e-2
_NO_PRIOR = np.eye(6, 7) * DAMPING
_WIDE_WIDTHS = (8.0, 4.0, 4.0)
_NARROW_WIDTHS = (1.0, 1.0)
_PRIOR_SHARE = 0.6
_LATERAL_SIGMA_M = 0.001
_LATERAL_SIGMA_RAD = 0.002


class Refinement(NamedTuple):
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
) -> tuple[Array, Array]:
    """The refined transform and its covariance, with each point far less certain along its ray."""
    moved_m = rigid.apply(transform, points1_m)
    range1_m = np.sqrt(row_dot(points1_m, points1_m)) + 1e-9
    range2_m = np.sqrt(row_dot(points2_m, points2_m)) + 1e-9
    rays1 = (moved_m - transform[:3, 3]) / range1_m[:, None]
    rays2 = points2_m / range2_m[:, None]

    # Three perpendicular planes through each second point; the last lies across its ray.
    mirror = rays2.copy()
    mirror[:, 2] += np.copysign(1.0, rays2[:, 2])
    normals = np.eye(3)[:, None] - mirror.T[:, :, None] * (mirror / np.abs(mirror[:, 2:]))
    variances_m2 = np.square(_LATERAL_SIGMA_M + _LATERAL_SIGMA_RAD * range2_m) + np.square(
        np.einsum("kni,ni->kn", normals, rays1) * depth_sigma_m(range1_m)
    )
    variances_m2[2] += np.square(depth_sigma_m(range2_m))
    normals /= np.sqrt(variances_m2)[..., None]
    rows = plane_rows(
        np.concatenate([moved_m] * 3), normals.reshape(-1, 3), np.concatenate([points2_m] * 3)
    )
    refined = _solve_with_prior(rows, None if prior is None else prior @ rigid.invert(transform))
    return rigid.from_vector(refined.step) @ transform, refined.covariance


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
