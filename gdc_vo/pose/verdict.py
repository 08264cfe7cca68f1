"""Decides whether a consensus is evidence of a pose. Each check says why not, or returns ""."""

import math

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median, row_dot
from gdc_vo.pose.chance import accident_rate, count_distinct, log_false_alarms
from gdc_vo.pose.refinement import Fit
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.pose.solver import MatchedPoints
from gdc_vo.pose.sparse import Contender, SparseFit, nearly_agreeing

# The count of false alarms is high, since a search tries far from every hypothesis. At this
# limit, random matches pass less than once in a thousand times, or a few times if they cluster.
_MAX_LOG_FALSE_ALARMS = math.log(4.0)
# If this share of the matches agree, they are no accident.
_NEARLY_ALL = 0.75
# Points that stray from a line by less than this share of their tolerance may do so by noise.
_LINE_WIDTH = 0.3

# The limits on a sparse consensus were chosen on TUM fr1/desk and ICL-NUIM, to keep the most
# right poses with 2 % of wrong ones on the first. The next two are logarithms of odds.
# This one is low because the checks for rivals and precision back it up.
_MIN_EVIDENCE = -7.0
# The winner must be about seven times less likely to be an accident than any rival.
_MIN_LEAD = 2.0
# The doubt allowed in the position, in units of `tolerance_m`: 7 cm by default.
_MAX_DOUBT_TOLERANCES = 5.5
# A distant scene cannot place the camera that well, and is held to this share of its range.
_MAX_DOUBT_PER_RANGE = 0.02
# On real pairs, disagreement foretells an error three times as strongly as the noise does.
_SIGMA_SHARE = 1 / 3
# A search finds about this many matches that agree by accident, so only the rest vouch for a pose.
_FREE_MATCHES = 5


def judge_layout(matches: MatchedPoints, transform: Array, inliers: Array) -> str:
    """Whether the inliers lie so that they determine one rigid motion."""
    inliers_m = matches.points1_m[inliers]
    count = len(inliers_m)
    centre_m = inliers_m.sum(axis=0) / count
    centred_m = inliers_m - centre_m
    _, spreads_m2, axes = cv2.eigen(centred_m.T @ centred_m / count)
    if spreads_m2[1, 0] < (_LINE_WIDTH * count / (1 / matches.tolerances_m[inliers]).sum()) ** 2:
        return "the matches that agree lie on a line, which leaves a rotation undetermined"

    # Of a mirrored set, a rotation fits only a flat slice. Mirroring in it wins back the rest.
    # A flat scene is its own mirror image, so the mirror must win by more than a stray few.
    decisive = count + max(5, count / 10)
    if decisive < len(matches):
        flip = 2 * axes[2, :, None] * axes[2]
        reflection = transform @ rigid.compose(np.eye(3) - flip, flip @ centre_m)
        if np.count_nonzero(matches.support_of(reflection)) > decisive:
            return "the matches fit a mirror image better than a rigid motion"
    return ""


def judge_count(distinct: int, total: int, settings: RansacSettings) -> str:
    if distinct < settings.min_inliers:
        return (
            f"only {distinct} distinct matches of {total} agree; {settings.min_inliers} are needed"
        )
    return ""


def judge_chance(matches: MatchedPoints, transform: Array, inliers: Array, distinct: int) -> str:
    """For a consensus that holds a fair share of the matches."""
    total = len(matches)
    if distinct >= _NEARLY_ALL * total or inliers.all():
        return ""
    rate = accident_rate(matches, transform, distinct)
    if log_false_alarms(distinct, total, rate) > _MAX_LOG_FALSE_ALARMS:
        return _by_chance(distinct, total)
    return ""


def judge_evidence(matches: MatchedPoints, winner: Contender, settings: RansacSettings) -> str:
    """For a sparse consensus. It must also be too large for an accident among scattered points."""
    distinct, total = count_distinct(matches, winner.inliers), len(matches)
    if failure := judge_count(distinct, total, settings):
        return failure
    if winner.evidence < _MIN_EVIDENCE or log_false_alarms(distinct, total) > _MAX_LOG_FALSE_ALARMS:
        return _by_chance(distinct, total)
    return ""


def judge_rivals(
    matches: MatchedPoints, fit: Fit, winner: Contender, rivals: list[Contender]
) -> str:
    """Whether no other motion is nearly as well supported, as one is where the scene repeats."""
    explained = nearly_agreeing(matches, rigid.apply(fit.transform, matches.points1_m))
    for rival in rivals:
        # Three matches of its own make it another motion, and not a rougher fit of this one.
        own = np.count_nonzero(rival.inliers & ~explained)
        if own >= 3 and winner.evidence - rival.evidence < _MIN_LEAD:
            gap = rigid.invert(fit.transform) @ rival.transform
            return (
                f"two motions, {rigid.distance_m(gap):.2f} m and "
                f"{math.degrees(rigid.rotation_angle_rad(gap)):.0f}° apart, "
                "fit the matches about equally well"
            )
    return ""


def judge_precision(
    matches: MatchedPoints, fitted: SparseFit, inliers: Array, settings: RansacSettings
) -> str:
    """Whether the position is well enough fixed. A bad rotation shows in the position too."""
    distinct = count_distinct(matches, inliers)
    doubt_m = math.hypot(fitted.disagreement_m, _SIGMA_SHARE * fitted.weakest_sigma_m)
    doubt_m *= distinct / max(1, distinct - _FREE_MATCHES)
    inliers_m = matches.points2_m[inliers]
    range_m = math.sqrt(median(row_dot(inliers_m, inliers_m)))
    limit_m = max(_MAX_DOUBT_TOLERANCES * settings.tolerance_m, _MAX_DOUBT_PER_RANGE * range_m)
    if doubt_m > limit_m:
        return (
            f"the {distinct} matches that agree are too few, too close together or too loose: "
            f"they leave {doubt_m:.2f} m of doubt in the position, and the limit is {limit_m:.2f} m"
        )
    return ""


def _by_chance(distinct: int, total: int) -> str:
    return f"{distinct} matches of {total} agree, no more than chance explains"
