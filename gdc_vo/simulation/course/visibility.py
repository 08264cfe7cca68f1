"""Finds the surface that each ray meets. All panels are upright, so a fan on the plan tells."""

import math

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.simulation.course.materials import CEILING_M

FLOOR, CEILING, FIRST_PANEL = 0, 1, 2
_NEAR_M = 0.01
_FAR_M = 1000.0


class Visibility:
    """What a camera that is roughly level sees of a table of panels, one `Panel` a row.

    A ray's bearing is how far left it goes for each metre ahead, and its slope how far up.
    """

    def __init__(
        self, panels: Array, world_from_camera: Array, corner_rays: Array, bearing_count: int
    ) -> None:
        yaw_rad = math.atan2(world_from_camera[1, 2], world_from_camera[0, 2])
        cosine, sine = math.cos(yaw_rad), math.sin(yaw_rad)
        level_from_world = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
        self._level_from_camera = level_from_world @ world_from_camera[:3, :3]
        ahead, left, _ = self._level_from_camera @ corner_rays.T
        bearings = np.linspace(min(left / ahead), max(left / ahead), bearing_count)
        self._first_bearing, self._step = float(bearings[0]), float(bearings[1] - bearings[0])

        ends_m = (panels[:, :4].reshape(-1, 2) - world_from_camera[:2, 3]) @ level_from_world[
            :2, :2
        ].T
        indices, nearness = _nearness(ends_m.reshape(-1, 4), bearings)
        height_m = float(world_from_camera[2, 3])
        low_m, high_m = (panels[indices, 4:6] - height_m).T
        is_wall = panels[indices, 5] >= CEILING_M
        wall_nearness = nearness[is_wall].max(axis=0, initial=1 / _FAR_M)
        self._walls = FIRST_PANEL + indices[is_wall][nearness[is_wall].argmax(axis=0)]
        self._floor_slopes = -height_m * wall_nearness
        self._ceiling_slopes = (CEILING_M - height_m) * wall_nearness

        # What is lower than a wall may be seen past, so each bearing keeps all, nearest first.
        nearness *= nearness > wall_nearness
        kept = np.flatnonzero(~is_wall & nearness.any(axis=1))
        nearness = nearness[kept]
        self._layer_counts = np.count_nonzero(nearness, axis=0)
        self._layers = []
        for _ in range(self._layer_counts.max()):
            nearest = nearness.argmax(axis=0), np.arange(bearing_count)
            rows, near = kept[nearest[0]], nearness[nearest]
            self._layers.append(
                (FIRST_PANEL + indices[rows], low_m[rows] * near, high_m[rows] * near)
            )
            nearness[nearest] = 0

    def surfaces(self, x: Array, y: Array) -> Array:
        """For the camera's rays (x, y, 1): FLOOR, CEILING, or FIRST_PANEL plus a panel's index."""
        ahead, left, up = (a * x + b * y + c for a, b, c in self._level_from_camera.tolist())
        columns = ((left / ahead - self._first_bearing) / self._step + 0.5).astype(np.intp)
        slopes = up / ahead
        surfaces: Array = self._walls.take(columns)
        surfaces[slopes < self._floor_slopes.take(columns)] = FLOOR
        surfaces[slopes > self._ceiling_slopes.take(columns)] = CEILING
        open_rays = np.flatnonzero(self._layer_counts.take(columns))
        for passed, (panels, low_slopes, high_slopes) in enumerate(self._layers, start=1):
            column, slope = columns.take(open_rays), slopes.take(open_rays)
            hit = (low_slopes.take(column) <= slope) & (slope < high_slopes.take(column))
            surfaces[open_rays[hit]] = panels.take(column[hit])
            open_rays = open_rays[~hit & (self._layer_counts.take(column) > passed)]
        return surfaces


def _nearness(ends_m: Array, bearings: Array) -> tuple[Array, Array]:
    """The panels in view, and for each, 1 / its distance ahead at every bearing; 0 for a miss."""
    x0, y0, x1, y1 = ends_m.T
    facing = x0 * y1 - x1 * y0
    # An end behind the camera is as good as infinitely far round to that side.
    first = np.where(x0 > _NEAR_M, y0 / np.maximum(x0, _NEAR_M), -np.inf)
    last = np.where(x1 > _NEAR_M, y1 / np.maximum(x1, _NEAR_M), np.inf)
    in_view = (facing > 1e-9) & (np.maximum(x0, x1) > _NEAR_M)
    indices = np.flatnonzero(in_view & (first <= bearings[-1]) & (last >= bearings[0]))
    straight, aside, first, last = (
        values[indices, None].astype(np.float32) for values in (y1 - y0, x0 - x1, first, last)
    )
    fan, scale = bearings.astype(np.float32), (1 / facing[indices, None]).astype(np.float32)
    nearness = straight * scale + aside * scale * fan
    nearness *= (first <= fan) & (fan <= last)
    return indices, nearness
