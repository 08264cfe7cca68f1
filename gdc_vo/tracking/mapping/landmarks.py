"""Textured points of the map, found again by aligning their patches."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median, row_cross, row_dot
from gdc_vo.geometry.depth import depth_sigma_m, sample_depth
from gdc_vo.pose.refinement import plane_rows, robust_weights
from gdc_vo.tracking.mapping import patches
from gdc_vo.tracking.mapping.map_points import InView, MapPoints, NoiseLevel
from gdc_vo.tracking.matching.corners import detect_corners
from gdc_vo.tracking.matching.grid import Grid
from gdc_vo.tracking.timing import UNKNOWNS
from gdc_vo.tracking.view import View

_CELLS = 220
_MIN_CORRELATION = 0.65
_MAX_LAST_STEP_PX = 1.3
_MAX_AREA_CHANGE = 2.25
_PIXEL_SIGMA_FLOOR_PX = 0.4
_INLIER_SIGMAS = 5.0
# Depth errors are shared by whole regions, so each depth counts for less than its noise says.
_DEPTH_WEIGHT = 0.5
_SLOPE_SPACING_PX = 6
_COASTING_SIGMAS = 1.5


class Sightings(NamedTuple):
    tried: Array
    """Slots."""
    aligned: Array
    """Indices into `tried`. The other fields are for these only."""
    points_m: Array
    pixels: Array
    phases: Array
    has_depth: Array
    rows: Array
    """Those for x, then for y, then for depth."""


class Landmarks(MapPoints):
    def __init__(self, capacity: int) -> None:
        super().__init__(capacity)
        self._templates = np.zeros((capacity, 3, patches.SAMPLES), np.float32)
        self._shift_covariances = np.zeros((capacity, 2, 2))
        # In the world: the patch's two axes, the first ray, and the change for 1 s more readout.
        self._vectors = np.zeros((capacity, 4, 3))
        self._normals_m2 = np.zeros((capacity, 3))  # Their length is the area of one pixel.
        self._depth_information = np.zeros(capacity)
        self._pixel_noise, self._depth_noise = NoiseLevel(lowest=0.3), NoiseLevel(lowest=0.1)

    def add(self, view: View) -> None:
        """New landmarks in the cells where the view has none. They become its anchors too."""
        grid = Grid(view.width, view.height, _CELLS)
        pixels = detect_corners(view, grid, grid.empty_cells(view.anchor_pixels))
        exposed_m, depth = view.lift(pixels)
        pixels, exposed_m = pixels[depth.trusted], exposed_m[depth.trusted]
        if not len(pixels):
            return
        phases, velocities = view.row_phases(pixels), view.point_velocities(exposed_m)
        points_m = exposed_m - velocities * view.colour_times_s(phases)
        slopes = sample_depth(view.depth_m, pixels, _SLOPE_SPACING_PX).gradient_m_per_px
        vectors = np.empty((len(pixels), 4, 3))
        vectors[:, :2] = view.tangents_m_per_px(exposed_m, slopes)
        vectors[:, 2], vectors[:, 3] = exposed_m / exposed_m[:, 2:], -velocities * phases

        slots = self.claim(rigid.apply(view.world_from_camera, points_m))
        self._templates[slots], self._shift_covariances[slots] = patches.make_templates(
            view.smooth, pixels
        )
        self._vectors[slots] = _rotated(vectors, view.world_from_camera)
        self._normals_m2[slots] = row_cross(self._vectors[slots, 0], self._vectors[slots, 1])
        self._depth_information[slots] = self._depth_weights(points_m[:, 2]) ** 2
        view.anchor_pixels = np.concatenate([view.anchor_pixels, pixels])
        view.anchor_points_m = np.concatenate([view.anchor_points_m, points_m])

    def retime(self, change_s: Array) -> None:
        self.positions_m += self._vectors[:, 3] * change_s[0]

    def measure(self, view: View, camera_from_world: Array) -> Sightings | None:
        (slots, points_m, pixels), warps = self._choose(view, camera_from_world)
        if not len(slots):
            return None
        phases, velocities = view.row_phases(pixels), view.point_velocities(points_m)
        exposed_m = points_m + velocities * view.colour_times_s(phases)
        expected = view.camera.project(exposed_m)
        found = patches.align(view.smooth, self._templates.take(slots, axis=0), warps, expected)
        aligned = (
            (found.correlation > _MIN_CORRELATION)
            & (found.last_step_px < _MAX_LAST_STEP_PX)
            & view.contains(found.pixels, margin_px=4)
        ).nonzero()[0]

        ranged_m = points_m + velocities * view.depth_times_s(phases)
        depth = sample_depth(
            view.depth_m, view.camera.project(ranged_m) + (found.pixels - expected)
        )
        rays = view.camera.rays(found.pixels)
        normals = np.zeros((3, len(slots), 3))
        normals[:2] = self._pixel_planes(
            view, slots, warps, found.correlation, rays, points_m[:, 2]
        )
        normals[2, :, 2] = depth.trusted * self._depth_weights(points_m[:, 2])

        moved_m, on_plane_m = np.array([exposed_m, exposed_m, ranged_m]), np.zeros(normals.shape)
        on_plane_m[2, :, 2] = depth.depth_m
        rows = plane_rows(moved_m.reshape(-1, 3), normals.reshape(-1, 3), on_plane_m.reshape(-1, 3))
        return Sightings(
            slots,
            aligned,
            points_m[aligned],
            found.pixels[aligned],
            phases[aligned, 0],
            depth.trusted[aligned],
            rows.reshape(7, 3, -1).take(aligned, axis=2).reshape(7, -1),
        )

    def by_timing(self, view: View, seen: Sightings) -> Array:
        """The rows' derivatives by the timing, which moves both the sighting and the landmark."""
        rows = seen.rows.reshape(7, 3, -1)[:6, :2]
        shifts = self._vectors[seen.tried[seen.aligned], 3] @ view.world_from_camera[:3, :3]
        derivatives = np.zeros((UNKNOWNS, 3, len(seen.aligned)))
        derivatives[0, :2] = np.einsum("ikn,ni->kn", rows[:3], shifts)
        derivatives[0, :2] -= np.einsum("ikn,i->kn", rows, view.mean_velocity) * seen.phases
        return derivatives.reshape(UNKNOWNS, -1)

    def steadiness(self, seen: Sightings, coasting: Array) -> "Array | float":
        """If most sightings say that the camera kept its velocity, the others count for little.

        Something near that moves slowly looks much like parallax, so no robust fit rejects it.
        `coasting` is the small motion of the points that would mean an unchanged velocity.
        """
        along_x, along_y, _ = (seen.rows[6] + coasting.dot(seen.rows[:6])).reshape(3, -1)
        misses = np.hypot(along_x, along_y)
        typical = median(misses)
        if typical * self._pixel_noise.scale > _COASTING_SIGMAS:
            return 1.0
        return robust_weights(misses, 3 * typical + 0.1)

    def inliers(self, residuals: Array) -> Array:
        along_x, along_y, _ = residuals.reshape(3, -1)
        inliers: Array = np.hypot(along_x, along_y) * self._pixel_noise.scale < _INLIER_SIGMAS
        return inliers

    def learn(self, view: View, seen: Sightings, residuals: Array) -> None:
        """Moves each landmark along its first ray, by both its new depth and its parallax."""
        inliers, residuals = self.inliers(residuals), residuals.reshape(3, -1)
        found = np.zeros(len(seen.tried), bool)
        found[seen.aligned] = inliers
        self.record(seen.tried, found)

        slots = seen.tried[seen.aligned]
        rays = self._vectors[slots, 2]
        normals = seen.rows[:3].reshape(3, 3, -1)
        slopes = np.einsum("ikn,ni->kn", normals, rays @ view.world_from_camera[:3, :3])
        weighted = slopes * inliers / (1 + np.square(residuals / 2))
        information = self._depth_information[slots] + (weighted * slopes).sum(axis=0)
        self._depth_information[slots] = information
        self.positions_m[slots] -= (
            rays * ((weighted * residuals).sum(axis=0) / information)[:, None]
        )
        self._pixel_noise.learn(residuals[:2].ravel())
        self._depth_noise.learn(residuals[2, seen.has_depth] / _DEPTH_WEIGHT)

    def _choose(self, view: View, camera_from_world: Array) -> tuple[InView, Array]:
        """One landmark for each cell, and the warp that its patch has in this view."""
        candidates = self.in_view(view, camera_from_world, margin_px=8)
        normals_m2 = _rotated(self._normals_m2.take(candidates.slots, axis=0), camera_from_world)
        depth_m, focal_px = candidates.points_m[:, 2], view.camera.focal_px
        areas = row_dot(normals_m2, candidates.points_m) / (depth_m * depth_m * depth_m)
        areas *= view.camera.fx * view.camera.fy
        alike = ((areas > 1 / _MAX_AREA_CHANGE) & (areas < _MAX_AREA_CHANGE)).nonzero()[0]
        grid = Grid(view.width, view.height, _CELLS)
        chosen = candidates.subset(alike[grid.one_per_cell(candidates.pixels.take(alike, axis=0))])

        axes = _rotated(self._vectors[chosen.slots, :2], camera_from_world).transpose(2, 0, 1)
        points_m = chosen.points_m.T[:, :, None]
        warps = axes[:2] - axes[2] * (points_m[:2] / points_m[2])
        return chosen, warps * (focal_px[:, None, None] / points_m[2])

    def _pixel_planes(
        self,
        view: View,
        slots: Array,
        warps: Array,
        correlation: Array,
        rays: Array,
        depth_m: Array,
    ) -> Array:
        """Two planes through each ray, turned and scaled so that their errors are independent.

        A patch on an edge is precise across it only, and a poor likeness is less precise.
        """
        misfit = 0.1 * (1.002 - np.square(np.minimum(correlation, 1)))
        by_landmark = warps.swapaxes(0, 1)
        covariance = (
            by_landmark @ self._shift_covariances.take(slots, axis=0) @ by_landmark.swapaxes(1, 2)
        )
        xx, xy, _, yy = covariance.reshape(-1, 4).T * misfit
        xx, yy = xx + _PIXEL_SIGMA_FLOOR_PX**2, yy + _PIXEL_SIGMA_FLOOR_PX**2
        scale = depth_m * self._pixel_noise.scale
        first_x = view.camera.fx / (scale * np.sqrt(xx))
        second = 1 / (scale * np.sqrt(yy - xy * xy / xx))
        planes = np.zeros((2, len(slots), 3))
        planes[0, :, 0] = first_x
        planes[1, :, 0], planes[1, :, 1] = (
            -view.camera.fx * second * xy / xx,
            view.camera.fy * second,
        )
        planes[:, :, 2] = -(planes[:, :, 0] * rays[:, 0] + planes[:, :, 1] * rays[:, 1])
        return planes

    def _depth_weights(self, depth_m: Array) -> Array:
        return _DEPTH_WEIGHT / self._depth_noise.scale / depth_sigma_m(depth_m)


def _rotated(vectors: Array, transform: Array) -> Array:
    rotated: Array = vectors.reshape(-1, 3) @ transform[:3, :3].T.copy()
    return rotated.reshape(vectors.shape)
