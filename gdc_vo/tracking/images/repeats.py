"""Notices a colour image that comes again with a new depth.

In dim light a camera lengthens its exposure and lowers its rate, and many drivers then pair each
depth image with the last colour image that they have. Taken at its word, it says "standing still".
"""

import numpy as np

from gdc_vo.geometry.arrays import Array, median

_STEP_PX = 8
# A depth that has changed by this share over half of the view shows that the camera has moved.
_MOVED_SHARE = 0.01


class Repeats:
    """Compares each colour image with the one before."""

    def __init__(self) -> None:
        self._grey = self._depth_m = np.empty((0, 0))
        self.count = 0
        """How many times in a row the colour image has come again."""
        self.frozen = False
        """Whether it has come again although the depth shows another view by now."""

    def look_at(self, grey: Array, depth_m: Array) -> None:
        """The images must not change afterwards."""
        sparse = np.s_[::_STEP_PX, ::_STEP_PX]
        # One row tells nearly all images apart, at next to no cost.
        alike = self._grey.shape == grey.shape and grey[-1].tobytes() == self._grey[-1].tobytes()
        if not (alike and np.array_equal(grey, self._grey)):
            self._grey, self._depth_m, self.count, self.frozen = grey, depth_m, 0, False
            return
        self.count += 1
        before_m, now_m = self._depth_m[sparse], depth_m[sparse]
        both = (before_m > 0) & (now_m > 0) & np.isfinite(before_m) & np.isfinite(now_m)
        if both.any() and not self.frozen:
            self.frozen = median(np.abs(now_m[both] / before_m[both] - 1)) > _MOVED_SHARE
