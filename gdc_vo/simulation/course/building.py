"""The walls, furniture and light round a route."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.simulation.course.materials import CEILING_M, WALL_COUNT, WIDTH_M, Material
from gdc_vo.simulation.course.route import Leg, Route

DARK_RADIUS_M = 5.0
_DUSK_M = 2.5
_DARK_LIGHT = 0.004
_BARE_M = 3.5
_LIGHT_CELLS_PER_M = 4


class Panel(NamedTuple):
    """An upright rectangle, seen only from the left of the way from its start to its end."""

    start_x_m: float
    start_y_m: float
    end_x_m: float
    end_y_m: float
    low_m: float
    high_m: float
    material: int
    texture_start_m: float


def prism(
    corners_m: Array, low_m: float, high_m: float, material: int, texture_start_m: float
) -> Iterator[Panel]:
    """The sides over an outline that runs clockwise. It has no top: cameras are lower."""
    corners = corners_m.tolist()
    for (x0, y0), (x1, y1) in pairwise([*corners, corners[0]]):
        yield Panel(x0, y0, x1, y1, low_m, high_m, material, texture_start_m)
        texture_start_m += math.hypot(x1 - x0, y1 - y0)


def walking_side(leg_index: int) -> int:
    """People keep to this side of a corridor (1 is left), and cupboards to the other."""
    return 1 if leg_index % 3 else -1


def build_panels(route: Route, rng: np.random.Generator) -> list[Panel]:
    panels = list(_walls(route.legs, rng))
    for index, leg in enumerate(route.legs):
        for side in (1, -1):
            panels += _furniture(leg, side, side != walking_side(index), rng)
    return panels


def _walls(legs: list[Leg], rng: np.random.Generator) -> Iterator[Panel]:
    outline = [*_side_corners(legs, -1), *reversed(_side_corners(legs, 1))]
    spot_turns_m = [leg.end_m for leg in legs if leg.spot_turn_rad]
    for start_m, end_m in pairwise([*outline, outline[0]]):
        length_m = math.dist(start_m, end_m)
        cuts_m = sorted({0.0, min(_BARE_M, length_m), max(length_m - _BARE_M, 0), length_m})
        used, texture_start_m = Material.WALL + rng.integers(WALL_COUNT), rng.uniform(0, WIDTH_M)
        for cut_m in pairwise(cuts_m):
            ends_m = start_m + np.outer(cut_m, end_m - start_m) / length_m
            bare = any(math.dist(end, turn) < 2.1 for end in ends_m for turn in spot_turns_m)
            material = Material.BARE_WALL if bare and np.ptp(cut_m) < _BARE_M + 0.01 else used
            (x0, y0), (x1, y1) = ends_m
            yield Panel(x0, y0, x1, y1, 0, CEILING_M, int(material), texture_start_m + cut_m[0])


def _side_corners(legs: list[Leg], side: int) -> list[Array]:
    corners = [legs[0].place(-2, side * legs[0].half_width_m)]
    for before, after in pairwise(legs):
        offsets_m = side * np.array([before.half_width_m, after.half_width_m])
        if before.heading_rad == after.heading_rad:
            corners += [after.place(0, offset_m) for offset_m in offsets_m]
        else:
            corners.append(after.start_m + np.linalg.solve([before.left, after.left], offsets_m))
    return [*corners, legs[-1].place(legs[-1].length_m + 2, side * legs[-1].half_width_m)]


def _furniture(leg: Leg, side: int, roomy: bool, rng: np.random.Generator) -> Iterator[Panel]:
    """Cupboards along a wall where there is room, and shallow pillars where there is not."""
    along_m = rng.uniform(2.2, 3)
    while along_m < leg.length_m - 3:
        if roomy or leg.is_hall:
            length_m, depth_m = rng.uniform((0.4, 0.25), (1.2, 0.45))
            height_m, material = rng.choice([0.75, 1.1, 1.9]), Material.FURNITURE
        else:
            length_m, depth_m, height_m, material = 0.35, 0.12, CEILING_M, Material.BARE_WALL
        right_m, left_m = sorted(side * (leg.half_width_m - np.array([-0.01, depth_m])))
        end_m = along_m + length_m
        places = (along_m, left_m), (end_m, left_m), (end_m, right_m), (along_m, right_m)
        corners_m = np.array([leg.place(*place) for place in places])
        yield from prism(corners_m, 0, height_m, material, rng.uniform(0, WIDTH_M))
        along_m = end_m + rng.uniform(1.5, 4)


class Light:
    """How brightly each place on the plan is lit; about 1, but for the dark stretch."""

    def __init__(self, route: Route, rng: np.random.Generator) -> None:
        ends_m = np.array([[0, 0], *(leg.end_m for leg in route.legs)])
        self._low_m = (ends_m.min(axis=0) - 12).tolist()
        columns, rows = ((np.ptp(ends_m, axis=0) + 24) * _LIGHT_CELLS_PER_M).astype(int).tolist()
        pools = rng.uniform(0.8, 1.15, (rows // 10, columns // 10))
        lamps = cv2.resize(pools, (columns, rows), interpolation=cv2.INTER_CUBIC)
        dark_x_m, dark_y_m = route.dark_leg.end_m - self._low_m
        y_m, x_m = np.mgrid[:rows, :columns] / _LIGHT_CELLS_PER_M
        dusk = np.clip((np.hypot(x_m - dark_x_m, y_m - dark_y_m) - DARK_RADIUS_M) / _DUSK_M, 0, 1)
        self._cells = (lamps * (_DARK_LIGHT + dusk**2 * (3 - 2 * dusk))).astype(np.float32)

    def at(self, x_m: Array, y_m: Array) -> Array:
        """For under 32767 places in float32."""
        columns = (x_m[None] - self._low_m[0]) * _LIGHT_CELLS_PER_M
        rows = (y_m[None] - self._low_m[1]) * _LIGHT_CELLS_PER_M
        return np.ravel(cv2.remap(self._cells, columns, rows, cv2.INTER_LINEAR))
