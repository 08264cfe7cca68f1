"""Evens out the bands that flickering lamps draw under a rolling shutter.

Each row then has a gain of its own, which changes with time. The scene's own edges do not change
at the same rows all across the image.
"""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

_FRAMES_BETWEEN_CHECKS, _CHECKS_TO_FORGET = 7, 6
_COLUMNS = 32
# In logarithms of the brightness, from one row to the next, on average over the rows.
_MIN_CHANGE = 0.003
# Added to the brightness, so that the noise in black areas is not blown up.
_DARK_LEVEL = 4


class BandFilter:
    """Looks for bands now and then, and while there are any, divides each row by its gain."""

    def __init__(self) -> None:
        self._frames = self._checks_left = 0
        self._steps = np.empty(0)

    @property
    def active(self) -> bool:
        return self._checks_left > 0

    def apply(self, grey: Array) -> Array:
        # Two frames in a row are compared too, since bands may come round to the same rows.
        if self._frames % _FRAMES_BETWEEN_CHECKS < 2:
            before, self._steps = self._steps, _row_steps(grey, _COLUMNS // 4)
            self._checks_left -= 1
            if before.shape == self._steps.shape and _shared(self._steps - before) > _MIN_CHANGE:
                self._checks_left = 2 * _CHECKS_TO_FORGET
        self._frames += 1
        return _evened(grey) if self.active else grey


def _row_steps(grey: Array, columns: int) -> Array:
    blocks = cv2.resize(
        grey[:, :: max(1, grey.shape[1] // (4 * columns))].astype(np.float32),
        (columns, len(grey)),
        interpolation=cv2.INTER_AREA,
    )
    return np.diff(np.log(blocks + _DARK_LEVEL), axis=0)


def _shared(steps: Array) -> float:
    """The mean size of the steps that all columns have, in the quarter of the image with least."""
    smooth = np.sort(cv2.blur(steps, (1, 9)), axis=1)
    sizes = np.maximum(np.maximum(smooth[:, 1], -smooth[:, -2]), 0)
    return min(float(part.mean()) for part in np.array_split(sizes, 4))


def _evened(grey: Array) -> Array:
    steps = np.sort(_row_steps(grey, _COLUMNS), axis=1)[:, _COLUMNS * 3 // 8 : -_COLUMNS * 3 // 8]
    levels = np.concatenate([[0], steps.mean(axis=1).cumsum()])[:, None]
    gains = np.exp(cv2.GaussianBlur(levels, (1, 0), 0, sigmaY=len(grey) / 10) - levels)
    return np.asarray(cv2.convertScaleAbs(grey * gains.astype(np.float32)))
