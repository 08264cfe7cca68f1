"""The scene's surfaces, as the matched points sample them.

A false match pairs the wrong points, but each of them still lies on a real surface. So all
points together hold a pose that a small cluster of true matches would leave free to tilt.
"""

import numpy as np

from gdc_vo.geometry.arrays import Array, SquaredDistances, row_cross, row_dot
from gdc_vo.geometry.depth import depth_sigma_m
from gdc_vo.pose.refinement import plane_rows

# Enough points to tell a plane from an accident, and few enough to lie on one object.
_PATCH_POINTS = 7
# A patch is flat if it is thinner than this share of its width.
_MAX_THICKNESS = 0.25
# A plane is believed out to this many standard deviations of its points along its length.
_REACH = 2.5


class Surfaces:
    """Small planes through neighbouring points, wherever those lie flat."""

    def __init__(self, points_m: Array) -> None:
        size = min(_PATCH_POINTS, len(points_m))
        distances_m2 = SquaredDistances(points_m, points_m)[:]
        patches_m = points_m[np.argpartition(distances_m2, size - 1, axis=1)[:, :size]]
        centres_m = patches_m.sum(axis=1) / size
        offsets_m = patches_m - centres_m[:, None]
        normals, spreads_m = _principal_spreads(offsets_m.swapaxes(1, 2) @ offsets_m / size)
        flat = spreads_m[0] < _MAX_THICKNESS * spreads_m[1]
        self._centres_m, self._normals = centres_m[flat], normals[flat]
        self._spreads_m = spreads_m[:, flat]

    def rows(self, points_m: Array, max_heights_m: Array) -> Array:
        """As `plane_rows`, for those of the points that lie close over a plane."""
        if not len(self._centres_m) or not len(points_m):
            return np.empty((7, 0))
        nearest = SquaredDistances(points_m, self._centres_m)[:].argmin(axis=1)
        centres_m, normals = self._centres_m[nearest], self._normals[nearest]
        thickness_m, width_m, length_m = self._spreads_m[:, nearest]
        offsets_m = points_m - centres_m
        heights_m = row_dot(offsets_m, normals)
        aside_m = np.sqrt(np.abs(row_dot(offsets_m, offsets_m) - heights_m * heights_m))
        # A plane's tilt is uncertain, so it says less the further from its centre a point lies.
        sigmas_m = np.hypot(
            depth_sigma_m(np.sqrt(row_dot(centres_m, centres_m))),
            thickness_m * (1 + aside_m / width_m),
        )
        over = (aside_m < _REACH * length_m) & (np.abs(heights_m) < max_heights_m)
        return plane_rows(points_m[over], normals[over] / sigmas_m[over, None], centres_m[over])


def _principal_spreads(scatters_m2: Array) -> tuple[Array, Array]:
    """Normals, and (3, N) thicknesses, widths and lengths, from (N, 3, 3) scatter matrices.

    It is accurate for flat patches. np.linalg.eigh would wake an older OpenBLAS's threads.
    """
    x, y, z = scatters_m2.transpose(2, 0, 1)
    # The adjugate stretches the thinnest direction most, so applying it brings out the normal.
    adjugates = np.stack([row_cross(y, z), row_cross(z, x), row_cross(x, y)], axis=1)
    longest_rows = adjugates[np.arange(len(x)), np.einsum("nii->ni", adjugates).argmax(axis=1)]
    normals = np.einsum("nij,nj->ni", adjugates, longest_rows)
    normals /= np.sqrt(row_dot(normals, normals))[:, None] + 1e-100
    across_m2 = np.abs(np.einsum("ni,nij,nj->n", normals, scatters_m2, normals))
    # The two variances within the plane, from their mean and their product.
    mean_m2 = (np.einsum("nii->n", scatters_m2) - across_m2) / 2
    product_m4 = np.einsum("ni,nij,nj->n", normals, adjugates, normals)
    half_gap_m2 = np.sqrt(np.abs(mean_m2 * mean_m2 - product_m4))
    # The micrometre keeps points on an exact line or spot from counting as flat.
    thickness_m = np.sqrt(across_m2) + 1e-6
    within_m = np.sqrt(np.abs([mean_m2 - half_gap_m2, mean_m2 + half_gap_m2]))
    return normals, np.vstack([thickness_m, within_m])
