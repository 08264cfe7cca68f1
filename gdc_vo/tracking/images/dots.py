"""Finds and removes a projector's dots, which stay put in the image while the scene moves.

Texture and noise have as many dark specks as bright ones. A projector adds only bright ones,
and all over the image.
"""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

_FRAMES_BETWEEN_CHECKS = 15
# An emitter may flash on alternate frames, so the filter outlasts a few checks that see none.
_CHECKS_TO_FORGET = 3
_MIN_CONTRAST = 10
# The share of the blocks that must be dotted: in a band across the middle, which is cheap to look
# at, and then in the whole image.
_COLUMNS, _ROWS = 8, 6
_GLANCE_SHARE, _MIN_DOTTED_SHARE = 0.3, 0.6
_BRIGHT_PER_DARK = 3
_SIDES_PX = (5, 7, 11)
# Dots that touch outlast an opening that clears single ones, and on a bare wall they are corners.
_CLUSTER_MARGIN_PX = 4


class DotFilter:
    """Looks for dots now and then, and while there are any, opens each image by their size."""

    def __init__(self) -> None:
        self._frames = self._checks_left = self._side_px = 0

    @property
    def active(self) -> bool:
        return self._checks_left > 0

    def apply(self, grey: Array) -> Array:
        if self._frames < 2 or self._frames % _FRAMES_BETWEEN_CHECKS == 0:
            self._checks_left = max(0, self._checks_left - 1)
            if _is_dotted(
                grey[len(grey) * 2 // 5 : len(grey) * 3 // 5 + 9], 1, _GLANCE_SHARE
            ) and _is_dotted(grey, _ROWS, _MIN_DOTTED_SHARE):
                self._checks_left = _CHECKS_TO_FORGET
                self._side_px = _side_that_clears(grey) + _CLUSTER_MARGIN_PX
        self._frames += 1
        return _opened(grey, self._side_px) if self.active else grey


def _is_dotted(grey: Array, block_rows: int, share: float) -> bool:
    smooth = cv2.blur(grey, (2, 2))
    bright, dark = (
        _specks_by_block(image, block_rows) for image in (smooth, cv2.bitwise_not(smooth))
    )
    return bool(np.mean(bright > _BRIGHT_PER_DARK * dark + 1) > share)


def _specks_by_block(grey: Array, block_rows: int) -> Array:
    """Counts the peaks that stand above everything on a ring around them."""
    side = 9
    across, down = (cv2.dilate(grey, np.ones(shape, np.uint8)) for shape in ((1, side), (side, 1)))
    reach, inner = side // 2, np.s_[side // 2 : -(side // 2)]
    ring = cv2.max(
        cv2.max(across[: -2 * reach, inner], across[2 * reach :, inner]),
        cv2.max(down[inner, : -2 * reach], down[inner, 2 * reach :]),
    )
    centre = grey[inner, inner]
    peaks = (cv2.subtract(centre, ring) > _MIN_CONTRAST) & (centre >= across[inner, inner])
    peaks &= centre >= down[inner, inner]
    rows, columns = np.divmod(np.flatnonzero(peaks), peaks.shape[1])
    blocks = rows * block_rows // peaks.shape[0] * _COLUMNS
    blocks += columns * _COLUMNS // peaks.shape[1]
    return np.bincount(blocks, minlength=_COLUMNS * block_rows)


def _side_that_clears(grey: Array) -> int:
    """The narrowest opening that takes nearly as much off the dots as the widest does."""
    removed = [cv2.subtract(grey, _opened(grey, side)) for side in _SIDES_PX]
    dots = (removed[0] > _MIN_CONTRAST).view(np.uint8)
    heights = [cv2.mean(image, dots)[0] for image in removed]
    return next(s for s, h in zip(_SIDES_PX, heights, strict=True) if h >= 0.85 * heights[-1])


def _opened(grey: Array, side_px: int) -> Array:
    return cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((side_px, side_px), np.uint8))
