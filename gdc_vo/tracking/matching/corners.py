"""Finds the best corner in each free cell of a grid, or failing that, a sharp line."""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.depth import MAX_DEPTH_M, MIN_DEPTH_M
from gdc_vo.tracking.images.lines import is_line
from gdc_vo.tracking.images.masks import resized_mask
from gdc_vo.tracking.images.relief import FLAT
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.matching.grid import Grid

_MIN_STRENGTH = 4e-5
# Twice what white noise of one grey level gives on average.
_STRENGTH_OF_NOISE = 6e-6
# Times the weakest corner that is taken at all.
_BOLD = 5
_BORDER_PX = 6
# In grey levels, beyond the noise.
_MIN_EDGE_STEP = 3
_NEIGHBOURHOOD = np.ones((5, 5), np.uint8)
_MAX_DEPTH_KINK = 0.04
# A hole may be the shadow beside an edge, so a corner with depth all around it goes first.
_BESIDE_HOLE = 0.05


class Corners:
    """A view's corner strengths, at half size: a landmark's own patch defines where it is."""

    def __init__(self, view: View, with_edges: bool = False) -> None:
        strength = cv2.cornerMinEigenVal(view.half, 5)
        weakest = max(_MIN_STRENGTH, _STRENGTH_OF_NOISE * view.noise**2)
        self._plain, self._weakest, self._view = strength, weakest, view
        self._strength = cv2.threshold(strength, weakest, 0, cv2.THRESH_TOZERO)[1]
        if with_edges:  # Any corner goes before any edge.
            edges = _sharp_edges(view) * np.float32(_MIN_STRENGTH / 255)
            self._strength = cv2.max(self._strength, edges)
        self._strength *= _soundness(view.depth_m, strength.shape)
        if view.is_relief:
            self._strength *= view.half > FLAT  # An outline belongs to its nearer side.

    def bold(self, pixels: Array) -> Array:
        """Whether optical flow can follow each alone. A faint one needs the map's prediction."""
        return np.asarray((self._contrast(pixels) > _BOLD) & ~self._is_line(pixels))

    def best(self, grid: Grid, cells: Array, left_out: "Array | None") -> Array:
        """The pixels of the best corners, for those of the cells that have one."""
        strength, side = self._strength, grid.cell_px // 2
        if left_out is not None:
            strength = strength * resized_mask(~left_out, strength.shape)
        height, width = strength.shape
        padded = np.zeros((grid.rows * side, grid.columns * side), np.float32)
        inner = np.s_[_BORDER_PX : height - _BORDER_PX, _BORDER_PX : width - _BORDER_PX]
        padded[inner] = strength[inner]
        blocks = padded.reshape(grid.rows, side, grid.columns, side)
        candidates = blocks[cells // grid.columns, :, cells % grid.columns].reshape(-1, side * side)
        best = candidates.argmax(axis=1)
        strong = candidates[np.arange(len(cells)), best] > 0
        within_px = 2.0 * np.column_stack([best % side, best // side])
        pixels: Array = (grid.corners_px(cells) + within_px)[strong]
        return np.asarray(pixels[(self._contrast(pixels) > 1) | self._is_line(pixels)])

    def _contrast(self, pixels: Array) -> Array:
        x, y = (pixels / 2).astype(np.intp).T
        return np.asarray(self._plain[y, x] / self._weakest)

    def _is_line(self, pixels: Array) -> Array:
        return is_line(self._view.line_normals(pixels))


def _sharp_edges(view: View) -> Array:
    """The height of each step in brightness. Shading and patterns of light are soft, and get 0."""
    smooth = cv2.blur(view.half, (3, 3))
    steps, wide = (
        cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((side, side), np.uint8))
        for side in (3, 9)
    )
    return np.asarray(
        steps * (steps > np.maximum(wide // 2, round(min(_MIN_EDGE_STEP + view.noise, 255))))
    )


def _soundness(full_depth_m: Array, shape: tuple[int, ...]) -> Array:
    """1 on a surface, and 0 at the edge of one, where a corner is no point of the world."""
    depth_m = cv2.resize(full_depth_m, (shape[1], shape[0]), interpolation=cv2.INTER_NEAREST)
    present = (depth_m > MIN_DEPTH_M) & (depth_m < MAX_DEPTH_M)
    depth_m[~present] = 0
    farthest_m = cv2.dilate(depth_m, _NEIGHBOURHOOD)
    nearest_m = cv2.erode(depth_m + ~present * np.float32(MAX_DEPTH_M), _NEIGHBOURHOOD)
    # On any plane, however slanted, a depth lies midway between the extremes around it.
    flat = np.abs(farthest_m + nearest_m - 2 * depth_m) < _MAX_DEPTH_KINK * depth_m
    flat &= cv2.erode(present.view(np.uint8), _NEIGHBOURHOOD).view(bool)
    no_edge = farthest_m < (1 + 2 * _MAX_DEPTH_KINK) * nearest_m
    soundness: Array = np.maximum(flat, no_edge * np.float32(_BESIDE_HOLE))
    return soundness
