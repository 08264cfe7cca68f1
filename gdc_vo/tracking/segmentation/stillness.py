"""Checks by the depth that a camera whose landmarks stand still really does.

Before bare walls, all the texture may be on the robot's own deck. No corner can
then speak for the world, but its surfaces still come nearer or turn.
"""

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median
from gdc_vo.geometry.depth import MAX_DEPTH_M, MIN_DEPTH_M, depth_sigma_m
from gdc_vo.tracking.mapping.fit import MapFit
from gdc_vo.tracking.mapping.landmark_matches import LandmarkMatches

_SAMPLES = 40, 30
_STILL_PX = 1.5
# A sensor's depth creeps as it warms up, so no view is compared with a much older one.
_MAX_FRAMES = 90
# Of the noise model, and of the change from one frame to the next, which is the sensor's own noise.
_MIN_CHANGE_SIGMAS, _MIN_CHANGE_STEPS = 1.5, 3.0
# A depth that changes by more than this share has been covered or uncovered by something.
_MAX_CHANGE_SHARE = 0.1
# Times the landmarks' range. What is nearer than they are may be someone before a still camera.
_BEHIND = 1.4
_MIN_VIEW_SHARE = 0.25
_CREEP_MARGIN = 1.5
_MIN_CORNERS = 15


class Stillness:
    """Keeps the depth from the start of a standstill, and from the frame before."""

    def __init__(self) -> None:
        self._first_m = self._last_m = np.empty(0)
        self._first_from_world, self._frames = rigid.identity(), 0

    def is_contradicted(self, fit: MapFit) -> bool:
        """Whether the depth behind the landmarks has moved. Call once a frame."""
        if fit.shape_alone:
            return False
        seen = fit.landmarks
        if median(seen.travelled_px) > _STILL_PX:
            self._frames = 0
            return False
        sparse_m = cv2.resize(fit.placed.view.depth_m, _SAMPLES, interpolation=cv2.INTER_NEAREST)
        now_m = np.where((sparse_m > MIN_DEPTH_M) & (sparse_m < MAX_DEPTH_M), sparse_m, np.nan)
        if self._frames % _MAX_FRAMES == 0:
            self._first_m = self._last_m = now_m
            self._first_from_world = fit.placed.camera_from_world
        last_m, self._last_m, self._frames = self._last_m, now_m, self._frames + 1
        changes_m, steps_m = np.abs(now_m - self._first_m), np.abs(now_m - last_m)
        compared = (changes_m < _MAX_CHANGE_SHARE * now_m) & np.isfinite(steps_m)
        if not steps_m[compared].any():  # A repeated depth image hides the sensor's noise.
            return False
        # A camera that creeps straight ahead does move, though its landmarks hardly show it.
        motion = self._first_from_world @ fit.placed.world_from_camera
        crept_m = rigid.distance_m(motion) + rigid.rotation_angle_rad(motion) * now_m
        changes_m -= _CREEP_MARGIN * crept_m
        behind = compared & (now_m > _BEHIND * median(seen.points_m[:, 2]))
        # If the world behind has corners of its own, the witnesses correct the pose with no loss.
        is_bare = np.count_nonzero(~in_front(seen) & ~seen.on_line) < _MIN_CORNERS
        if not (is_bare and np.count_nonzero(behind) > _MIN_VIEW_SHARE * behind.size):
            return False
        sigmas_m = depth_sigma_m(now_m[behind])
        limit = max(_MIN_CHANGE_SIGMAS, _MIN_CHANGE_STEPS * median(steps_m[behind] / sigmas_m))
        return median(changes_m[behind] / sigmas_m) > limit


def in_front(seen: LandmarkMatches) -> Array:
    """Which landmarks are not far behind most of them."""
    return np.asarray(seen.points_m[:, 2] < _BEHIND * median(seen.points_m[:, 2]))
