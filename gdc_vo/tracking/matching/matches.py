"""Ranked matches between two views."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array


class Matches(NamedTuple):
    """Best first. Points are in each view's own camera frame."""

    pixels1: Array
    pixels2: Array
    points1_m: Array
    points2_m: Array
    gradients2_m_per_px: Array

    def part(self, which: Array) -> "Matches":
        return Matches(*(values[which] for values in self))

    def misses_rad(self, second_from_first: Array, directions: "Array | None" = None) -> Array:
        """How far from its second pixel each first point lands. It needs no second depth."""
        moved_m = rigid.apply(second_from_first, self.points1_m)
        landed = moved_m[:, :2] / np.maximum(moved_m[:, 2:], 1e-3)
        misses = landed - self.points2_m[:, :2] / self.points2_m[:, 2:]
        return np.asarray(
            np.hypot(*(misses.T if directions is None else (directions * misses).sum(axis=2)))
        )


NO_MATCHES = Matches(*(np.empty((0, columns)) for columns in (2, 2, 3, 3, 2)))


def interleaved(*rankings: Matches) -> Matches:
    """One ranking of all: each one's best, then each one's second best, and so on."""
    ranks = np.concatenate([np.arange(len(matches.pixels1)) for matches in rankings])
    order = np.argsort(ranks, kind="stable")
    return Matches(*(np.concatenate(parts)[order] for parts in zip(*rankings, strict=True)))
