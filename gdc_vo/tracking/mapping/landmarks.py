"""Textured points of the map, found again by aligning their patches.

A landmark lies on the ray that it was first seen along, at an inverse depth with a variance.
One with no depth is thus a direction at first, and becomes a point as parallax builds up.
"""

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median, row_cross, row_dot
from gdc_vo.geometry.depth import (
    DepthSamples,
    depth_sigma_m,
    is_void,
    sample_surface,
)
from gdc_vo.pose.refinement import plane_rows, robust_weights
from gdc_vo.tracking.images.lines import is_line
from gdc_vo.tracking.mapping import patches
from gdc_vo.tracking.mapping.landmark_matches import (
    NO_LANDMARKS,
    LandmarkMatches,
    pixel_misses,
    pixel_planes,
)
from gdc_vo.tracking.mapping.line_landmarks import blind_along_lines, line_directions
from gdc_vo.tracking.mapping.linearisation import Linearisation
from gdc_vo.tracking.mapping.map_points import MAX_MISSES, InView, MapPoints, NoiseLevel
from gdc_vo.tracking.mapping.timing import UNKNOWNS
from gdc_vo.tracking.mapping.window import Observations, Rays
from gdc_vo.tracking.matching.flow import FlowPoints
from gdc_vo.tracking.matching.grid import Grid
from gdc_vo.tracking.motion.posed_view import PosedView

CELLS = 220
_FORWARD = np.array([0.0, 0, 1])
# With fewer corners, lines and the shape must be able to carry the pose.
FEW_CORNERS = 30
_MIN_CORRELATION, _MIN_FINE_CORRELATION = 0.65, 0.5
_MAX_LAST_STEP_PX = 1.3
# A patch seen half as large again, or that much smaller, no longer shows the same detail.
_MAX_AREA_CHANGE = 2.25
_PIXEL_SIGMA_FLOOR_PX = 0.4
# An outline in depth is ragged, however sharp the colour image is.
_OUTLINE_SIGMA_PX = 1.2
# Each measured depth in view widens a learnt one's deviation by this share.
_DOUBT_PER_DEPTH = 1.0
_INLIER_SIGMAS = 5.0
# Depth errors are shared by whole regions, so each depth counts for less than its noise says.
_DEPTH_WEIGHT = 0.5
_SLOPE_SPACING_PX = 3
_COASTING_SIGMAS = 1.5
# Of the inverse depth of a landmark that has none: anywhere from infinity to arm's length.
_GUESS_SIGMA_PER_M = 1.0
_INVERSE_DEPTH_LIMITS_PER_M = 0.01, 8.0
# A depth that is known to this share is as good as measured, for matching in 3D.
_KNOWN_SHARE = 0.03
# Where depth is plentiful, a corner without it is most often on an outline, or in the margin that
# the depth does not cover, and would keep a better one out of its cell. Far ones are worth having.
_ENOUGH_WITH_DEPTH, _MARGIN_SHARE = 70, 0.12


