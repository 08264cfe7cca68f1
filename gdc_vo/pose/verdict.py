"""Decides whether the best consensus is evidence of a pose, and says why not."""

import math

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, SquaredDistances
from gdc_vo.pose.solver import Scorer

_POINT_HASH = np.array([1.0, math.pi * 1e3, math.e * 1e6])
_SAME_POINT_M = 0.005
# The estimate is high, since a search tries far from every hypothesis. At this limit, random
# matches pass less than once in a thousand times, or a few times if their points are clustered.
_MAX_FALSE_ALARMS = 4.0
# So few accidents are counted among scattered points that the count itself cannot be trusted.
_MIN_ACCIDENT_RATE = 2.5e-4
_NEARLY_ALL = 0.75


def objection(
    transform: Array,
    inliers: Array,
    points_m: tuple[Array, Array],
    tolerances_m: Array,
    scorer: Scorer,
    min_inliers: int,
) -> str:
    """Why the pose must not be used, or "" if it may."""
    inliers1_m, inliers2_m = points_m[0][inliers], points_m[1][inliers]
    count, total = len(inliers1_m), len(inliers)
    distinct = min(_count_distinct(inliers1_m), _count_distinct(inliers2_m))
    if distinct < min_inliers:
        return f"only {distinct} distinct matches of {total} agree; {min_inliers} are needed"

    centre_m = inliers1_m.sum(axis=0) / count
    centred_m = inliers1_m - centre_m
    _, spreads_m2, axes = cv2.eigen(centred_m.T @ centred_m / count)
    if spreads_m2[1, 0] < (0.3 * count / (1 / tolerances_m[inliers]).sum()) ** 2:
        return "the matches that agree lie on a line, which leaves a rotation undetermined"
    if count == total:
        return ""

    # Of a mirrored set, a rotation fits only a flat slice. Mirroring in it wins back the rest.
    flip = 2 * axes[2, :, None] * axes[2]
    reflection = transform @ rigid.compose(np.eye(3) - flip, flip @ centre_m)
    if np.count_nonzero(scorer.support_of(reflection)) > count + max(5, count / 10):
        return "the matches fit a mirror image better than a rigid motion"
    if distinct < _NEARLY_ALL * total and (
        _false_alarms(transform, distinct, points_m, tolerances_m) > _MAX_FALSE_ALARMS
    ):
        return f"{distinct} matches of {total} agree, no more than chance explains"
    return ""


def _count_distinct(points_m: Array) -> int:
    return len(set((np.rint(points_m / _SAME_POINT_M) @ _POINT_HASH).tolist()))


def _false_alarms(
    transform: Array, distinct: int, points_m: tuple[Array, Array], tolerances_m: Array
) -> float:
    """How many consensus sets this large to expect if the same points were paired at random."""
    total = len(tolerances_m)
    # The larger the consensus, the rougher an estimate of chance will do.
    step = max(1, distinct // 10)
    misses_m2 = SquaredDistances(rigid.apply(transform, points_m[0][::step]), points_m[1])[:]
    near = misses_m2 < np.square(tolerances_m, dtype=np.float32)
    accidents = np.count_nonzero(near) - np.count_nonzero(near[:, ::step].diagonal())
    expected = max((accidents * step + 1) / total, _MIN_ACCIDENT_RATE * total)
    beyond_triplet = distinct - 3
    if beyond_triplet <= expected:
        return math.inf
    log_chance = beyond_triplet * math.log(expected) - expected - math.lgamma(beyond_triplet + 1)
    # GDC passes about one pair in ten, so one triplet in a thousand is ever a hypothesis.
    return max(100.0, math.comb(total, 3) / 1000) * math.exp(log_chance)
