"""Ranked matches between two views."""

from typing import NamedTuple

from gdc_vo.geometry.arrays import Array


class Matches(NamedTuple):
    """Best first. Points are in each view's own camera frame."""

    pixels1: Array
    pixels2: Array
    points1_m: Array
    points2_m: Array
    gradients2_m_per_px: Array
