"""Tests whether the texture slides over the surfaces that it lies on.

Paint and its surface move as one. A pattern of light, a reflection or dirt on the lens does not,
whether it stays put in the image or moves. The surfels beside the landmarks then ask for another
pose than the landmarks do.
"""

import numpy as np

from gdc_vo.geometry.arrays import SquaredDistances, median, row_dot
from gdc_vo.geometry.depth import depth_sigma_m
from gdc_vo.pose.refinement import solve_rows
from gdc_vo.tracking.mapping.fit import MapFit
from gdc_vo.tracking.mapping.landmark_matches import pixel_misses

# Of the range: about two cells of the landmarks' grid.
_BESIDE_SHARE = 0.15
_MIN_SURFELS = 10
# Of the surfels' squared residuals, which one motion must explain.
_MIN_EXPLAINED = 0.6
# Depth and colour may be this far apart in time, until that is learnt.
_MAX_MISTIMING_S = 0.05
# With a wrong calibration, the depth falls behind the texture by up to this share of its way.
_MAX_WARP_SHARE = 0.1


def texture_slides(fit: MapFit) -> bool:
    # Landmarks that a compromise leaves a little off would rather side with their surfaces.
    is_precise = pixel_misses(fit.landmark_residuals) < 1.5
    surfels, landmarks_m = fit.surfels, fit.landmarks.points_m[is_precise]
    if fit.placed.view.is_relief or len(landmarks_m) < _MIN_SURFELS:
        return False
    points_m, velocities = surfels.points_m, fit.placed.point_velocities(surfels.points_m)
    mistiming = _MAX_MISTIMING_S * np.abs(row_dot(velocities, surfels.linearised.normals_per_m.T))
    travelled_rad = median(fit.landmarks.travelled_px) / fit.placed.view.camera.fx
    warp_m = _MAX_WARP_SHARE * travelled_rad * points_m[:, 2]
    allowed = (
        1.5 * depth_sigma_m(points_m[:, 2]) + warp_m
    ) * surfels.weights_per_m + 1.5 * mistiming
    is_off = np.abs(fit.surfel_residuals) > allowed
    if np.count_nonzero(is_off) < _MIN_SURFELS:
        return False
    nearest_m2 = SquaredDistances(points_m, landmarks_m)[:].min(axis=1)
    beside = nearest_m2 < np.square(_BESIDE_SHARE * points_m[:, 2])
    before = fit.surfel_residuals[beside]
    rows = np.vstack([surfels.linearised.by_motion[:, beside], before])
    after = solve_rows(rows, (1e6,), prior=np.eye(6, 7) * 100).residuals  # With no kernel.
    is_explained = after.dot(after) < (1 - _MIN_EXPLAINED) * before.dot(before)
    return bool(
        is_explained and np.count_nonzero(np.abs(before - after) > allowed[beside]) >= _MIN_SURFELS
    )
