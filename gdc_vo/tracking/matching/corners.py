"""Finds the best corner with a sound depth in each free cell of a grid."""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.matching.grid import Grid
from gdc_vo.tracking.view import View

_MIN_STRENGTH = 2e-5
_BORDER_PX = 6
_NEIGHBOURHOOD = np.ones((5, 5), np.uint8)
_MAX_DEPTH_KINK = 0.04


def detect_corners(view: View, grid: Grid, cells: Array) -> Array:
    """Works at half size: a landmark's own patch defines where exactly it is."""
    strength = cv2.cornerMinEigenVal(view.half, 5)
    height, width = strength.shape
    depth_m = cv2.resize(view.depth_m, (width, height), interpolation=cv2.INTER_NEAREST)
    # On any plane, however slanted, a depth lies midway between the extremes around it.
    extremes_m = cv2.add(cv2.dilate(depth_m, _NEIGHBOURHOOD), cv2.erode(depth_m, _NEIGHBOURHOOD))
    with np.errstate(invalid="ignore", over="ignore"):
        strength *= np.abs(extremes_m - 2 * depth_m) < _MAX_DEPTH_KINK * depth_m

    side = grid.cell_px // 2
    padded = np.zeros((grid.rows * side, grid.columns * side), np.float32)
    inner = np.s_[_BORDER_PX : height - _BORDER_PX, _BORDER_PX : width - _BORDER_PX]
    padded[inner] = strength[inner]
    blocks = padded.reshape(grid.rows, side, grid.columns, side)
    candidates = blocks[cells // grid.columns, :, cells % grid.columns].reshape(-1, side * side)
    best = candidates.argmax(axis=1)
    strong = candidates[np.arange(len(cells)), best] > _MIN_STRENGTH
    within_px = 2.0 * np.column_stack([best % side, best // side])
    pixels: Array = (grid.corners_px(cells) + within_px)[strong]
    return pixels
