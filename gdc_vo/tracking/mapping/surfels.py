"""Samples of the depth's surfaces, for point-to-plane residuals that need no texture."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, row_cross, row_dot
from gdc_vo.geometry.depth import depth_sigma_m, sample_surface
from gdc_vo.pose.refinement import plane_rows
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.mapping.linearisation import Linearisation
from gdc_vo.tracking.mapping.map_points import MapPoints, NoiseLevel
from gdc_vo.tracking.mapping.observability import without_false_information
from gdc_vo.tracking.mapping.timing import UNKNOWNS
from gdc_vo.tracking.matching.grid import Grid
from gdc_vo.tracking.motion.posed_view import PosedView

# Beside landmarks, and when the shape must carry the pose alone, which takes the small faces too.
_CELLS, _CELLS_ALONE = 260, 900
_NORMAL_SPACING_PX = 4
# No normal is known better.
_TILT_RAD = 0.015
_MIN_FACING = 0.1
# Depth errors are shared by whole regions, so each sample counts for less than its noise says.
_WEIGHT = 0.3
_MAX_GAP_M = 0.02
# Of the noise model. A simulator's depth comes out below it.
_NOISY_SCALE = 0.12


class SurfelMatches(NamedTuple):
    """The surfels that a view should see, against the depth that it has there."""

    slots: Array
    points_m: Array
    pixels: Array
    phases: Array
    measured: Array
    """Whether the view has a depth there."""
    touching: Array
    """Whether that depth is on the same surface. Other rows are zero."""
    weights_per_m: Array
    linearised: Linearisation


NO_SURFELS = SurfelMatches(
    np.empty(0, np.intp),
    np.empty((0, 3)),
    np.empty((0, 2)),
    np.empty(0),
    np.empty(0, bool),
    np.empty(0, bool),
    np.empty(0),
    Linearisation(np.empty((7, 0))),
)


class Surfels(MapPoints):
    """Adds small planes, measures them in a view, and averages them over time."""

    def __init__(self, capacity: int) -> None:
        super().__init__(capacity)
        self._normals = np.zeros((capacity, 3))
        self._samples = np.zeros(capacity)
        # How far each moves along its normal for 1 s more of each timing unknown.
        self._by_timing = np.zeros((capacity, UNKNOWNS))
        self._noise = NoiseLevel(lowest=0.02)
        self._correlation = 0.0

    @property
    def independence(self) -> float:
        """The share of their weight that is left, by how alike neighbours' errors are."""
        return min(1.0, ((1 - self._correlation) / (1 + self._correlation)) ** 2 / _WEIGHT)

    @property
    def are_noisy(self) -> bool:
        """As a real sensor's are. A simulator's are more precise than any landmark."""
        return self._noise.scale > _NOISY_SCALE

    def add(
        self, placed: PosedView, covered: Array, left_out_too: "Array | None", alone: bool
    ) -> None:
        """In the cells that have none of the `covered` pixels."""
        view = placed.view
        grid = Grid(view.width, view.height, _CELLS_ALONE if alone else _CELLS)
        pixels = grid.corners_px(grid.empty_cells(covered)) + float(grid.cell_px // 2)
        near = view.depth_at(pixels)
        wide = sample_surface(view.depth_m, pixels, _NORMAL_SPACING_PX)
        kept = (near.trusted & wide.trusted & view.outside(left_out_too, pixels)).nonzero()[0]
        kept = kept[: len(self._samples) - 1]
        ranged_m = view.camera.rays(pixels[kept]) * near.depth_m[kept, None]
        normals = _normals(view, ranged_m, wide.gradient_m_per_px[kept])

        phases, velocities = view.row_phases(pixels[kept]), placed.point_velocities(ranged_m)
        points_m = ranged_m - velocities * view.depth_times_s(phases)
        slots = self.claim(rigid.apply(placed.world_from_camera, points_m))
        self._normals[slots] = normals @ placed.world_from_camera[:3, :3].T
        self._samples[slots] = 1
        self._by_timing[slots] = -_by_timing(row_dot(normals, velocities), phases[:, 0])

    def retime(self, change_s: Array) -> None:
        self.positions_m += self._normals * np.einsum("nk,k->n", self._by_timing, change_s)[:, None]

    def measure(self, placed: PosedView, alone: bool, slack_m: float = 0.0) -> SurfelMatches:
        """`slack_m` widens what counts as the same surface, for a pose that is still rough."""
        view = placed.view
        candidates = self.in_view(view, placed.camera_from_world, margin_px=4)
        grid = Grid(view.width, view.height, _CELLS_ALONE if alone else _CELLS)
        slots, points_m, pixels = candidates.subset(grid.one_per_cell(candidates.pixels))
        if not len(slots):
            return NO_SURFELS
        normals = self._normals.take(slots, axis=0) @ placed.camera_from_world[:3, :3].T
        phases = view.row_phases(pixels)
        ranged_m = points_m + placed.point_velocities(points_m) * view.depth_times_s(phases)
        ranged_px = pixels + view.shifts_px(points_m, ranged_m)
        depth = view.depth_at(ranged_px)

        expected_m = ranged_m[:, 2]
        facing = -row_dot(normals, ranged_m) / expected_m
        sigmas_m = depth_sigma_m(expected_m) * (np.abs(facing) + 0.2)
        gaps_m = np.abs(depth.depth_m - expected_m) * facing
        touching = depth.trusted & (facing > _MIN_FACING)
        touching &= gaps_m < (_MAX_GAP_M + slack_m) + 6 * sigmas_m
        weights = touching * (_WEIGHT / self._noise.scale) / sigmas_m
        surface_m = ranged_m * (depth.depth_m / expected_m)[:, None]
        rows = Linearisation(plane_rows(ranged_m, normals * weights[:, None], surface_m))
        if alone:
            here = sample_surface(view.depth_m, ranged_px, _NORMAL_SPACING_PX)
            normals_here = _normals(view, surface_m, here.gradient_m_per_px)
            # Beside a corner, a surfel can lie at the depth of the other wall.
            rows.buffer[:, here.trusted & (row_dot(normals, normals_here) < 0.5)] = 0
            # Errors that neighbours share also last, so that both normals have them.
            tilt_rad = _TILT_RAD / self.independence**0.5
            normals_here *= (touching & here.trusted)[:, None]
            rows = Linearisation(
                without_false_information(rows.buffer, ranged_m, normals, normals_here, tilt_rad)
            )
        return SurfelMatches(
            slots, points_m, pixels, phases[:, 0], depth.trusted, touching, weights, rows
        )

    def by_timing(self, placed: PosedView, surfels: SurfelMatches) -> Array:
        """The rows' derivatives by the timing, which moves both the contact and the surfel."""
        of_surfels = self._by_timing[surfels.slots] * surfels.weights_per_m[:, None]
        by_time = -placed.mean_velocity @ surfels.linearised.by_motion
        return (of_surfels + _by_timing(by_time, surfels.phases)).T

    def fitting(self, surfels: SurfelMatches, residuals: Array) -> Array:
        """Which surfels lie on their surface to within three deviations of the sensor's noise."""
        return np.asarray(surfels.touching & (np.abs(residuals) * self._noise.scale < 3 * _WEIGHT))

    def learn(self, surfels: SurfelMatches, residuals: Array) -> None:
        """Each surfel becomes the mean of its measurements."""
        touching = surfels.touching.nonzero()[0]
        self.record(surfels.slots[surfels.measured], surfels.touching[surfels.measured])
        slots, residuals = surfels.slots[touching], residuals[touching]
        shares = 1 / (1 + np.square(residuals / 2))
        self._samples[slots] += shares
        steps_m = shares * residuals / (self._samples[slots] * surfels.weights_per_m[touching])
        self.positions_m[slots] -= self._normals.take(slots, axis=0) * steps_m[:, None]
        if len(residuals) > 20:
            signs = np.sign(residuals)
            agreement = np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1]))
            self._correlation += 0.1 * (agreement - self._correlation)
        self._noise.learn(residuals / _WEIGHT)


def _normals(view: View, points_m: Array, gradients_m_per_px: Array) -> Array:
    tangents = view.tangents_m_per_px(points_m, gradients_m_per_px)
    normals = row_cross(tangents[:, 1], tangents[:, 0])
    return np.asarray(normals / np.sqrt(row_dot(normals, normals))[:, None])


def _by_timing(by_time: Array, phases: Array) -> Array:
    derivatives = np.zeros((len(by_time), UNKNOWNS))
    derivatives[:, 1], derivatives[:, 2] = by_time * phases, by_time
    return derivatives
