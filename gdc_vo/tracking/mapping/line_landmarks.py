"""Landmarks that lie on a line: its direction in space, and what they may say of a pose."""

import numpy as np

from gdc_vo.geometry.arrays import Array, row_dot
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.mapping.observability import without_false_information

# About as far as a patch reaches.
_REACH_PX = 7
# On a plane, the inverse depths to either side have the same mean in every direction.
_MAX_KINK = 0.04
# Half a pixel over that reach, to either side.
_TILT_RAD = 0.04


def line_directions(view: View, pixels: Array, normals: Array) -> Array:
    """(N, 3), or zero where the depth does not go on around a line: an outline is no line of the
    world. A relief has nothing else."""
    along_px = normals[:, ::-1] * (-_REACH_PX, _REACH_PX)
    across_px = along_px if view.is_relief else normals * _REACH_PX
    around_px = (pixels + np.array([along_px, -along_px, across_px, -across_px])).reshape(-1, 2)
    depth = view.depth_at(around_px)
    along, across = (1 / depth.depth_m).reshape(2, 2, -1).sum(axis=1)
    is_sound = depth.trusted.reshape(4, -1).all(axis=0) & (np.abs(along / across - 1) < _MAX_KINK)
    ends_m = (view.camera.rays(around_px) * depth.depth_m[:, None]).reshape(4, -1, 3)
    return _unit((ends_m[0] - ends_m[1]) * is_sound[:, None])


def blind_along_lines(rows: Array, points_m: Array, lines: Array) -> None:
    """Changes the lines' part of the (7, 3, N) rows. Parallel lines are each a little askew, and
    together they would seem to fix a slide along them."""
    flat = rows[:, ::2, lines].reshape(7, -1)
    normals, twice_m = _unit(flat[:3].T), np.tile(points_m[lines], (2, 1))
    flat = without_false_information(flat, twice_m, normals, normals, _TILT_RAD)
    rows[:, ::2, lines] = flat.reshape(7, 2, -1)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (np.sqrt(row_dot(vectors, vectors))[:, None] + 1e-12))
