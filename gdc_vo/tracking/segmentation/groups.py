"""Splits matches into rigid groups, and says which group is the world.

Matches on one rigid thing agree with each other under GDC, and disagree with those on another
that moves. The largest group may be the robot's own deck or a person ahead. The world is rather
the group that lies farthest and spans most.
"""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, SquaredDistances, median, row_dot
from gdc_vo.geometry.depth import depth_sigma_m
from gdc_vo.pose.ransac import estimate_pose
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.tracking.matching.matches import Matches
from gdc_vo.tracking.matching.pixel_pose import fit_to_pixels

MIN_GROUP = 6
# See move_apart.
_APART_SHARE = 0.4
# A point that has come less than this share of the world's way is fixed in the image.
FIXED_SHARE = 0.3
# Or traffic that is seen through a door would outweigh the room.
_MAX_RANGE_RATIO = 2.0
_LEAD_OF_SURROUNDING = 0.8
# Two groups are mingled if nearest neighbours cross between them this often, compared with chance.
_MINGLED_SHARE, _LEAD_OVER_A_PATTERN = 0.3, 2.0
# About 2 px, and a share of the way that a point has come, since optical flow slides.
_TOLERANCE_RAD, _SLIDE_SHARE, _BLUR_SHARE = 0.004, 0.05, 0.12
# A point with no depth may be beyond the range, or nearer than the sensor can measure.
_NEAREST_M = 0.1
# A track counts for one of two motions only if it misses the other by so many tolerances.
CLEAR_MISFIT = 1.5
_DEPTH_TOLERANCE_M, _DEPTH_TOLERANCE_SIGMAS = 0.02, 6.0


class PointPairs(NamedTuple):
    """Points in an earlier camera's frame and in the present one."""

    before_m: Array
    origins_m: Array
    """Where the camera was, at the other end of each earlier point's ray."""
    now_m: Array
    ranged_before: Array
    ranged_now: Array
    """Whether each has a measured depth. Otherwise it is at a guessed one."""
    travelled_rad: Array
    """How far each has come in the image."""
    pace_rad: Array
    """How far in the last frame alone, which is about the length of its blur."""

    def part(self, which: Array) -> "PointPairs":
        return PointPairs(*(values[which] for values in self))

    def misfits(self, now_from_before: Array) -> Array:
        """Below 1 for those that moved as the transform says."""
        return self.misses(now_from_before)[0]

    def misses(self, now_from_before: Array) -> tuple[Array, Array]:
        """The misfits, and the (N, 2) misses in the image, in radians."""
        moved_m = rigid.apply(now_from_before, self.before_m)
        moved_z_m, z_m = np.maximum(moved_m[:, 2], 1e-3), self.now_m[:, 2]
        misses = moved_m[:, :2] / moved_z_m[:, None] - self.now_m[:, :2] / z_m[:, None]
        if len(free := (~self.ranged_before).nonzero()[0]):
            origins_m = rigid.apply(now_from_before, self.origins_m.take(free, axis=0))
            misses[free] = _beyond_parallax(misses[free], moved_m[free], origins_m)
        allowed_rad = (
            _TOLERANCE_RAD + _SLIDE_SHARE * self.travelled_rad + _BLUR_SHARE * self.pace_rad
        )
        allowed_m = _DEPTH_TOLERANCE_M + _DEPTH_TOLERANCE_SIGMAS * depth_sigma_m(z_m)
        in_depth = np.abs(moved_z_m - z_m) * (self.ranged_before & self.ranged_now) / allowed_m
        return np.maximum(np.hypot(*misses.T) / allowed_rad, in_depth), misses


def _beyond_parallax(misses: Array, points_m: Array, origins_m: Array) -> Array:
    """What is left of each miss at the best depth along the point's first ray."""
    z_m = np.maximum(points_m[:, 2:], _NEAREST_M)
    parallax = origins_m[:, :2] - origins_m[:, 2:] * points_m[:, :2] / z_m
    change_per_m = -(misses * parallax).sum(axis=1) / (np.square(parallax).sum(axis=1) + 1e-12)
    change_per_m = np.minimum(np.maximum(change_per_m[:, None], -1 / z_m), 1 / _NEAREST_M - 1 / z_m)
    return np.asarray(misses + parallax * change_per_m)


class Rival(NamedTuple):
    """A second rigid motion, which explains tracks that the first does not."""

    now_from_before: Array
    only_its: Array
    only_the_others: Array
    """The tracks that one motion explains and the other does not."""
    lead: float
    """The logarithm of how much more like the world it is."""
    is_ranged: bool
    """Whether most of its points have a depth. Otherwise its lead rests on a guess."""


