"""Checks by the depth that a camera whose landmarks stand still really does.

Before bare walls, all the texture may be on the robot's own deck or on the lens. No corner can
then speak for the world, but its surfaces still come nearer or turn.
"""

from enum import Enum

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
_BEHIND, _BESIDE = 1.4, 0.85
_MIN_VIEW_SHARE = 0.25
_CREEP_MARGIN = 1.5
_MIN_CORNERS = 15


class Contradiction(Enum):
    """Where the landmarks are that stand still while the world moves."""

    IN_FRONT = "all the texture is on something that travels with the camera"
    IN_THE_IMAGE = "the texture stays put in the image while the depth moves"


class Stillness:
    """Keeps the depth from the start of a standstill, and from the frame before."""

    def __init__(self) -> None:
        self._first_m = self._last_m = np.empty(0)
        self._first_from_world, self._frames = rigid.identity(), 0

    def contradiction(self, fit: MapFit) -> Contradiction | None:
        """Call once a frame."""
        if fit.shape_alone:
            return None
        seen = fit.landmarks
        if median(seen.travelled_px) > _STILL_PX:
            self._frames = 0
            return None
        sparse_m = cv2.resize(fit.placed.view.depth_m, _SAMPLES, interpolation=cv2.INTER_NEAREST)
        now_m = np.where((sparse_m > MIN_DEPTH_M) & (sparse_m < MAX_DEPTH_M), sparse_m, np.nan)
        if self._frames % _MAX_FRAMES == 0:
            self._first_m = self._last_m = now_m
            self._first_from_world = fit.placed.camera_from_world
        last_m, self._last_m, self._frames = self._last_m, now_m, self._frames + 1
        changes_m, steps_m = np.abs(now_m - self._first_m), np.abs(now_m - last_m)
        compared = (changes_m < _MAX_CHANGE_SHARE * now_m) & np.isfinite(steps_m)
        if not steps_m[compared].any():  # A repeated depth image hides the sensor's noise.
            return None
        # A camera that creeps straight ahead does move, though its landmarks hardly show it.
        motion = self._first_from_world @ fit.placed.world_from_camera
        crept_m = rigid.distance_m(motion) + rigid.rotation_angle_rad(motion) * now_m
        changes_m -= _CREEP_MARGIN * crept_m
        ranges = now_m / median(seen.points_m[:, 2])

        def moved(part: Array) -> bool:
            enough = int(np.count_nonzero(part)) > _MIN_VIEW_SHARE * part.size
            return enough and _moved(now_m[part], changes_m[part], steps_m[part])

        if moved(compared & (ranges > _BESIDE) & (ranges < _BEHIND)):
            return Contradiction.IN_THE_IMAGE
        # If the world behind has corners of its own, the audit corrects the pose with no loss.
        is_bare = np.count_nonzero(~in_front(seen)) < _MIN_CORNERS
        return Contradiction.IN_FRONT if is_bare and moved(compared & (ranges > _BEHIND)) else None


def in_front(seen: LandmarkMatches) -> Array:
    """Which landmarks are not far behind most of them."""
    return np.asarray(seen.points_m[:, 2] < _BEHIND * median(seen.points_m[:, 2]))


def _moved(depths_m: Array, changes_m: Array, steps_m: Array) -> bool:
    sigmas_m = depth_sigma_m(depths_m)
    limit = max(_MIN_CHANGE_SIGMAS, _MIN_CHANGE_STEPS * median(steps_m / sigmas_m))
    return median(changes_m / sigmas_m) > limit
