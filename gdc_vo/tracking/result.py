"""What the tracker says about one frame."""

from dataclasses import dataclass, field

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.notices import Notice
from gdc_vo.pose.ransac import UNKNOWN_VARIANCE


def unknown_covariance() -> Array:
    return np.eye(6) * UNKNOWN_VARIANCE


@dataclass(frozen=True, eq=False)
class Result:
    """Covariances are of a small motion in the camera's frame: x, y, z in m, then rad."""

    stamp_s: float
    world_from_camera: Array
    """The world is the first frame's optical frame. Held while lost."""
    failure: str = ""
    """Why the frame is lost."""
    pose_covariance: Array = field(default_factory=unknown_covariance)
    """Relative to the local map, so it does not grow with distance."""
    motion: Array = field(default_factory=rigid.identity)
    """previous_from_current, as measured."""
    interval_s: float = 0.0
    """The time that `motion` took; 0 if no motion was measured."""
    motion_covariance: Array = field(default_factory=unknown_covariance)
    matcher: str = ""
    matched_pixels: Array = field(default_factory=lambda: np.empty((0, 2, 2)))
    """(N, 2, 2): each match's pixel in the earlier frame, then in this one."""
    inliers: Array = field(default_factory=lambda: np.empty(0, bool))
    keyframe: bool = False
    rests_on: tuple[str, ...] = ()
    """What fixed the pose: any of "texture", "depth", "shape", "directions" and "prior"."""
    left_out_pixels: Array = field(default_factory=lambda: np.empty((0, 2)))
    """(N, 2): points that were judged to move, or to travel with the camera."""
    left_out_mask: "Array | None" = None
    """A small boolean image of the whole view, true where nothing was used."""
    warnings: tuple[Notice, ...] = ()

    @property
    def lost(self) -> bool:
        return bool(self.failure)

    @property
    def inlier_count(self) -> int:
        return int(np.count_nonzero(self.inliers))
