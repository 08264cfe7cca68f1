"""Moves a depth image from its own camera into the colour camera.

As a depth pixel's surface comes nearer, its place in the colour image slides along a line, in
proportion to the nearness 1 / z. A lens bends that line a little. So each pixel's path is worked
out once, as a polynomial in the nearness, and a frame costs only a few passes over the image.
"""

from functools import lru_cache

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.depth import MAX_DEPTH_M, MIN_DEPTH_M

_MAX_SOURCE_PIXELS = 450_000
_MAX_CAMERAS = 8
# So many pixels at a time stay in the processor's cache.
_BLOCK = 32_768
# Up to this parallax, a parabola follows a lens to a tenth of a pixel.
_MAX_FITTED_PARALLAX_RAD = 0.12
_HAS_FAST_UFUNC_AT = np.lib.NumpyVersion(np.__version__) >= "1.25.0"
# Rays at a right angle to the colour camera's axis never come into its view.
_MIN_FORWARD = 0.01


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
    rounded = tuple(np.round(colour_from_depth[:3], 7).ravel().tolist())
    warp = _warp_for(depth_camera, depth_m.shape, colour_camera, tuple(colour_shape), rounded)
    nearness = warp.nearness_image(depth_m)
    # Rounding to whole pixels leaves cracks, which take their neighbours' depth.
    closed = cv2.morphologyEx(nearness, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    filled = cv2.copyTo(nearness, (nearness > 0).view(np.uint8), closed)
    return _invert(filled, 2 * MAX_DEPTH_M)


class _Warp:
    """The paths of all pixels, for one pair of cameras. The target has a border for strays."""

    def __init__(
        self,
        depth_camera: Camera,
        depth_shape: tuple[int, ...],
        colour_camera: Camera,
        colour_shape: tuple[int, ...],
        colour_from_depth: tuple[float, ...],
    ) -> None:
        self._step = int(np.ceil(np.sqrt(depth_shape[0] * depth_shape[1] / _MAX_SOURCE_PIXELS)))
        scale = min(1.0, depth_camera.fx / self._step / colour_camera.fx)
        height, width = self._shape = [max(1, round(side * scale)) for side in colour_shape]
        self._target = colour_camera.scaled(width / colour_shape[1], height / colour_shape[0])
        self._max_slope = self._target.max_ray_slope_squared(width, height) ** 0.5

        transform = np.reshape(colour_from_depth, (3, 4))
        rays = depth_camera.image_rays(depth_shape[1], depth_shape[0], self._step)
        rays = np.einsum("ij,nj->in", transform[:, :3], rays)
        self._forward = np.maximum(rays[2], _MIN_FORWARD).astype(np.float32)
        self._far_slopes = (rays[:2] / self._forward).astype(np.float32)
        self._offset_m = transform[:, 3].astype(np.float32)

        has_lens = self._target.model == "equidistant" or any(self._target.distortion)
        baseline_m = max(float(np.linalg.norm(self._offset_m)), 1e-3)
        span = min(_MAX_FITTED_PARALLAX_RAD / baseline_m, 1 / MIN_DEPTH_M)
        self._max_fitted_nearness = span if has_lens else np.inf
        # Chebyshev's nodes, which spread the error evenly.
        nodes = span * (np.array([0.067, 0.5, 0.933]) if has_lens else np.array([0.0, 1.0]))
        places = [self._exact_places(np.s_[:], node, has_lens) for node in nodes]
        paths = np.einsum("ck,kin->cin", np.linalg.inv(np.vander(nodes)), places)
        self._paths = paths.astype(np.float32, order="C")

    def nearness_image(self, depth_m: Array) -> Array:
        """1 / z of the nearest surface at each pixel of the target, or 0."""
        source_m = np.ascontiguousarray(depth_m[:: self._step, :: self._step], np.float32).ravel()
        height, width = self._shape
        image = np.zeros((height + 2) * (width + 2), np.float32)
        for start in range(0, len(source_m), _BLOCK):
            block = np.s_[start : start + _BLOCK]
            nearness = self._nearness(source_m[block], block)
            _keep_nearest(image, self._cells(self._places(nearness, block)), nearness)
        return image.reshape(height + 2, width + 2)[1:-1, 1:-1]

    def _nearness(self, source_m: Array, block: slice) -> Array:
        """To the colour camera. It is 0 where the depth is missing or out of range."""
        z_m = cv2.patchNaNs(source_m[None] * self._forward[block], 0)
        z_m += self._offset_m[2]
        nearness = _invert(z_m, 1 / (MIN_DEPTH_M + max(float(self._offset_m[2]), 0)))
        cv2.threshold(nearness, 1 / MAX_DEPTH_M, 0, cv2.THRESH_TOZERO, nearness)
        return nearness.ravel()

    def _cells(self, places: Array) -> Array:
        height, width = self._shape
        # OpenCV clips in half the time that NumPy takes.
        cv2.threshold(places, 0, 0, cv2.THRESH_TOZERO, places)
        for axis, border in zip(places[:, None], (width + 1, height + 1), strict=True):
            cv2.threshold(axis, border, 0, cv2.THRESH_TRUNC, axis)
        column, row = np.floor(places, out=places)
        row *= width + 2
        row += column
        cells: Array = row.astype(np.intp)
        return cells

    def _places(self, nearness: Array, block: slice) -> Array:
        highest, *others, constant = self._paths[..., block]
        places: Array = highest * nearness
        for coefficients in others:
            places += coefficients
            places *= nearness
        places += constant
        if len(others) and nearness.max() > self._max_fitted_nearness:
            near = np.flatnonzero(nearness > self._max_fitted_nearness)
            places[:, near] = self._exact_places(near + block.start, nearness[near], True)
        return places

    def _exact_places(
        self, pixels: "Array | slice", nearness: "Array | float", has_lens: bool
    ) -> Array:
        """(2, N): columns and rows in the bordered target, to be rounded down."""
        far = self._far_slopes[:, pixels].astype(float)
        slopes = far + (self._offset_m[:2, None] - far * self._offset_m[2]) * nearness
        # Far outside the view a lens polynomial folds back in, so there it goes straight on.
        beyond = np.maximum(np.hypot(*slopes) / self._max_slope, 1) if has_lens else 1.0
        centre_px = np.array([[self._target.cx], [self._target.cy]])
        within_px = self._target.project(np.vstack([slopes / beyond, np.ones(far.shape[1])]).T).T
        places: Array = centre_px + (within_px - centre_px) * beyond + 1.5
        return places


_warp_for = lru_cache(maxsize=_MAX_CAMERAS)(_Warp)


def _invert(image: Array, limit: float) -> Array:
    """In place. Where 1 / value is past the limit, as it is for a zero, it gives 0."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        np.divide(1, image, out=image)
    cv2.threshold(image, limit, 0, cv2.THRESH_TOZERO_INV, image)
    return image


def _keep_nearest(image: Array, cells: Array, nearness: Array) -> None:
    """Where two surfaces land on one cell, the nearer hides the other."""
    if _HAS_FAST_UFUNC_AT:
        np.maximum.at(image, cells, nearness)
        return
    nearness = np.maximum(nearness, image.take(cells, mode="wrap"), out=nearness)
    while len(cells):
        image[cells] = nearness
        hidden_wrongly = np.flatnonzero(nearness > image.take(cells, mode="wrap"))
        cells, nearness = cells[hidden_wrongly], nearness[hidden_wrongly]
