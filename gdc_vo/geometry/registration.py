"""Moves a depth image from its own camera into the colour camera."""

from functools import lru_cache

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.depth import MAX_DEPTH_M, MIN_DEPTH_M

_MAX_SOURCE_PIXELS = 450_000


@lru_cache(maxsize=2)
def _rays(camera: Camera, width: int, height: int, step: int) -> Array:
    return camera.image_rays(width, height, step).T.astype(np.float32, order="C")


def register_depth(
    depth_m: Array,
    depth_camera: Camera,
    colour_camera: Camera,
    colour_shape: tuple[int, ...],
    colour_from_depth: Array,
) -> Array:
    """The depth as the colour camera sees it, 0 where unknown.

    The result covers the colour image at no more than the depth's own density, since a finer
    grid would be mostly holes.
    """
    step = int(np.ceil(np.sqrt(depth_m.size / _MAX_SOURCE_PIXELS)))
    scale = min(1.0, depth_camera.fx / step / colour_camera.fx)
    height, width = (max(1, round(side * scale)) for side in colour_shape)
    target = colour_camera.scaled(width / colour_shape[1], height / colour_shape[0])

    source_m = depth_m[::step, ::step].ravel()
    present = np.flatnonzero((source_m > MIN_DEPTH_M) & (source_m < MAX_DEPTH_M))
    rays = _rays(depth_camera, depth_m.shape[1], depth_m.shape[0], step)
    transform = colour_from_depth.astype(np.float32)
    points_m = np.einsum("ij,jn->in", transform[:3, :3], rays.take(present, 1) * source_m[present])
    x, y, z = points_m = points_m + transform[:3, 3:]
    in_view = x * x + y * y < target.max_ray_slope_squared(width, height) * z * np.abs(z)
    points_m = points_m.compress(in_view, axis=1)
    column, row = np.rint(target.project(points_m.T)).astype(np.intp).T
    inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
    cell, nearness = (row * width + column)[inside], 1 / points_m[2][inside]

    # Where two surfaces land on one pixel, the nearer hides the other.
    nearest = np.zeros(height * width, np.float32)
    while len(cell):
        nearest[cell] = nearness
        hidden_wrongly = nearness > nearest[cell]
        cell, nearness = cell[hidden_wrongly], nearness[hidden_wrongly]
    image = nearest.reshape(height, width)
    closed = cv2.morphologyEx(image, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    image = np.where(image > 0, image, closed)
    registered_m: Array = np.divide(1, image, out=np.zeros_like(image), where=image > 0)
    return registered_m
