"""Geometric depth consistency: a rigid motion keeps the distance between two matches.

A test is indexed by anchors, and gives a row for each that says which matches agree with it.
"""

from typing import Protocol

import numpy as np

from gdc_vo.geometry.arrays import Array, SquaredDistances, row_dot
from gdc_vo.geometry.camera import Camera


class Consistency(Protocol):
    """Which matches agree with which. A boolean matrix is one, and so is a lazy test."""

    def __getitem__(self, anchors: "Array | slice", /) -> Array: ...


class ConsistencyInMetres:
    """The two distances may differ by the mean of the two matches' tolerances.

    Matches that share a point in either frame say nothing about each other, and fail.
    """

    def __init__(self, points1_m: Array, points2_m: Array, tolerances_m: Array) -> None:
        self._squared1_m2 = SquaredDistances(points1_m, points1_m)
        self._squared2_m2 = SquaredDistances(points2_m, points2_m)
        self._halves_m = (tolerances_m / 2).astype(np.float32)

    def __getitem__(self, anchors: "Array | slice") -> Array:
        distances1_m, distances2_m = self._squared1_m2[anchors], self._squared2_m2[anchors]
        np.sqrt(distances1_m, out=distances1_m)
        np.sqrt(distances2_m, out=distances2_m)
        allowed_m = self._halves_m[anchors, None] + self._halves_m
        consistent: Array = distances1_m > allowed_m
        consistent &= distances2_m > allowed_m
        distances1_m -= distances2_m
        consistent &= np.abs(distances1_m, out=distances1_m) < allowed_m
        return consistent


def consistency_in_pixels(
    points1_m: Array, points2_m: Array, gradients2_m_per_px: Array, camera2: Camera, limit_px: float
) -> Array:
    distances_px = curve_distances_px(points1_m, points2_m, gradients2_m_per_px, camera2)
    consistent: Array = distances_px < limit_px
    np.fill_diagonal(consistent, False)
    return consistent


def curve_distances_px(
    points1_m: Array, points2_m: Array, gradients2_m_per_px: Array, camera2: Camera
) -> Array:
    """Proposition 1: the first-order distance of match j from its curve around anchor i.

    It is infinite where the gradient vanishes or is unknown.
    """
    level_error_m2 = np.abs(
        SquaredDistances(points1_m, points1_m)[:] - SquaredDistances(points2_m, points2_m)[:]
    )
    along_x, along_y = radial_gradients(points2_m, points2_m, gradients2_m_per_px, camera2)
    steepness = np.sqrt(along_x * along_x + along_y * along_y)
    unknown = np.full(steepness.shape, np.inf)
    distances_px: Array = np.divide(level_error_m2, steepness, out=unknown, where=steepness > 1e-12)
    return distances_px


def radial_gradients(
    anchors_m: Array, points_m: Array, gradients_m_per_px: Array, camera: Camera
) -> tuple[Array, Array]:
    """The x and y derivatives of each anchor's squared radial map at each point, in m² a pixel."""
    depth_m = points_m[:, 2]
    rays = points_m / depth_m[:, None]
    derivatives = []
    for axis in (0, 1):
        tangents_m_per_px = rays * gradients_m_per_px[:, axis, None]
        tangents_m_per_px[:, axis] += depth_m / camera.focal_px[axis]
        derivatives.append(
            2 * (row_dot(points_m, tangents_m_per_px) - anchors_m @ tangents_m_per_px.T)
        )
    return derivatives[0], derivatives[1]


def squared_radial_map(depth_m: Array, camera: Camera, anchor_m: Array) -> Array:
    """φ: each pixel's squared 3D distance to the anchor, in m². NaN where depth is missing."""
    rays = camera.image_rays(depth_m.shape[1], depth_m.shape[0])
    known_m = np.where(np.isfinite(depth_m) & (depth_m > 0), depth_m, np.nan)
    offsets_m = rays * known_m.reshape(-1, 1) - anchor_m
    return row_dot(offsets_m, offsets_m).reshape(depth_m.shape)