class Landmarks(MapPoints):
    """Adds landmarks, measures them in a view, and learns their depths."""

    def __init__(self, capacity: int) -> None:
        super().__init__(capacity)
        self._templates = np.zeros((capacity, 3, patches.SAMPLES), np.float32)
        self._shift_covariances = np.zeros((capacity, 2, 2))
        self._line_directions = np.zeros((capacity, 3))  # In the world. Zero for a corner.
        # In the world and at a depth of 1: the patch's two axes, then the first ray.
        self._axes_and_ray = np.zeros((capacity, 3, 3))
        self._normals = np.zeros((capacity, 3))  # Their length is one pixel's area at that depth.
        self._by_readout_m_per_s = np.zeros((capacity, 3))
        self._depths_m = np.ones(capacity)
        self._variances_per_m2 = np.zeros(capacity)  # Of the inverse depth.
        self._measured = np.zeros(capacity, bool)  # Whether the sensor ever gave it a depth.
        self._first_pixels = np.zeros((capacity, 2))
        self._in_relief = np.zeros(capacity, bool)
        self.serials, self.next_serial = np.full(capacity, -1), 0
        self._pixel_noise, self._depth_noise = NoiseLevel(lowest=0.3), NoiseLevel(lowest=0.1)

    def add(
        self, placed: PosedView, pixels: Array, neighbours: FlowPoints
    ) -> tuple[FlowPoints, Observations] | None:
        if not len(pixels):
            return None
        view, depths_m = placed.view, neighbours.points_m[:, 2]
        exposed_m, depth = placed.lift(
            pixels, median(depths_m) if len(depths_m) else view.beyond_depth_m
        )
        templates, shift_covariances, across = patches.make_templates(
            view.smooth, pixels, view.line_normals(pixels)
        )
        usable = np.ones(len(pixels), bool)
        if (
            np.count_nonzero(depth.trusted) + np.count_nonzero(neighbours.ranged) * view.has_depth
            >= _ENOUGH_WITH_DEPTH
        ):
            inner = view.contains(pixels, _MARGIN_SHARE * view.width)
            usable = depth.trusted | (inner & is_void(view.depth_m, pixels))
        lines = is_line(across).nonzero()[0]
        along = np.zeros((len(pixels), 3))
        along[lines] = line_directions(view, pixels[lines], across[lines])
        usable[lines] = depth.trusted[lines] & along[lines].any(axis=1)
        if not len(kept := usable.nonzero()[0]):
            return None
        pixels, exposed_m, across = pixels[kept], exposed_m[kept], across[kept]
        depth = DepthSamples(*(values[kept] for values in depth))
        points_m, depths_m = placed.unbent(exposed_m, pixels), exposed_m[:, 2]
        slopes = sample_surface(view.depth_m, pixels, _SLOPE_SPACING_PX).gradient_m_per_px
        vectors = np.empty((len(pixels), 3, 3))
        vectors[:, :2] = view.tangents_m_per_px(exposed_m, slopes * depth.trusted[:, None])
        vectors[:, 2] = points_m
        vectors = _rotated(vectors / depths_m[:, None, None], placed.world_from_camera)

        slots = self.claim(rigid.apply(placed.world_from_camera, points_m))
        self._templates[slots], self._shift_covariances[slots] = (
            templates[kept],
            shift_covariances[kept],
        )
        self._line_directions[slots] = _rotated(along[kept], placed.world_from_camera)
        self._axes_and_ray[slots] = vectors
        self._normals[slots] = row_cross(vectors[:, 0], vectors[:, 1])
        self._by_readout_m_per_s[slots] = _rotated(
            -placed.point_velocities(exposed_m) * view.row_phases(pixels), placed.world_from_camera
        )
        self._depths_m[slots], self._measured[slots] = depths_m, depth.trusted
        sigmas = np.where(depth.trusted, self._inverse_depth_sigmas(depths_m), _GUESS_SIGMA_PER_M)
        self._variances_per_m2[slots] = sigmas * sigmas
        self._in_relief[slots], self._first_pixels[slots] = view.is_relief, pixels
        self.serials[slots] = np.arange(self.next_serial, self.next_serial + len(slots))
        self.next_serial += len(slots)
        covariances = np.tile([[1.0], [0.0], [1.0]], len(slots)) * self._floor_px2
        born = self._observations(placed, slots, points_m, depth.trusted, covariances, across)
        return FlowPoints(pixels, points_m, depth.trusted, across), born

    def observations(
        self, placed: PosedView, seen: LandmarkMatches, inliers: Array
    ) -> Observations:
        """For the window."""
        pixels, depths_m = seen.pixels[inliers], seen.points_m[inliers, 2]
        has_depth = np.isfinite(gaps_m := seen.depth_gaps_m[inliers])
        points_m = placed.unbent(placed.view.camera.rays(pixels) * depths_m[:, None], pixels)
        points_m *= ((depths_m + np.where(has_depth, gaps_m, 0)) / points_m[:, 2])[:, None]
        noise = seen.covariances_px2[:, inliers], seen.line_normals[inliers]
        return self._observations(placed, seen.slots[inliers], points_m, has_depth, *noise)

    def rays(self, slots: Array) -> Rays:
        """For the window. Its own observations are in a learnt depth, which so is no prior."""
        directions, depths_m = self._axes_and_ray[slots, 2], self._depths_m[slots]
        sigmas = np.where(
            self._measured[slots], self._inverse_depth_sigmas(depths_m), _GUESS_SIGMA_PER_M
        )
        origins_m = self.positions_m[slots] - directions * depths_m[:, None]
        return Rays(origins_m, directions, 1 / depths_m, sigmas * sigmas)

    def move(self, slots: Array, rays: Rays) -> None:
        depths_m = 1 / np.clip(rays.inverse_depths_per_m, *_INVERSE_DEPTH_LIMITS_PER_M)
        self.positions_m[slots] = rays.origins_m + rays.directions * depths_m[:, None]
        self._axes_and_ray[slots, 2], self._depths_m[slots] = rays.directions, depths_m
        self._variances_per_m2[slots] = np.minimum(rays.variances_per_m2, _GUESS_SIGMA_PER_M**2)

    def measured_count(self, slots: Array) -> int:
        return int(np.count_nonzero(self._measured[slots]))

    def retime(self, change_s: Array) -> None:
        self.positions_m += self._by_readout_m_per_s * change_s[0]

    def measure(self, placed: PosedView) -> LandmarkMatches:
        view = placed.view
        (slots, points_m, pixels), warps, spreads_m = self._choose(placed)
        if not len(slots):
            return NO_LANDMARKS
        phases, velocities = view.row_phases(pixels), placed.point_velocities(points_m)
        exposed_m = points_m + velocities * view.colour_times_s(phases)
        ranged_m = points_m + velocities * view.depth_times_s(phases)
        expected = pixels + view.shifts_px(points_m, exposed_m)
        found = patches.align(
            view.smooth, self._templates.take(slots, axis=0), warps[..., :2], expected
        )
        along = _rotated(self._line_directions.take(slots, axis=0), placed.camera_from_world)
        rays = view.camera.rays(found.pixels)
        across = row_cross(rays, along)[:, :2]
        across /= np.hypot(*across.T)[:, None] + 1e-12
        aligned = (
            (found.correlation > _MIN_CORRELATION)
            & (found.fine_correlation > _MIN_FINE_CORRELATION)
            & (found.last_step_px < _MAX_LAST_STEP_PX)
            & view.contains(found.pixels, margin_px=4)
        ).nonzero()[0]
        is_corner = ~is_line(across)
        if has_few_corners := np.count_nonzero(is_corner[aligned]) < FEW_CORNERS:
            # Where one outline crossed another, a corner was seen that is now only a line.
            is_gone = is_corner[aligned] & is_line(view.line_normals(found.pixels[aligned]))
            aligned = aligned[~is_gone]

        depth = view.depth_at(found.pixels + view.shifts_px(exposed_m, ranged_m))
        has_depth = depth.trusted & self._measured[slots]
        normals = np.zeros((3, len(slots), 3))
        covariances = self._pixel_covariances(slots, warps[..., :2], found.correlation)
        if view.is_relief:
            covariances *= max(1.0, _OUTLINE_SIGMA_PX**2 / self._floor_px2)
        # An uncertain depth frees the pixel along its parallax.
        # Learnt depths share their errors, so they give way to measured ones as far as those go.
        doubt = 1 + _DOUBT_PER_DEPTH * np.count_nonzero(has_depth[aligned])
        parallax_px = warps[..., 2] * (spreads_m * np.where(self._measured[slots], 1.0, doubt))
        widened = covariances + parallax_px[[0, 0, 1]] * parallax_px[[0, 1, 1]]
        normals[:2] = pixel_planes(view.camera, rays, points_m[:, 2], widened, across)
        # The depth of a line is read where the point was expected, so it says nothing along it.
        normals[2] = (_FORWARD - along * along[:, 2:]) * (
            has_depth * self._depth_weights(points_m[:, 2])
        )[:, None]

        moved_m, on_plane_m = np.array([exposed_m, exposed_m, ranged_m]), np.zeros(normals.shape)
        on_plane_m[2] = rays * depth.depth_m[:, None]
        rows = plane_rows(moved_m.reshape(-1, 3), normals.reshape(-1, 3), on_plane_m.reshape(-1, 3))
        gaps_m = np.where(depth.trusted, depth.depth_m - ranged_m[:, 2], np.nan)
        rows = rows.reshape(7, 3, len(slots))
        if has_few_corners and len(lines := aligned[~is_corner[aligned]]):
            blind_along_lines(rows, points_m, lines)
        return LandmarkMatches(
            slots,
            aligned,
            slots[aligned],
            points_m.take(aligned, axis=0),
            found.pixels.take(aligned, axis=0),
            np.hypot(*(found.pixels - self._first_pixels.take(slots, axis=0)).T)[aligned],
            self._hits[slots[aligned]],
            phases[aligned, 0],
            has_depth[aligned],
            gaps_m[aligned],
            covariances.take(aligned, axis=1),
            across.take(aligned, axis=0),
            Linearisation(rows.take(aligned, axis=2).reshape(7, -1)),
        )

    def by_timing(self, placed: PosedView, seen: LandmarkMatches) -> Array:
        """The rows' derivatives by the timing, which moves both the sighting and the landmark."""
        by_motion = seen.linearised.by_motion.reshape(6, 3, -1)[:, :2]
        shifts = self._by_readout_m_per_s[seen.slots] @ placed.world_from_camera[:3, :3]
        derivatives = np.zeros((UNKNOWNS, 3, len(seen.slots)))
        derivatives[0, :2] = np.einsum("ikn,ni->kn", by_motion[:3], shifts)
        derivatives[0, :2] -= np.einsum("ikn,i->kn", by_motion, placed.mean_velocity) * seen.phases
        # A depth that is being learnt would soak up the timing's error, and bias it.
        return (derivatives * self._measured[seen.slots]).reshape(UNKNOWNS, -1)

    def steadiness(self, seen: LandmarkMatches, coasting: Array) -> "Array | float":
        """If most landmarks say that the camera kept its velocity, the others count for little.

        Something near that moves slowly looks much like parallax, so no robust fit rejects it.
        `coasting` is the small motion of the points that would mean an unchanged velocity.
        """
        misses = pixel_misses(seen.linearised.residuals + coasting.dot(seen.linearised.by_motion))
        typical = median(misses)
        if typical * self._pixel_noise.scale > _COASTING_SIGMAS:
            return 1.0
        return robust_weights(misses, 3 * typical + 0.1)

    def inliers(self, residuals: Array) -> Array:
        inliers: Array = pixel_misses(residuals) * self._pixel_noise.scale < _INLIER_SIGMAS
        return inliers

    def ranged(self, slots: Array) -> Array:
        """Whether their depths are known, by the sensor or by parallax."""
        shares = np.sqrt(self._variances_per_m2[slots]) * self._depths_m[slots]
        return np.asarray(self._measured[slots] | (shares < _KNOWN_SHARE))

    def ranged_positions_m(self) -> Array:
        slots = self.live_slots()
        return np.asarray(self.positions_m[slots[self.ranged(slots)]])

    def learn(
        self, placed: PosedView, seen: LandmarkMatches, residuals: Array, inliers: Array
    ) -> Array:
        """Moves each landmark along its first ray, by both its new depth and its parallax.

        Returns their new places in the camera's frame.
        """
        found = np.zeros(len(seen.tried), bool)
        found[seen.aligned] = inliers
        # An outline changes with the viewpoint, and does not come back as a blurred texture does.
        self.record(seen.tried, found, 1 if placed.view.is_relief else MAX_MISSES)

        slots, residuals = seen.slots, residuals.reshape(3, -1)
        rays, depths_m = self._axes_and_ray[slots, 2], self._depths_m[slots]
        turned, variances = (
            rays.dot(placed.world_from_camera[:3, :3]),
            self._variances_per_m2[slots],
        )
        slopes = np.einsum("ikn,ni->kn", seen.linearised.normals_per_m.reshape(3, 3, -1), turned)
        slopes *= -depths_m * depths_m
        weighted = slopes * inliers / (1 + np.square(residuals / 2))
        # The pixel's noise was widened by this very variance, which must not count twice.
        weighted[:2] /= np.maximum(1 - variances * np.square(slopes[:2]).sum(axis=0), 0.02)
        variances = 1 / (1 / variances + (weighted * slopes).sum(axis=0))
        inverse_depths = 1 / depths_m - variances * (weighted * residuals).sum(axis=0)

        is_first = np.isfinite(seen.depth_gaps_m) & ~seen.has_depth
        first = (is_first & inliers & (turned[:, 2] > 0.5)).nonzero()[0]
        if len(first):
            measured_m = depths_m[first] + seen.depth_gaps_m[first] / turned[first, 2]
            measured_m = np.maximum(measured_m, 0.1)
            inverse_depths[first], self._measured[slots[first]] = 1 / measured_m, True
            variances[first] = self._inverse_depth_sigmas(measured_m) ** 2

        lowest, highest = _INVERSE_DEPTH_LIMITS_PER_M
        new_depths_m = 1 / np.minimum(np.maximum(inverse_depths, lowest), highest)
        positions_m = self.positions_m[slots] + rays * (new_depths_m - depths_m)[:, None]
        self.positions_m[slots], self._depths_m[slots] = positions_m, new_depths_m
        self._variances_per_m2[slots] = variances
        if not placed.view.is_relief:
            self._pixel_noise.learn(np.concatenate([residuals[0], residuals[1, ~seen.on_line]]))
        self._depth_noise.learn(residuals[2, seen.has_depth & ~seen.on_line] / _DEPTH_WEIGHT)
        return rigid.apply(placed.camera_from_world, positions_m)

    def _choose(self, placed: PosedView) -> tuple[InView, Array, Array]:
        """One landmark for each cell, and how uncertain its depth is, in metres.

        Between them is (2, N, 3): how far its pixel moves in x and y for a step along each axis
        of its patch, and for a metre more depth.
        """
        view, camera_from_world = placed.view, placed.camera_from_world
        candidates = self.in_view(view, camera_from_world, 8, self._in_relief == view.is_relief)
        normals = _rotated(self._normals.take(candidates.slots, axis=0), camera_from_world)
        z_m = candidates.points_m[:, 2]
        areas = row_dot(normals, candidates.points_m) * (view.camera.fx * view.camera.fy) / z_m
        areas *= np.square(self._depths_m[candidates.slots] / z_m)
        alike = ((areas > 1 / _MAX_AREA_CHANGE) & (areas < _MAX_AREA_CHANGE)).nonzero()[0]
        grid = Grid(view.width, view.height, CELLS)
        chosen = candidates.subset(alike[grid.one_per_cell(candidates.pixels.take(alike, axis=0))])

        depths_m = self._depths_m[chosen.slots]
        axes = _rotated(self._axes_and_ray.take(chosen.slots, axis=0), camera_from_world)
        axes[:, :2] *= depths_m[:, None, None]
        axes, points_m = axes.transpose(2, 0, 1), chosen.points_m.T[:, :, None]
        warps = axes[:2] - axes[2] * (points_m[:2] / points_m[2])
        warps *= view.camera.focal_px[:, None, None] / points_m[2]
        return chosen, warps, np.sqrt(self._variances_per_m2[chosen.slots]) * depths_m * depths_m

    def _pixel_covariances(self, slots: Array, warps: Array, correlation: Array) -> Array:
        """A patch on an edge is precise across it only, and a poor likeness is less precise."""
        misfit = (0.1 * self._pixel_noise.scale**2) * (
            1.002 - np.minimum(np.square(correlation), 1)
        )
        by_patch = warps.swapaxes(0, 1)
        covariance = (
            by_patch @ self._shift_covariances.take(slots, axis=0) @ by_patch.swapaxes(1, 2)
        )
        covariances: Array = covariance.reshape(-1, 4).T[[0, 1, 3]] * misfit
        covariances[::2] += self._floor_px2
        return covariances

    @property
    def _floor_px2(self) -> float:
        return (self._pixel_noise.scale * _PIXEL_SIGMA_FLOOR_PX) ** 2

    def _observations(
        self,
        placed: PosedView,
        slots: Array,
        points_m: Array,
        has_depth: Array,
        covariances: Array,
        across: Array,
    ) -> Observations:
        values = points_m / points_m[:, 2:]
        weights = np.zeros((len(slots), 3, 3))
        planes = pixel_planes(placed.view.camera, values, values[:, 2], covariances, across)
        weights[:, :2, :2] = planes[:, :, :2].swapaxes(0, 1)
        weights[:, 2, 2] = has_depth / self._inverse_depth_sigmas(points_m[:, 2])
        values[:, 2] = 1 / points_m[:, 2]
        return Observations(placed.world_from_camera, self.serials[slots], slots, values, weights)

    def _depth_weights(self, depth_m: Array) -> Array:
        return _DEPTH_WEIGHT / self._depth_noise.scale / depth_sigma_m(depth_m)

    def _inverse_depth_sigmas(self, depth_m: Array) -> Array:
        return np.asarray(1 / (self._depth_weights(depth_m) * depth_m * depth_m))


def _rotated(vectors: Array, transform: Array) -> Array:
    rotated: Array = vectors.reshape(-1, 3) @ transform[:3, :3].T.copy()
    return rotated.reshape(vectors.shape)
