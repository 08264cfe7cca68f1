"""How large a consensus the same points would give if they were paired at random."""

import math

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, SquaredDistances
from gdc_vo.pose.solver import MatchedPoints

# Rounded coordinates times these add up to a different number for every different point.
_POINT_HASH = np.array([1.0, math.pi * 1e3, math.e * 1e6])
# A detector reports one spot several times, at other scales and angles, about this far apart.
_SAME_POINT_M = 0.005
# So few accidents are counted among scattered points that the count itself cannot be trusted.
_MIN_ACCIDENT_RATE = 2.5e-4


def count_distinct(matches: MatchedPoints, inliers: Array) -> int:
    """Matches that share a point in either frame count once."""
    return min(
        len(set((np.rint(points_m[inliers] / _SAME_POINT_M) @ _POINT_HASH).tolist()))
        for points_m in (matches.points1_m, matches.points2_m)
    )


def accident_rate(matches: MatchedPoints, transform: Array, distinct: int) -> float:
    """The chance that a first point lands within tolerance of some other match's second point."""
    # The larger the consensus, the rougher an estimate will do.
    step = max(1, distinct // 10)
    moved_m = rigid.apply(transform, matches.points1_m[::step])
    misses_m2 = SquaredDistances(moved_m, matches.points2_m)[:]
    near = misses_m2 < np.square(matches.tolerances_m, dtype=np.float32)
    accidents = np.count_nonzero(near) - np.count_nonzero(near[:, ::step].diagonal())
    return float(accidents * step + 1) / len(matches) ** 2


def log_false_alarms(distinct: int, total: int, rate: float = 0.0) -> float:
    """The logarithm of how many sets of `distinct` matches among `total` agree by accident.

    Three matches agree with any motion solved from them, and the number of further ones follows
    Poisson's law. The default `rate` is that of points scattered as widely as can be.
    """
    expected = max(rate, _MIN_ACCIDENT_RATE) * total
    # GDC passes about one pair in ten, so one triplet in a thousand is ever a hypothesis.
    log_hypotheses = math.log(max(100.0, math.comb(total, 3) / 1000))
    further = distinct - 3
    if further <= expected:
        return log_hypotheses
    return log_hypotheses + further * math.log(expected) - expected - math.lgamma(further + 1)
