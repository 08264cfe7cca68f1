"""What a view measured of the landmarks, and how a pixel becomes two rows of the adjustment."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.tracking.images.lines import is_line
from gdc_vo.tracking.mapping.linearisation import Linearisation


class LandmarkMatches(NamedTuple):
    """The landmarks that a view was searched for, and the measurements of those it shows."""

    tried: Array
    """Slots."""
    aligned: Array
    """Indices into `tried`. The other fields are for these only."""
    slots: Array
    points_m: Array
    pixels: Array
    travelled_px: Array
    """How far each is in the image from where it was first seen."""
    frames_seen: Array
    phases: Array
    has_depth: Array
    """Whether both the view and the landmark have a measured depth."""
    depth_gaps_m: Array
    """The view's depth less the landmark's. NaN where the view has none."""
    covariances_px2: Array
    """(3, N): xx, xy and yy of the pixels."""
    line_normals: Array
    linearised: Linearisation
    """Those for x, then for y, then for depth."""

    @property
    def on_line(self) -> Array:
        return is_line(self.line_normals)


NO_LANDMARKS = LandmarkMatches(
    np.empty(0, np.intp),
    np.empty(0, np.intp),
    np.empty(0, np.intp),
    np.empty((0, 3)),
    np.empty((0, 2)),
    np.empty(0),
    np.empty(0),
    np.empty(0),
    np.empty(0, bool),
    np.empty(0),
    np.empty((3, 0)),
    np.empty((0, 2)),
    Linearisation(np.empty((7, 0))),
)


def pixel_planes(
    camera: Camera, rays: Array, depth_m: Array, covariances: Array, line_normals: Array
) -> Array:
    """Two planes through each ray, turned and scaled so that their errors are independent.
    For a point on a line, the first holds the line and the second is zero."""
    xx, xy, yy = covariances
    second = 1 / (depth_m * np.sqrt(np.maximum(yy - xy * xy / xx, 1e-9 * yy)))
    planes = np.zeros((2, len(rays), 3))
    planes[0, :, 0] = camera.fx / (depth_m * np.sqrt(xx))
    planes[1, :, 0], planes[1, :, 1] = -camera.fx * second * xy / xx, camera.fy * second
    x, y = line_normals.T
    lines = is_line(line_normals).nonzero()[0]
    sigmas_m = depth_m * np.sqrt(x * x * xx + 2 * x * y * xy + y * y * yy)
    planes[0, lines, :2] = line_normals[lines] * camera.focal_px / sigmas_m[lines, None]
    planes[1, lines] = 0
    planes[:, :, 2] = -(planes[:, :, 0] * rays[:, 0] + planes[:, :, 1] * rays[:, 1])
    return planes


def pixel_misses(residuals: Array) -> Array:
    along_x, along_y, _ = residuals.reshape(3, -1)
    return np.asarray(np.hypot(along_x, along_y))
