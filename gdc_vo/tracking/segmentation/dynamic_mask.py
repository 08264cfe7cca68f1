"""Which parts of the image are not the world, from the witnesses that lie on them."""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array, SquaredDistances, median
from gdc_vo.geometry.depth import MAX_DEPTH_M, MIN_DEPTH_M
from gdc_vo.tracking.images.masks import at_pixels, grown, united
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.segmentation.witnesses import Witnesses

_COLUMNS = 40
_MIN_STRAYS = 3
# A cell is one unit from a witness at this share of the image's width, or of the depth.
_UNIT_ACROSS, _UNIT_IN_DEPTH = 0.08, 0.08
_REACH_UNITS = 2.0
# What moves by itself is forgotten when nothing has been seen of it for this many frames.
_MOVING_FRAMES = 10


class DynamicMask:
    """A coarse mask of what moves by itself, and a memory of what travels with the camera.

    The memory outlasts darkness and a loss of tracking, in which there are no witnesses.
    """

    def __init__(self) -> None:
        self._moving: Array | None = None
        self._frames_left = 0
        self._attached: Array | None = None
        self._attached_levels = np.empty(0)

    @property
    def mask(self) -> "Array | None":
        if self._moving is None or self._attached is None:
            return self._attached if self._moving is None else self._moving
        return np.asarray(self._moving | self._attached)

    @property
    def mask_with_margin(self) -> "Array | None":
        """For new points, whose patches must not touch it."""
        return None if (mask := self.mask) is None else grown(mask, 1)

    def age(self, depth_m: Array) -> None:
        """Call once a frame. What has gone from its place is forgotten."""
        self._frames_left -= 1
        if (mask := self.mask) is not None and mask.shape != _shape(depth_m):
            self._moving = self._attached = None
        if self._frames_left < 0:
            self._moving = None
        if self._attached is not None:
            with np.errstate(invalid="ignore"):
                gone = np.abs(_depth_levels(depth_m) - self._attached_levels) > 1
            self._attached = _or_none(self._attached & ~gone)

    def mark_moving(self, view: View, pixels: Array) -> None:
        """For what was seen to move by its shape alone: all near the pixels, at their depth."""
        if len(pixels) >= _MIN_STRAYS:
            levels = _depth_levels(view.depth_m)
            reached = _nearest(view, levels, pixels, np.full(len(pixels), np.nan))[1]
            if reached.mean() < 0.5:  # More is a wall, and leaving it out would leave nothing.
                self._moving, self._frames_left = reached, _MOVING_FRAMES

    def mark_attached(self, view: View, pixels: Array) -> None:
        """For what stays put while only the world's shape moves."""
        levels = _depth_levels(view.depth_m)
        reached = _nearest(view, levels, pixels, np.full(len(pixels), np.nan))[1]
        self._attached, self._attached_levels = united(self._attached, reached), levels

    def update(self, view: View, witnesses: Witnesses) -> None:
        """Each cell goes with the nearest witness, in the image and in depth."""
        strays = witnesses.strays
        if not len(witnesses):
            return
        self._moving, self._frames_left = None, _MOVING_FRAMES
        if np.count_nonzero(strays) < _MIN_STRAYS and self._attached is None:
            return
        levels = _depth_levels(view.depth_m)
        depths_m = np.where(witnesses.ranged, witnesses.exposed_m[:, 2], np.nan)
        nearest, reached = _nearest(view, levels, witnesses.pixels, depths_m)
        foreign = strays[nearest] & reached & (np.count_nonzero(strays) >= _MIN_STRAYS)
        attached = foreign & witnesses.fixed[nearest]
        if self._attached is not None:
            kept = self._attached & ~(witnesses.proven[nearest] & reached)
            levels = np.where(kept, self._attached_levels, levels)
            attached |= kept
        self._moving, self._attached = _or_none(foreign), _or_none(attached)
        self._attached_levels = levels


def _nearest(view: View, levels: Array, pixels: Array, depths_m: Array) -> tuple[Array, Array]:
    """For each cell, the nearest of the points, and whether it is within reach."""
    known = levels[np.isfinite(levels)]
    far = median(known) + 1 / _UNIT_IN_DEPTH if len(known) else 0.0
    filled = np.where(np.isfinite(levels), levels, far)
    rows, columns = np.indices(levels.shape) + 0.5
    cells = np.column_stack([columns.ravel(), rows.ravel(), filled.ravel()])
    own_levels = np.where(
        np.isfinite(depths_m),
        np.log(depths_m) / _UNIT_IN_DEPTH,
        at_pixels(filled, pixels, view.width, view.height),
    )
    points = np.column_stack([pixels * (_COLUMNS / view.width), own_levels])
    for places in (cells, points):
        places[:, :2] /= _UNIT_ACROSS * _COLUMNS
    distances = SquaredDistances(cells, points)[:]
    nearest = distances.argmin(axis=1)
    reached = distances[np.arange(len(cells)), nearest] < _REACH_UNITS**2
    return nearest.reshape(levels.shape), reached.reshape(levels.shape)


def _shape(image: Array) -> tuple[int, int]:
    return max(1, round(_COLUMNS * image.shape[0] / image.shape[1])), _COLUMNS


def _depth_levels(depth_m: Array) -> Array:
    """Each cell's nearest depth, as a logarithm in units. NaN where it has none."""
    rows, columns = _shape(depth_m)
    sparse = cv2.resize(depth_m, (3 * columns, 3 * rows), interpolation=cv2.INTER_NEAREST)
    sparse[~(sparse > MIN_DEPTH_M)] = MAX_DEPTH_M
    nearest_m = cv2.erode(sparse, np.ones((3, 3), np.uint8))[1::3, 1::3]
    return np.where(nearest_m < MAX_DEPTH_M, np.log(nearest_m) / _UNIT_IN_DEPTH, np.nan)


def _or_none(mask: Array) -> "Array | None":
    return mask if mask.any() else None
