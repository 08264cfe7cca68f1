"""People who walk to and fro, timed to meet the robot without touching it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.simulation.course.building import Panel, prism, walking_side
from gdc_vo.simulation.course.drive import Drive
from gdc_vo.simulation.course.materials import WIDTH_M, Material
from gdc_vo.simulation.course.route import Leg

_STRIDE_M = 1.4
_HEXAGON = np.array([[math.cos(k * math.pi / 3), -math.sin(k * math.pi / 3)] for k in range(6)])
# Two legs, the trunk and the head: swing, offset to the left, half depth and width, low, high.
_PARTS_M = (
    (0.17, 0.1, 0.09, 0.09, 0.0, 0.95),
    (-0.17, -0.1, 0.09, 0.09, 0.0, 0.95),
    (0.0, 0.0, 0.2, 0.26, 0.8, 1.5),
    (0.0, 0.0, 0.1, 0.1, 1.45, 1.75),
)


@dataclass(frozen=True, eq=False)
class Person:
    """Walks a straight lane, and turns back at its ends."""

    lane: Leg
    speed_m_per_s: float
    midway_stamp_s: float
    texture_start_m: float

    def place_m(self, stamp_s: float) -> Array:
        walked_m = self.lane.length_m / 2 + self.speed_m_per_s * (stamp_s - self.midway_stamp_s)
        return self.lane.place(abs(math.remainder(walked_m, 2 * self.lane.length_m)))

    def panels(self, stamp_s: float) -> Iterator[Panel]:
        swing = math.sin(math.tau * self.speed_m_per_s * stamp_s / _STRIDE_M)
        place_m, axes = self.place_m(stamp_s), np.array([self.lane.forward, self.lane.left])
        for index, (swing_m, left_m, *radii_m, low_m, high_m) in enumerate(_PARTS_M):
            corners_m = place_m + (_HEXAGON * radii_m + (swing * swing_m, left_m)) @ axes
            yield from prism(corners_m, low_m, high_m, Material.CLOTH, self.texture_start_m + index)


def gather_people(legs: list[Leg], drive: Drive, rng: np.random.Generator) -> list[Person]:
    """One in each long corridor, who comes towards the robot or leads it, and four in the hall."""
    people = []
    for index, leg in enumerate(legs):
        if leg.is_hall:
            for share in (0.25, 0.32, 0.6, 0.8):
                along_m, side = share * leg.length_m, rng.choice([-1, 1])
                reach_m = leg.half_width_m - 1
                start_m = leg.place(along_m, -side * reach_m)
                lane = Leg(start_m, leg.heading_rad + side * math.pi / 2, 2 * reach_m, 0)
                stamp_s = drive.stamp_nearest(leg.place(along_m - rng.uniform(1.8, 2.5)))
                people.append(Person(lane, rng.uniform(1, 1.4), stamp_s, rng.uniform(0, WIDTH_M)))
        elif leg.length_m > 10:
            start_m = leg.place(2.5, walking_side(index) * (leg.half_width_m - 0.38))
            lane = Leg(start_m, leg.heading_rad, leg.length_m - 5, 0)
            speed = rng.uniform(0.85, 1) if rng.random() < 0.4 else -rng.uniform(1, 1.4)
            stamp_s = drive.stamp_nearest(leg.place(leg.length_m / 2 - rng.uniform(1.3, 2)))
            people.append(Person(lane, speed, stamp_s, rng.uniform(0, WIDTH_M)))
    return people
