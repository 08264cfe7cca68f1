"""The worlds. A drive's name, KIND-SEED, fixes its layout, its route and its robot."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from gazebo import textures
from gazebo.manoeuvres import Follow, Hold, Manoeuvre, MoveByHand
from gazebo.robot import Pose, Robot, make_robot
from gazebo.scenery import Colour, Person, Solid, Surface, standing, wall
from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array

FIRST_HELD_OUT_SEED = 1000
CLEARANCE_M = 0.55
"""Between the route and whatever it is not meant to touch."""


@dataclass(frozen=True)
class Layout:
    floor: Surface
    solids: list[Solid]
    manoeuvres: list[Manoeuvre]
    people: list[Person] = field(default_factory=list)
    shadows: bool = False

    def route_m(self) -> Array:
        return np.vstack([each.path_m() for each in self.manoeuvres if isinstance(each, Follow)])

    def start(self) -> Pose:
        (x_m, y_m), (next_x_m, next_y_m) = self.route_m()[:2]
        return x_m, y_m, 0, 0, 0, math.atan2(next_y_m - y_m, next_x_m - x_m)


@dataclass(frozen=True)
class World:
    kind: str
    seed: int
    layout: Layout
    robot: Robot
    sun_direction: tuple[float, float, float]

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.seed}"


def make_world(name: str) -> World:
    match = re.fullmatch(r"([a-z_]+)-(0|[1-9][0-9]{0,8})", name)
    if not match or match[1] not in KINDS:
        raise InputError(
            f"{name!r} is not KIND-SEED, with a seed of up to nine digits and a kind among "
            + ", ".join(KINDS)
        )
    kind, seed = match[1], int(match[2])
    number = list(KINDS).index(kind)
    rng = np.random.default_rng([number, seed])
    # In turn and not by chance, so that a few seeds cover both.
    robot = make_robot(rng, noisy=(seed + number) % 2 == 0, rear_camera=(seed + number) % 5 == 4)
    azimuth_rad = rng.uniform(0, 2 * math.pi)
    sun_direction = (0.5 * math.cos(azimuth_rad), 0.5 * math.sin(azimuth_rad), -0.85)
    return World(kind, seed, KINDS[kind](rng), robot, sun_direction)


def _paint(rng: Generator, darkest: float = 0.55, tint: float = 0.04) -> Colour:
    red, green, blue = (rng.uniform(darkest, 0.85) + rng.uniform(-tint, tint, 3)).clip(0, 1)
    return red, green, blue


def _speed_m_per_s(rng: Generator) -> float:
    return rng.uniform(0.4, 0.55)


def _side(rng: Generator) -> Array:
    """A factor that mirrors half of all layouts."""
    return np.array([1, rng.choice([-1, 1])])


def _loop_m(rng: Generator, radii_m: Array, corners: int = 9) -> Array:
    """A closed route round the origin."""
    angles_rad = rng.uniform(0, 2 * math.pi) + np.arange(corners) * 2 * math.pi / corners
    loop_m = np.column_stack([np.cos(angles_rad), np.sin(angles_rad)]) * radii_m * _side(rng)
    loop_m *= rng.uniform(0.8, 1.1, (corners, 1))
    return np.vstack([loop_m, loop_m[:1]])


def _enclosure(outline_m: Array, surface: Surface) -> list[Solid]:
    return [
        wall(start_m, end_m, surface) for start_m, end_m in pairwise([*outline_m, outline_m[0]])
    ]


def _room(rng: Generator, route_m: Array, surface: Surface) -> list[Solid]:
    left_m, near_m = route_m.min(axis=0) - rng.uniform(1, 1.8, 2)
    right_m, far_m = route_m.max(axis=0) + rng.uniform(1, 1.8, 2)
    outline_m = [(left_m, near_m), (right_m, near_m), (right_m, far_m), (left_m, far_m)]
    return _enclosure(np.array(outline_m), surface)


def _scattered(
    rng: Generator, layout: Layout, count: int, make: Callable[[Array], Solid]
) -> Layout:
    """Adds up to so many solids, away from the route."""
    route_m = layout.route_m()
    places_m = rng.uniform(route_m.min(axis=0) - 1.2, route_m.max(axis=0) + 1.2, (10 * count, 2))
    clear = [each for each in map(make, places_m) if each.distances_m(route_m).min() > CLEARANCE_M]
    return replace(layout, solids=layout.solids + clear[:count])


def _furnished(rng: Generator, manoeuvres: list[Manoeuvre], crates: int = 10) -> Layout:
    """A room round the route, in which every surface has texture."""
    layout = Layout(textures.blotches(rng, 7, 500), [], manoeuvres)
    walls, wood = textures.blotches(rng, 6, 700), textures.blotches(rng, 3, 400)

    def crate(place_m: Array) -> Solid:
        length_m, width_m, height_m = rng.uniform(0.3, (0.9, 0.6, 1.6))
        return standing(place_m, rng.uniform(0, math.pi), (length_m, width_m, height_m), wood)

    layout = replace(layout, solids=_room(rng, layout.route_m(), walls))
    return _scattered(rng, layout, crates, crate)


def _bare_room(rng: Generator) -> Layout:
    loop_m, speed_m_per_s = _loop_m(rng, rng.uniform(1.6, 2.1, 2)), _speed_m_per_s(rng)
    look_round = Hold(2, spin_rad_per_s=rng.choice([-0.6, 0.6]))
    route = [Follow(loop_m[:5], speed_m_per_s), Follow(loop_m[4:], speed_m_per_s)]
    walls, paint = _room(rng, loop_m, _paint(rng)), _paint(rng, 0.75)
    layout = Layout(_paint(rng), walls, [route[0], look_round, route[1]], shadows=True)
    width_m, cylinder = rng.uniform(0.25, 0.45), bool(rng.random() < 0.7)

    def pillar(place_m: Array) -> Solid:
        return replace(standing(place_m, 0, (width_m, width_m, 2.5), paint), cylinder=cylinder)

    return _scattered(rng, layout, int(rng.integers(4, 9)), pillar)


def _corridor(rng: Generator, floor: Surface, walls: Surface, door_gap_m: float) -> Layout:
    """Two legs and a corner, with a route that weaves a little."""
    half_m, first_m, side = rng.uniform(0.85, 1.2), rng.uniform(5, 7.5), _side(rng)
    second_m, end_m = 11 - first_m, 11 - first_m + rng.uniform(1.5, 5)
    inner_m, outer_m = first_m - half_m, first_m + half_m
    outline_m = side * [
        *[(-2, -half_m), (outer_m, -half_m), (outer_m, end_m)],
        *[(inner_m, end_m), (inner_m, half_m), (-2, half_m)],
    ]
    solids, paint = _enclosure(outline_m, walls), _paint(rng, 0.25, 0.15)
    for start_m, stop_m in pairwise([*outline_m, outline_m[0]]):
        length_m = math.dist(start_m, stop_m)
        along = (stop_m - start_m) / length_m
        for at_m in np.arange(rng.uniform(0.3, door_gap_m), length_m - 1.2, door_gap_m):
            hinge_m = start_m + at_m * along
            solids.append(wall(hinge_m, hinge_m + 0.75 * along, paint, 2.05, 0.15))
    ceiling = (first_m / 2, 0, 2.55, 0, 0, 0)
    solids.append(Solid(ceiling, (first_m + 8, 2 * end_m, 0.1), (0.9, 0.9, 0.9)))
    corners_m = side * [(0, 0), (first_m / 2, 0), (first_m, 0), (first_m, second_m)]
    corners_m += rng.uniform(-0.15, 0.15, corners_m.shape)
    return Layout(floor, solids, [Follow(corners_m, _speed_m_per_s(rng))])


def _bare_corridor(rng: Generator) -> Layout:
    return _corridor(rng, _paint(rng, 0.35), _paint(rng), rng.uniform(2.5, 4))


def _tiled(rng: Generator) -> Layout:
    return _corridor(rng, textures.tiles(rng), textures.tiles(rng), rng.uniform(7, 12))


def _shelves(rng: Generator) -> Layout:
    """Down one aisle and back up the next."""
    length_m, pitch_m, side = rng.uniform(3.5, 4.5), rng.uniform(1.9, 2.4), _side(rng)
    turn_m, bay = length_m + 1.1, textures.cartons(rng)
    corners_m = side * [(0.5, 0), (turn_m, 0), (turn_m, pitch_m), (1, pitch_m)]
    shelves = [
        wall(side * (-3, y_m), side * (length_m, y_m), bay, 2 * bay.period_m, 0.6)
        for y_m in pitch_m * np.array([-0.5, 0.5, 1.5])
    ]
    walls = _room(rng, np.vstack([corners_m, side * [(-3, -1), (0, pitch_m + 1)]]), _paint(rng))
    return Layout(textures.tiles(rng), shelves + walls, [Follow(corners_m, _speed_m_per_s(rng))])


def _ramps(rng: Generator) -> Layout:
    """Over a threshold, up a ramp and down another, round a corner and over a second threshold."""
    slope_rad, run_m, side = math.radians(rng.uniform(4, 9)), rng.uniform(1.2, 1.7), _side(rng)
    rise_m, top_m, width_m, thickness_m = run_m * math.tan(slope_rad), 1.0, 1.6, 0.3
    middle_m = 2 + run_m + top_m / 2
    corner_m = 2 * middle_m - 1
    corners_m = side * np.array([(0, 0), (corner_m, 0), (corner_m, 3)])
    layout = _furnished(rng, [Follow(corners_m, rng.uniform(0.35, 0.45))])
    boards = textures.blotches(rng, 4, 400)
    added = [standing(np.array([middle_m, 0]), 0, (top_m, width_m, rise_m), boards)]
    for sign in (-1, 1):
        x_m = middle_m + sign * (top_m + run_m - thickness_m * math.sin(slope_rad)) / 2
        z_m = (rise_m - thickness_m * math.cos(slope_rad)) / 2
        size_m = (math.hypot(run_m, rise_m), width_m, thickness_m)
        added.append(Solid((x_m, 0, z_m, 0, sign * slope_rad, 0), size_m, boards))
    for place_m, yaw_rad in (((1.1, 0), 0.0), ((corner_m, 1.7), math.pi / 2)):
        size_m = (0.08, width_m, rng.uniform(0.006, 0.012))
        added.append(
            standing(side * place_m, yaw_rad + rng.uniform(-0.3, 0.3), size_m, _paint(rng))
        )
    return replace(layout, solids=layout.solids + [replace(s, driven_on=True) for s in added])


def _collision(rng: Generator) -> Layout:
    """Into a kerb that the camera sees over, then into a wall that fills its view."""
    kerb_m, wall_m, side = rng.uniform(2.2, 3), rng.uniform(2, 2.6), _side(rng)
    speed_m_per_s, back_off = rng.uniform(0.3, 0.45), Hold(2, -0.3)
    turn_m = kerb_m - 0.8
    layout = _furnished(
        rng,
        [
            Follow(side * np.array([(0, 0), (kerb_m - 0.3, 0)]), speed_m_per_s),
            Hold(rng.uniform(3, 4.5), speed_m_per_s),
            back_off,
            Follow(side * np.array([(turn_m, 0), (turn_m, wall_m - 0.3)]), speed_m_per_s),
            Hold(rng.uniform(2.5, 4), speed_m_per_s),
            back_off,
            Follow(side * np.array([(turn_m, wall_m - 0.8), (turn_m - 1.5, 1)]), speed_m_per_s),
        ],
    )
    boards = textures.blotches(rng, 4, 400)
    added = [
        wall(side * (kerb_m, -0.8), side * (kerb_m, 0.8), boards, height_m=0.13),
        wall(side * (turn_m - 0.9, wall_m), side * (turn_m + 0.9, wall_m), boards),
    ]
    return replace(layout, solids=layout.solids + [replace(s, driven_on=True) for s in added])


def _pushed(rng: Generator) -> Layout:
    """Dragged sideways once, and carried once."""
    loop_m, speed_m_per_s = _loop_m(rng, rng.uniform(1.5, 1.9, 2)), _speed_m_per_s(rng)
    dragged_to_m = loop_m[2] * rng.uniform(0.6, 0.8)
    manoeuvres: list[Manoeuvre] = [
        Follow(loop_m[:3], speed_m_per_s),
        Hold(1),
        MoveByHand(dragged_to_m, rng.uniform(-0.5, 0.5), 0, rng.uniform(1.2, 2)),
        Follow(np.vstack([dragged_to_m, loop_m[3:6]]), speed_m_per_s),
        Hold(1),
        MoveByHand(loop_m[6], rng.uniform(-0.8, 0.8), rng.uniform(0.2, 0.5), rng.uniform(3, 4)),
        Hold(0.5),
        Follow(loop_m[6:9], speed_m_per_s),
    ]
    # The furniture keeps clear of the whole loop, since the robot is carried along part of it.
    room = _furnished(rng, [*manoeuvres, Follow(loop_m, speed_m_per_s)])
    return replace(room, manoeuvres=manoeuvres)


def _people(rng: Generator) -> Layout:
    """They cross the route a little ahead of the robot, which stops for the nearest."""
    loop_m, speed_m_per_s = _loop_m(rng, rng.uniform(1.6, 2, 2)), _speed_m_per_s(rng)
    first, second = Follow(loop_m[:5], speed_m_per_s), Follow(loop_m[4:], speed_m_per_s)
    layout = _furnished(rng, [first, Hold(4), second], crates=6)
    route_m, stop = layout.route_m(), len(first.path_m())
    people = []
    for index, wait_s, ahead_m, pace_m_per_s in (
        (stop // 3, 0, 1.5, rng.uniform(0.7, 1.2)),
        (stop - 2, 3, 0.65, rng.uniform(0.3, 0.5)),
        (stop + stop // 2, 5, 1.2, rng.uniform(0.5, 1)),
    ):
        (x, y) = heading = (route_m[index + 1] - route_m[index]) / 0.02
        crossing_m, across_m = route_m[index] + ahead_m * heading, 2 * np.array([-y, x])
        ends_m = tuple(crossing_m - across_m), tuple(crossing_m + across_m)
        halfway_at_s = 1 + wait_s + 0.02 * index / speed_m_per_s
        people.append(Person(*ends_m, pace_m_per_s, halfway_at_s, textures.blotches(rng, 2, 900)))
    return replace(layout, people=people)


def _tour(rng: Generator) -> Layout:
    """Over 50 m, weaving to both sides."""
    loop_m = _loop_m(rng, rng.uniform(8, 8.5, 2), corners=20)
    loop_m[1::2] *= 0.8
    while len(Follow(loop_m, 0).path_m()) * 0.02 < 55:
        loop_m *= 1.02
    return _furnished(rng, [Follow(loop_m, rng.uniform(0.65, 0.75))], crates=70)


def _furnished_room(rng: Generator) -> Layout:
    """Nothing hard: one loop of about 13 m."""
    return _furnished(rng, [Follow(_loop_m(rng, rng.uniform(2.2, 2.5, 2)), _speed_m_per_s(rng))])


# A kind's place in this list goes into its seed, so a new one is added at the end.
KINDS: dict[str, Callable[[Generator], Layout]] = {
    "bare_room": _bare_room,
    "bare_corridor": _bare_corridor,
    "tiled": _tiled,
    "shelves": _shelves,
    "ramps": _ramps,
    "collision": _collision,
    "pushed": _pushed,
    "people": _people,
    "tour": _tour,
    "furnished": _furnished_room,
}
