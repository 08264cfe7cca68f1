"""The one RANSAC loop. The settings choose its pools, its GDC test and its sampler."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, row_dot
from gdc_vo.geometry.camera import Camera
from gdc_vo.pose import gdc
from gdc_vo.pose.refinement import refine_matches
from gdc_vo.pose.sampling import BlindSampler, GuidedSampler, Sampler
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.pose.solver import Scorer, solve_triplets
from gdc_vo.pose.theory import iterations_for_chance
from gdc_vo.pose.verdict import objection

_DEFAULTS = RansacSettings()
_MAX_RANGE_M = 1000.0
UNKNOWN_VARIANCE = 9999.0


@dataclass
class Statistics:
    """Counts of triplets: drawn, past the GDC filter, and solved and scored."""

    drawn: int = 0
    passed: int = 0
    scored: int = 0


@dataclass(frozen=True, eq=False)
class PoseEstimate:
    inliers: Array
    """One boolean for each match given."""
    statistics: Statistics
    failure: str = ""
    """Why there is no pose. The transform is then the identity, and means nothing."""
    transform: Array = field(default_factory=rigid.identity)
    """4 x 4, taking `points1` to `points2`."""
    covariance: Array = field(default_factory=lambda: np.eye(6) * UNKNOWN_VARIANCE)
    """Of a small motion (x, y, z in m, then rotations in rad) in the second camera's frame."""

    @property
    def success(self) -> bool:
        return not self.failure


def estimate_pose(
    points1: ArrayLike,
    points2: ArrayLike,
    settings: RansacSettings = _DEFAULTS,
    *,
    depth_gradients2: ArrayLike | None = None,
    camera2: Camera | None = None,
    prior: "Array | None" = None,
) -> PoseEstimate:
    """Finds the rigid motion between two (N, 3) arrays of matched points, ranked best first.

    Points are in metres, each in its camera's frame; rows that are not finite are left out.
    The pixel test also needs the second camera, and the (N, 2) gradients of its depth at the
    points, in metres a pixel. A `prior` is a predicted transform, tried as a second start for
    the refinement.
    """
    all1_m, all2_m = _checked_rows(points1, "points1", 3), _checked_rows(points2, "points2", 3)
    if len(all1_m) != len(all2_m):
        raise InputError(f"points1 has {len(all1_m)} rows and points2 has {len(all2_m)}")
    with np.errstate(over="ignore", invalid="ignore"):
        ranges_m2 = row_dot(all1_m, all1_m) + row_dot(all2_m, all2_m)
    used = np.flatnonzero(ranges_m2 < _MAX_RANGE_M**2)[: settings.third_pool]
    inliers, statistics = np.zeros(len(all1_m), bool), Statistics()
    if len(used) < settings.min_inliers:
        failure = f"only {len(used)} usable matches; {settings.min_inliers} are needed"
        return PoseEstimate(inliers, statistics, failure)

    points_m = all1_m.take(used, axis=0), all2_m.take(used, axis=0)
    tolerances_m = match_tolerances_m(ranges_m2[used], settings)
    test: gdc.Consistency | None = None
    if settings.gdc == "pixel":
        if depth_gradients2 is None or camera2 is None:
            raise InputError("gdc='pixel' needs depth_gradients2 and camera2")
        gradients = _checked_rows(depth_gradients2, "depth_gradients2", 2)
        if len(gradients) != len(all2_m):
            raise InputError(f"depth_gradients2 has {len(gradients)} rows, not {len(all2_m)}")
        limit_px = settings.curve_tolerance_px
        test = gdc.consistency_in_pixels(*points_m, gradients[used], camera2, limit_px)
    elif settings.gdc == "metric":
        test = gdc.ConsistencyInMetres(*points_m, tolerances_m)

    scorer = Scorer(*points_m, tolerances_m)
    sampler = _make_sampler(settings, len(used), test)
    transform, agreeing = _search(points_m, sampler, scorer, settings, statistics)
    if transform is None:
        failure = f"no three of the {len(used)} matches form the same sound triangle in both frames"
        return PoseEstimate(inliers, statistics, failure)

    transform, covariance = refine_matches(
        transform, points_m[0][agreeing], points_m[1][agreeing], prior
    )
    agreeing = scorer.support_of(transform) > 0
    failure = objection(transform, agreeing, points_m, tolerances_m, scorer, settings.min_inliers)
    if failure:
        return PoseEstimate(inliers, statistics, failure)
    inliers[used] = agreeing
    return PoseEstimate(inliers, statistics, "", transform, covariance)


def match_tolerances_m(ranges_m2: Array, settings: RansacSettings) -> Array:
    """How far apart a true match may land, from the sum of its two points' squared ranges."""
    return 2 * settings.tolerance_m + settings.tolerance_per_m2 * ranges_m2


def _checked_rows(values: ArrayLike, name: str, columns: int) -> Array:
    try:
        rows = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from error
    if rows.size == 0:
        return rows.reshape(0, columns)
    if rows.ndim != 2 or rows.shape[1] != columns:
        raise InputError(f"{name} must have the shape (N, {columns}), not {rows.shape}")
    return rows


def _make_sampler(settings: RansacSettings, count: int, test: gdc.Consistency | None) -> Sampler:
    if settings.guided and test is not None:
        return GuidedSampler(settings.pools(count), test, settings.seed)
    return BlindSampler(settings.pools(count), test, settings.seed)


def _search(
    points_m: tuple[Array, Array],
    sampler: Sampler,
    scorer: Scorer,
    settings: RansacSettings,
    statistics: Statistics,
) -> tuple["Array | None", Array]:
    """The best-supported transform and its inliers."""
    best, best_score, best_inliers = None, 0.0, np.zeros(len(points_m[0]), bool)
    needed = math.inf
    while (left := min(needed, settings.max_iterations) - statistics.drawn) > 0:
        drawn, triplets = sampler.draw(int(left))
        if not drawn:
            break
        rotations, translations_m = solve_triplets(points_m[0][triplets], points_m[1][triplets])
        statistics.drawn += drawn
        statistics.passed += len(triplets)
        statistics.scored += len(rotations)
        if len(rotations):
            support = scorer.support(rotations, translations_m)
            scores = support.sum(axis=1)
            winner = scores.argmax()
            if scores[winner] > best_score and np.count_nonzero(support[winner]) >= 3:
                transform = rigid.compose(rotations[winner], translations_m[winner])
                best, best_support = _grow(transform, support[winner], points_m, scorer)
                best_score, best_inliers = best_support.sum(), best_support > 0
        needed = iterations_for_chance(sampler.chance_within(best_inliers), settings.confidence)
    return best, best_inliers


def _grow(
    transform: Array, support: Array, points_m: tuple[Array, Array], scorer: Scorer
) -> tuple[Array, Array]:
    """Fits again to the inliers while that wins more: three noisy points miss distant ones."""
    for _ in range(3):
        inliers = support.nonzero()[0]
        if len(inliers) > 0.9 * len(support):
            break
        refitted = rigid.fit(points_m[0][inliers], points_m[1][inliers])
        new_support = scorer.support_of(refitted)
        if new_support.sum() <= support.sum() or np.count_nonzero(new_support) < 3:
            break
        transform, support = refitted, new_support
        if np.count_nonzero(support) <= 1.1 * len(inliers):
            break
    return transform, support
