"""The relative pose from ranked matches: check the input, search, refine, and judge."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, row_dot
from gdc_vo.geometry.camera import Camera
from gdc_vo.pose import gdc, sparse, verdict
from gdc_vo.pose.chance import count_distinct
from gdc_vo.pose.refinement import Fit, refine_matches
from gdc_vo.pose.search import Consensus, Search, Statistics
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.pose.solver import MatchedPoints

_DEFAULTS = RansacSettings()
# No depth camera sees this far, so such a row is a stand-in for missing depth.
_MAX_RANGE_M = 1000.0
# Large enough that a filter ignores the value, and finite, so that it can still compute with it.
UNKNOWN_VARIANCE = 9999.0
# Below this share of inliers, real pairs start to give wrong poses, and more care pays.
_SPARSE_SHARE = 0.1
# On real pairs, a true consensus that is not among the four largest is too weak to accept.
_CONTENDERS = 4


@dataclass(frozen=True, eq=False)
class PoseEstimate:
    """The motion between two frames with the matches that agree, or the reason there is none."""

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
    tentative: bool = False,
) -> PoseEstimate:
    """Finds the rigid motion between two (N, 3) arrays of matched points, ranked best first.

    Points are in metres, each in its camera's frame; rows that are not finite are left out.
    The pixel test also needs the second camera, and the (N, 2) gradients of its depth at the
    points, in metres a pixel. A `prior` is a predicted transform. It is a second start for the
    refinement, or, if few matches agree, it favours the motions that turn as it does.

    Set `tentative` if you check the pose yourself, for example against a map. You then also get
    the poses that beat chance, but are imprecise or have a close rival.
    """
    all1_m, all2_m = _checked_rows(points1, "points1", 3), _checked_rows(points2, "points2", 3)
    if len(all1_m) != len(all2_m):
        raise InputError(f"points1 has {len(all1_m)} rows and points2 has {len(all2_m)}")
    with np.errstate(over="ignore", invalid="ignore"):
        ranges_m2 = row_dot(all1_m, all1_m) + row_dot(all2_m, all2_m)
    used = np.flatnonzero(ranges_m2 < _MAX_RANGE_M**2)[: settings.third_pool]
    inliers = np.zeros(len(all1_m), bool)
    if len(used) < settings.min_inliers:
        failure = f"only {len(used)} usable matches; {settings.min_inliers} are needed"
        return PoseEstimate(inliers, Statistics(), failure)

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

    matches = MatchedPoints(*points_m, tolerances_m)
    search = Search(matches, test, settings)
    best = search.best()
    if best is None:
        failure = f"no three of the {len(used)} matches form the same sound triangle in both frames"
        return PoseEstimate(inliers, search.statistics, failure)
    if settings.min_inliers <= np.count_nonzero(best.support) < _SPARSE_SHARE * len(matches):
        found = search.contenders(_CONTENDERS) or [best]
        outcome = _from_contenders(matches, found, settings, prior, tentative)
    else:
        outcome = _from_best_consensus(matches, best, settings, prior)
    if isinstance(outcome, str):
        return PoseEstimate(inliers, search.statistics, outcome)
    fit, inliers[used] = outcome
    return PoseEstimate(inliers, search.statistics, "", fit.transform, fit.covariance)


def _from_best_consensus(
    matches: MatchedPoints, best: Consensus, settings: RansacSettings, prior: "Array | None"
) -> "tuple[Fit, Array] | str":
    """The pose and its inliers, or why there is none."""
    agreeing = best.support > 0
    fit = refine_matches(
        best.transform, matches.points1_m[agreeing], matches.points2_m[agreeing], prior
    )
    inliers = matches.support_of(fit.transform) > 0
    distinct = count_distinct(matches, inliers)
    failure = (
        verdict.judge_count(distinct, len(matches), settings)
        or verdict.judge_layout(matches, fit.transform, inliers)
        or verdict.judge_chance(matches, fit.transform, inliers, distinct)
    )
    return failure or (fit, inliers)


def _from_contenders(
    matches: MatchedPoints,
    found: list[Consensus],
    settings: RansacSettings,
    prior: "Array | None",
    tentative: bool,
) -> "tuple[Fit, Array] | str":
    """The same, if few matches agree. The evidence is judged first, so that noise costs least."""
    winner, *rivals = sorted(
        (sparse.weigh(matches, consensus, prior) for consensus in found),
        key=lambda contender: -contender.evidence,
    )
    if failure := verdict.judge_evidence(matches, winner, settings):
        return failure
    fitted = sparse.fit_with_surfaces(matches, winner.transform)
    fit = fitted.fit
    inliers = matches.support_of(fit.transform) > 0
    failure = verdict.judge_evidence(matches, winner._replace(inliers=inliers), settings)
    failure = failure or verdict.judge_layout(matches, fit.transform, inliers)
    if not tentative:
        failure = failure or verdict.judge_rivals(matches, fit, winner, rivals)
        failure = failure or verdict.judge_precision(matches, fitted, inliers, settings)
    return failure or (fit, inliers)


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