def find_rival(
    tracks: PointPairs, believed: Array, misfits: Array, settings: RansacSettings
) -> Rival | None:
    """`misfits` are those of the motion that is believed so far."""
    strays = tracks.part(misfits > 1)
    ranged = strays.ranged_before & strays.ranged_now
    if 2 * np.count_nonzero(ranged) > len(ranged):
        estimate = estimate_pose(strays.before_m[ranged], strays.now_m[ranged], settings)
    else:
        # Directions are points on a sphere, whose distances a turn keeps.
        estimate = estimate_pose(_unit(strays.before_m), _unit(strays.now_m), settings)
    if not estimate.success:
        return None
    # RANSAC's tolerance is in centimetres, and a few near points leave the far ones pixels off.
    pairs = Matches(strays.before_m, strays.now_m, strays.before_m, strays.now_m, strays.now_m)
    transform = max(
        (estimate.transform, fit_to_pixels(pairs, estimate.transform)),
        key=lambda each: np.count_nonzero(strays.misfits(each) < 1),
    )
    its, its_misses = tracks.misses(transform)
    only_its, only_the_others = (
        (its < 1) & (misfits > CLEAR_MISFIT),
        (its > CLEAR_MISFIT) & (misfits < 1),
    )
    if min(np.count_nonzero(only_its), np.count_nonzero(only_the_others)) < MIN_GROUP:
        return None
    apart_rad = np.hypot(*(its_misses - tracks.misses(believed)[1]).T)
    if not move_apart(apart_rad, tracks.travelled_rad, only_its, only_the_others):
        return None
    its_tracks, others = tracks.part(only_its), tracks.part(only_the_others)
    lead = lead_over(its_tracks.now_m, others.now_m, its_tracks.travelled_rad, others.travelled_rad)
    return Rival(transform, only_its, only_the_others, lead, its_tracks.ranged_now.mean() > 0.5)


def move_apart(apart: Array, travelled: Array, first: Array, second: Array) -> bool:
    """Whether two groups' motions differ by a good share of how far the points have come.

    A rolling shutter, a wrong lens model and a warped depth also part the points into groups, but
    only by a little of the camera's own motion. Both arrays are distances in the image.
    """
    return max(median(apart[first]), median(apart[second])) > _APART_SHARE * max(
        median(travelled[first]), median(travelled[second])
    )


def lead_over(first_m: Array, second_m: Array, first_rad: Array, second_rad: Array) -> float:
    """The logarithm of how much more like the world the first group is than the second.

    The angles are how far their points have come in the image. Two bodies cannot be mingled, so
    points that stay put amid moving ones are a pattern in the image: dirt, or a burnt-in clock.
    """
    lead = lead_by_shape(first_m, second_m)
    travels_rad = median(first_rad), median(second_rad)
    if min(travels_rad) < FIXED_SHARE * max(travels_rad) and _are_mingled(first_m, second_m):
        lead += math.copysign(_LEAD_OVER_A_PATTERN, travels_rad[0] - travels_rad[1])
    return lead


def _are_mingled(first_m: Array, second_m: Array) -> bool:
    points_m = np.concatenate([first_m, second_m])
    distances_m2 = SquaredDistances(points_m, points_m)[:]
    np.fill_diagonal(distances_m2, np.inf)
    in_first = np.arange(len(points_m)) < len(first_m)
    crossings = np.count_nonzero(in_first[distances_m2.argmin(axis=1)] != in_first)
    by_chance = 2 * len(first_m) * len(second_m) / len(points_m)
    return bool(crossings > _MINGLED_SHARE * by_chance)


def lead_by_shape(first_m: Array, second_m: Array) -> float:
    """The logarithm of the ratio of their widths, their ranges, and the roots of their counts,
    and more for the one that surrounds the other."""
    wider = (extent_m(first_m) + 1e-9) / (extent_m(second_m) + 1e-9)
    farther = abs(median(first_m[:, 2])) / (abs(median(second_m[:, 2])) + 1e-9)
    farther = min(max(farther, 1 / _MAX_RANGE_RATIO), _MAX_RANGE_RATIO)
    return math.log(wider * farther * math.sqrt(len(first_m) / len(second_m))) + (
        _LEAD_OF_SURROUNDING * (_share_within(second_m, first_m) - _share_within(first_m, second_m))
    )


def _share_within(inner_m: Array, outer_m: Array) -> float:
    """Of the inner points, in the image, within the box that holds nearly all the outer ones."""
    inner, outer = (
        points_m[:, :2] / np.maximum(points_m[:, 2:], 1e-3) for points_m in (inner_m, outer_m)
    )
    ranked, skipped = np.sort(outer, axis=0), len(outer) // 10
    return float(((inner > ranked[skipped]) & (inner < ranked[-1 - skipped])).all(axis=1).mean())


def extent_m(points_m: Array) -> float:
    """The distance from the middle that holds three quarters of the points."""
    offsets_m = points_m - np.sort(points_m, axis=0)[len(points_m) // 2]
    return math.sqrt(np.sort(row_dot(offsets_m, offsets_m))[3 * (len(points_m) - 1) // 4])


def _unit(points_m: Array) -> Array:
    return np.asarray(points_m / np.sqrt(row_dot(points_m, points_m))[:, None])
