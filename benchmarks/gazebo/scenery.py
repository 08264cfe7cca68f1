"""What a world is built of."""

import math
from dataclasses import dataclass

import numpy as np

from gazebo.robot import Pose, matrix_of
from gazebo.textures import Texture
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array

Colour = tuple[float, float, float]
Surface = Colour | Texture


@dataclass(frozen=True)
class Solid:
    """A box, or an upright cylinder of one colour that fits in that box."""

    pose: Pose
    size_m: tuple[float, float, float]
    surface: Surface
    cylinder: bool = False
    driven_on: bool = False
    """Whether the route is meant to touch it."""

    def distances_m(self, places_m: Array) -> Array:
        """From (N, 2) places on the floor to the box's outline."""
        points_m = np.column_stack([places_m, np.full(len(places_m), self.pose[2])])
        local_m = rigid.apply(rigid.invert(matrix_of(self.pose)), points_m)[:, :2]
        outside_m = np.maximum(np.abs(local_m) - np.array(self.size_m[:2]) / 2, 0)
        return np.asarray(np.linalg.norm(outside_m, axis=1))


def standing(
    place_m: Array, yaw_rad: float, size_m: tuple[float, float, float], surface: Surface
) -> Solid:
    return Solid((place_m[0], place_m[1], size_m[2] / 2, 0, 0, yaw_rad), size_m, surface)


def wall(
    start_m: Array, end_m: Array, surface: Surface, height_m: float = 2.5, thickness_m: float = 0.1
) -> Solid:
    x_m, y_m = end_m - start_m
    size_m = (math.hypot(x_m, y_m) + thickness_m, thickness_m, height_m)
    return standing((start_m + end_m) / 2, math.atan2(y_m, x_m), size_m, surface)


@dataclass(frozen=True)
class Person:
    """Walks to and fro between two places. Cameras see a person, but nothing collides with one."""

    start_m: tuple[float, float]
    end_m: tuple[float, float]
    speed_m_per_s: float
    halfway_at_s: float
    clothes: Texture

    def parts(self, time_s: float) -> list[Solid]:
        """The trunk, the head and the two legs."""
        along_m = np.subtract(self.end_m, self.start_m)
        length_m = math.hypot(*along_m)
        walked_m = length_m / 2 + self.speed_m_per_s * (time_s - self.halfway_at_s)
        x_m, y_m = self.end_m - along_m * abs(walked_m / length_m % 2 - 1)
        yaw_rad = math.atan2(along_m[1], along_m[0])
        parts = [
            Solid((x_m, y_m, 1.15, 0, 0, yaw_rad), (0.26, 0.48, 0.66), self.clothes),
            Solid((x_m, y_m, 1.6, 0, 0, yaw_rad), (0.19, 0.19, 0.24), (0.7, 0.5, 0.4), True),
        ]
        for side in (-1, 1):
            swing_rad = side * 0.35 * math.sin(2 * math.pi * walked_m / 1.3)
            hip = matrix_of((x_m, y_m, 0.85, 0, swing_rad, yaw_rad))
            knee_x_m, knee_y_m, knee_z_m, _ = hip @ (0, side * 0.11, -0.42, 1)
            knee = (knee_x_m, knee_y_m, knee_z_m, 0, swing_rad, yaw_rad)
            parts.append(Solid(knee, (0.17, 0.17, 0.84), self.clothes))
        return parts
