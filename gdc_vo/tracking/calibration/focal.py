"""Measures the focal length from the landmarks that two views share.

When a camera turns, the rim of its image moves faster than the middle, by an amount that only the
focal length decides. No pose can make up for a wrong one.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median
from gdc_vo.tracking.mapping.fit import MapFit

_MIN_SHARED = 15
# A slot whose landmark is this far from where the poses put it holds another landmark by now.
_SAME_LANDMARK_RAD = 0.04
_STEPS = 4
_MIN_MISS_RAD = 3e-4


class FocalSample(NamedTuple):
    """The landmarks with a measured depth that one view showed."""

    world_from_camera: Array
    slots: Array
    points_m: Array

    @classmethod
    def of(cls, fit: MapFit) -> "FocalSample":
        """Outliers are kept: under a wrong focal length, they are the ones that tell most."""
        placed, seen = fit.placed, fit.landmarks
        kept = (seen.has_depth & ~seen.on_line).nonzero()[0]
        pixels, depths_m = seen.pixels[kept], seen.points_m[kept, 2] + seen.depth_gaps_m[kept]
        points_m = placed.unbent(placed.view.camera.rays(pixels) * depths_m[:, None], pixels)
        return cls(placed.world_from_camera, seen.slots[kept], points_m)


class FocalEstimate(NamedTuple):
    """The logarithm of the true focal length over the one in use, and its standard deviation."""

    log_ratio: float
    sigma: float


def estimate_focal(first: FocalSample, second: FocalSample) -> FocalEstimate | None:
    """Fits the motion and the focal length together. None if the views share too little."""
    _, in_first, in_second = np.intersect1d(first.slots, second.slots, True, return_indices=True)
    second_from_first = rigid.invert(second.world_from_camera) @ first.world_from_camera
    points_m, seen_m = first.points_m[in_first], second.points_m[in_second]
    apart_m = np.abs(rigid.apply(second_from_first, points_m) - seen_m)
    same = (apart_m < (_SAME_LANDMARK_RAD * seen_m[:, 2:]) * (1, 1, 3)).all(axis=1)
    if np.count_nonzero(same) < _MIN_SHARED:
        return None
    points_m, seen = points_m[same], (seen_m[same, :2] / seen_m[same, 2:]).T.ravel()
    log_ratio = 0.0
    for _ in range(_STEPS):
        expected, slopes = _projected(points_m, second_from_first, math.exp(log_ratio))
        misses = expected - seen
        typical = max(1.5 * median(np.abs(misses)), _MIN_MISS_RAD)
        weighted = slopes / (1 + np.square(misses / (2 * typical)))
        is_solved, covariance = cv2.invert(weighted.dot(slopes.T), flags=cv2.DECOMP_CHOLESKY)
        step = -covariance.dot(weighted.dot(misses))
        log_ratio += float(step[6])
        if not (is_solved and abs(log_ratio) < 1.5):
            return None
        second_from_first = rigid.from_vector(step[:6]) @ second_from_first
    return FocalEstimate(log_ratio, typical * math.sqrt(covariance[6, 6]))


def _projected(points_m: Array, second_from_first: Array, ratio: float) -> tuple[Array, Array]:
    """All x and then all y in the second view, and their derivatives by the motion and ratio."""
    true_m = points_m * (1 / ratio, 1 / ratio, 1)
    moved_m = rigid.apply(second_from_first, true_m).T
    nearness = 1 / moved_m[2]
    x, y, none = moved_m[0] * nearness, moved_m[1] * nearness, np.zeros(len(points_m))
    shrinking = second_from_first[:3, :2].dot(true_m[:, :2].T) * nearness
    slopes = np.array(
        [
            [nearness, none],
            [none, nearness],
            [-x * nearness, -y * nearness],
            [-x * y, -1 - y * y],
            [1 + x * x, x * y],
            [-y, x],
            [x - shrinking[0] + x * shrinking[2], y - shrinking[1] + y * shrinking[2]],
        ]
    )
    return ratio * np.concatenate([x, y]), ratio * slopes.reshape(7, -1)
