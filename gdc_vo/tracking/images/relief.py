"""A picture of the depth's bumps and edges, to track where the colour image shows nothing.

A desk with a few books on it is nearly one plane, which aligned surfaces slide along. The books'
outlines hold it, and as a picture they can be matched like any texture.
"""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array, median
from gdc_vo.geometry.depth import MAX_DEPTH_M, MIN_DEPTH_M

FLAT = 128
# At half size. A bump is measured against the depth this far to either side.
_REACH_PX = 4
# In inverse depth. What a sensor's noise and steps can make is left flat.
_MIN_BUMP_PER_M, _BUMP_PER_MEDIAN = 0.003, 6.0
_FULL_BUMP_PER_M = 0.02


def relief_image(depth_m: Array) -> Array:
    """Brighter where the surface stands out towards the camera. Any plane is an even grey."""
    half_m = np.ascontiguousarray(depth_m[::2, ::2])
    present = (half_m > MIN_DEPTH_M) & (half_m < MAX_DEPTH_M)
    coverage = cv2.blur(present.astype(np.float32), (3, 3))
    inverse: Array = cv2.blur(present / np.where(present, half_m, np.float32(1)), (3, 3))
    with np.errstate(invalid="ignore", divide="ignore"):
        inverse /= np.where(coverage > 0.2, coverage, np.float32("nan"))

    reach = _REACH_PX
    inner, before, after = np.s_[reach:-reach], np.s_[: -2 * reach], np.s_[2 * reach :]
    centre = inverse[inner, inner]
    across = centre - cv2.addWeighted(inverse[inner, before], 0.5, inverse[inner, after], 0.5, 0)
    down = centre - cv2.addWeighted(inverse[before, inner], 0.5, inverse[after, inner], 0.5, 0)
    bumps = np.zeros(half_m.shape, np.float32)
    for part in (across, down):
        part[np.isnan(part)] = 0
        bumps[inner, inner] += 0.5 * part

    sizes = np.abs(bumps[::4, ::4][present[::4, ::4]])
    floor = max(_MIN_BUMP_PER_M, _BUMP_PER_MEDIAN * median(sizes) if len(sizes) else 0.0)
    bumps -= np.minimum(np.maximum(bumps, -floor), floor)
    grey = (FLAT + 0.5 + 120 * bumps / (np.abs(bumps) + _FULL_BUMP_PER_M / 2)).astype(np.uint8)
    return cv2.resize(grey, depth_m.shape[::-1])
