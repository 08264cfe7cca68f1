"""Ranked matches between two views."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array


class Matches(NamedTuple):
    """Best first. Points are in each view's own camera frame."""

    pixels1: Array
    pixels2: Array
    points1_m: Array
    points2_m: Array
    gradients2_m_per_px: Array


def interleaved(*rankings: Matches) -> Matches:
    """One ranking of all: each one's best, then each one's second best, and so on."""
    ranks = np.concatenate([np.arange(len(matches.pixels1)) for matches in rankings])
    order = np.argsort(ranks, kind="stable")
    return Matches(*(np.concatenate(parts)[order] for parts in zip(*rankings, strict=True)))
