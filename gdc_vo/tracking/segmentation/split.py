"""Tests whether a fit is a compromise between two groups of landmarks that move differently.

One pose can fit a still deck and a moving room to a pixel or two while it is centimetres off, so
that no landmark is an outlier. But a pose for each of the two then fits far better.
"""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median
from gdc_vo.pose.refinement import robust_weights
from gdc_vo.tracking.mapping.fit import MapFit
from gdc_vo.tracking.segmentation.groups import move_apart

_MIN_GROUP = 8
# On real recordings of still scenes, a second pose seldom takes off more than a third of the cost.
_PROMISING_SHARE, _CONVINCING_SHARE = 0.7, 0.4
# In standard deviations.
_KERNEL_WIDTH, _CLEAR_MISS = 6.0, 2.5
_ROUNDS = 3
_DAMPING = np.eye(6)


class RigidGroup(NamedTuple):
    """Landmarks that agree on a pose of their own."""

    world_from_camera: Array
    points_m: Array
    travelled_rad: Array
    frames_seen: float


def find_split(fit: MapFit) -> tuple[RigidGroup, RigidGroup] | None:
    seen, count = fit.landmarks, len(fit.landmarks.slots)
    if np.count_nonzero(~seen.on_line) < 3 * _MIN_GROUP:
        return None
    rows = np.empty((7, 2, count))
    rows[:6] = seen.linearised.by_motion.reshape(6, 3, count)[:, :2]
    rows[6] = fit.landmark_residuals.reshape(3, count)[:2]
    misses = np.hypot(*rows[6])
    products = np.einsum("ikn,jkn->nij", rows, rows).reshape(count, 49)
    weights = robust_weights(misses, _KERNEL_WIDTH) * ~seen.on_line

    cuts = _cuts(seen.points_m[:, 2], seen.pixels[:, 0], seen.travelled_px)
    sides, whole = (cuts * weights).dot(products), weights.dot(products)
    costs = [_solve(side)[1] + _solve(whole - side)[1] for side in sides]
    best = int(np.argmin(costs))
    if not costs[best] < _PROMISING_SHARE * whole[-1]:
        return None

    memberships = np.array([cuts[best], ~cuts[best]]) * weights
    for _ in range(_ROUNDS):
        steps = np.array([_solve(side)[0] for side in memberships.dot(products)])
        each = np.hypot(*(np.einsum("gi,ikn->kgn", steps, rows[:6]) + rows[6][:, None]))
        memberships = (each <= each[::-1]) * robust_weights(each, _KERNEL_WIDTH / 2) * ~seen.on_line
    clear = (each[::-1] > np.maximum(_CLEAR_MISS, 3 * each)) & (each < _CLEAR_MISS) & ~seen.on_line
    if clear.sum(axis=1).min() < _MIN_GROUP:
        return None
    if median(each.min(axis=0)) ** 2 > _CONVINCING_SHARE * median(misses) ** 2:
        return None
    gap = rigid.from_vector(steps[0] - steps[1])
    apart_px = np.hypot(
        *fit.placed.view.shifts_px(seen.points_m, rigid.apply(gap, seen.points_m)).T
    )
    if not move_apart(apart_px, seen.travelled_px, *clear):
        return None
    first, second = (
        RigidGroup(
            fit.placed.world_from_camera @ rigid.invert(rigid.from_vector(step)),
            seen.points_m[members],
            seen.travelled_px[members] / fit.placed.view.camera.fx,
            float(seen.frames_seen[members].mean()),
        )
        for members, step in zip(clear, steps, strict=True)
    )
    return first, second


def _cuts(depths_m: Array, columns_px: Array, travelled_px: Array) -> Array:
    """Ways to part the landmarks: near from far, left from right, and fixed from moving."""
    ranked_m, count = np.sort(depths_m), len(depths_m)
    return np.array(
        [
            depths_m < ranked_m[count // 6],
            depths_m < ranked_m[2 * count // 5],
            depths_m < ranked_m[3 * count // 5],
            columns_px < columns_px.sum() / count,
            travelled_px < 0.7,
        ]
    )


def _solve(products: Array) -> tuple[Array, float]:
    """The best small motion for some landmarks, and the cost that is left."""
    normal = products.reshape(7, 7)
    step = -cv2.solve(normal[:6, :6] + _DAMPING, normal[:6, 6:], flags=cv2.DECOMP_CHOLESKY)[1][:, 0]
    return step, float(normal[6, 6] + step.dot(normal[6, :6]))
