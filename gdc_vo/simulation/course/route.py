"""The line that the robot follows, and what awaits it on the way."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array

_HALL_PORCH_M = 4.0


@dataclass(frozen=True, eq=False)
class Leg:
    """A straight corridor, or the hall. Places are (x, y) on the floor of the world."""

    start_m: Array
    heading_rad: float
    length_m: float
    half_width_m: float
    is_hall: bool = False
    spot_turn_rad: float = 0.0
    """The turn on the spot at its end. With 0, the robot drives on in a curve."""

    @property
    def forward(self) -> Array:
        return np.array([math.cos(self.heading_rad), math.sin(self.heading_rad)])

    @property
    def left(self) -> Array:
        return np.array([-math.sin(self.heading_rad), math.cos(self.heading_rad)])

    @property
    def end_m(self) -> Array:
        return self.place(self.length_m)

    def place(self, along_m: float, left_m: float = 0.0) -> Array:
        place_m: Array = self.start_m + along_m * self.forward + left_m * self.left
        return place_m


class Route(NamedTuple):
    """The legs in the order driven. The lights are off round the end of `dark_leg`."""

    legs: list[Leg]
    dark_leg: Leg


def plan_route(rng: np.random.Generator) -> Route:
    """Seven straight runs. Every other corner undoes the one before, so that none cross."""
    hall_run = rng.choice([2, 4])
    # The dark corner is away from the hall, whose porches are too short to hold it.
    dark_corner = rng.choice([c for c in range(1, 6) if c not in (hall_run - 1, hall_run)])
    others = rng.permutation([corner for corner in range(6) if corner != dark_corner])
    oblique_corner, long_turn_corner, spot_corners = others[0], others[1], others[1:4]
    sides = np.repeat(rng.choice([-1, 1], 3), 2) * np.tile([1, -1], 3)

    legs: list[Leg] = []
    start_m, heading_rad = np.zeros(2), 0.0
    for run in range(7):
        half_width_m = rng.uniform(1.1, 1.45)
        length_m = rng.uniform(13.2, 15)
        if run == hall_run:
            legs.append(Leg(start_m, heading_rad, _HALL_PORCH_M, half_width_m))
            size_m = rng.uniform(17, 20), rng.uniform(7.5, 9)
            legs.append(Leg(legs[-1].end_m, heading_rad, *size_m, is_hall=True))
            start_m, length_m = legs[-1].end_m, _HALL_PORCH_M
        angle_deg = rng.uniform(55, 70) if run == oblique_corner else 90
        turn_rad = math.radians(angle_deg) * sides[run] if run < 6 else 0.0
        spot_turn_rad = turn_rad * (-3 if run == long_turn_corner else run in spot_corners)
        legs.append(Leg(start_m, heading_rad, length_m, half_width_m, False, spot_turn_rad))
        start_m, heading_rad = legs[-1].end_m, heading_rad + turn_rad
    return Route(legs, legs[dark_corner + 2 * (dark_corner > hall_run)])
