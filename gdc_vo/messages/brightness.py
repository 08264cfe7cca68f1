"""Brings images of 16 bits down to the tracker's 8."""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

_FULL_RANGE = 2.0**16
# A narrower range is noise, such as that of a covered lens, and is not stretched further.
_MIN_SPAN = 32.0
# Matching needs a point to keep its brightness, so the range rests until it is off by this share,
_SLACK = 0.25
# and then moves by no more than this share a frame.
_STEP = 0.01
_SAMPLED_SIDE_PX = 64


def top_byte(image: Array) -> Array:
    return (image >> 8).astype(np.uint8)


class SteadyRange:
    """Scales one stream by the range that it uses, which for infrared may be a few hundred."""

    def __init__(self) -> None:
        self._range: Array | None = None

    def __call__(self, image: Array) -> Array:
        wanted, middle = _range_of(image)
        if self._range is None or _is_useless(self._range, wanted, middle):
            self._range = wanted
        span = self._range[1] - self._range[0]
        is_off = np.abs(wanted - self._range) > _SLACK * span
        if wanted[1] - wanted[0] > _MIN_SPAN:
            self._range = self._range + is_off * np.sign(wanted - self._range) * _STEP * span
        black, white = self._range
        if (black, white) == (0, _FULL_RANGE):
            return top_byte(image)
        gain = 255 / (white - black)
        return cv2.convertScaleAbs(np.maximum(image, int(black)), None, gain, -int(black) * gain)


def _range_of(image: Array) -> tuple[Array, float]:
    """The values that this image alone would have as black and white, and its median."""
    step = max(1, min(image.shape[:2]) // _SAMPLED_SIDE_PX)
    low, middle, bright, high = np.percentile(image[::step, ::step], (0.5, 50, 90, 99.5))
    # A reflector or a lamp may saturate, rather than leave the rest in the dark.
    white = min(high, 3 * bright)
    if white > _FULL_RANGE * (1 - _SLACK):
        return np.array([0, _FULL_RANGE]), middle
    black = low if low > white / 2 else 0
    return np.array([black, max(1.1 * white - 0.1 * black, black + _MIN_SPAN)]), middle


def _is_useless(present: Array, wanted: Array, middle: float) -> bool:
    """Whether the image has contrast that the present range would lose, so no match is at stake."""
    span = wanted[1] - wanted[0]
    too_dark = span < (present[1] - present[0]) / 8
    return bool(span > _MIN_SPAN and (too_dark or not present[0] <= middle < present[1]))
