"""Poses over time."""

from dataclasses import dataclass

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array

# Motion capture drops out at times; interpolating across a longer gap would invent the truth.
MAX_GAP_S = 0.25
_SAME_STAMP_S = 1e-4


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The poses of a camera or a base at a list of stamps."""

    stamps_s: Array
    """Ascending."""
    world_from_camera: Array
    """(N, 4, 4)."""

    def at(self, stamp_s: float) -> "Array | None":
        """The interpolated pose, or None outside the trajectory and inside its gaps."""
        after = int(np.searchsorted(self.stamps_s, stamp_s - _SAME_STAMP_S))
        if after == len(self.stamps_s):
            return None
        if self.stamps_s[after] - stamp_s <= _SAME_STAMP_S:
            return np.array(self.world_from_camera[after])
        start_s, end_s = self.stamps_s[after - 1], self.stamps_s[after]
        if after == 0 or end_s - start_s > MAX_GAP_S:
            return None
        start, end = self.world_from_camera[after - 1 : after + 1]
        return rigid.interpolate(start, end, (stamp_s - start_s) / (end_s - start_s))
