"""Samples of the depth's surfaces, for point-to-plane residuals that need no texture."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, row_cross, row_dot
from gdc_vo.geometry.depth import depth_sigma_m, sample_depth
from gdc_vo.pose.refinement import plane_rows
from gdc_vo.tracking.mapping.map_points import MapPoints, NoiseLevel
from gdc_vo.tracking.matching.grid import Grid
from gdc_vo.tracking.timing import UNKNOWNS
from gdc_vo.tracking.view import View

_CELLS = 260
_NORMAL_SPACING_PX = 5
_MIN_FACING = 0.1
# Depth errors are shared by whole regions, so each sample counts for less than its noise says.
_WEIGHT = 0.3


class Contacts(NamedTuple):
    slots: Array
    pixels: Array
    phases: Array
    measured: Array
    """Whether the view has a depth there."""
    touching: Array
    """Whether that depth is on the same surface. Other rows are zero."""
    rows: Array


class Surfels(MapPoints):
    def __init__(self, capacity: int) -> None:
        super().__init__(capacity)
        self._normals = np.zeros((capacity, 3))
        self._samples = np.zeros(capacity)
        # How far each moves along its normal for 1 s more of each timing unknown.
        self._by_timing = np.zeros((capacity, UNKNOWNS))
        self._noise = NoiseLevel(lowest=0.02)

    def add(self, view: View, covered_pixels: Array) -> None:
        grid = Grid(view.width, view.height, _CELLS)
        pixels = grid.corners_px(grid.empty_cells(covered_pixels)) + float(grid.cell_px // 2)
        near, wide = (
            sample_depth(view.depth_m, pixels),
            sample_depth(view.depth_m, pixels, _NORMAL_SPACING_PX),
        )
        kept = near.trusted & wide.trusted
        ranged_m = view.camera.rays(pixels[kept]) * near.depth_m[kept, None]
        tangents = view.tangents_m_per_px(ranged_m, wide.gradient_m_per_px[kept])
        normals = row_cross(tangents[:, 1], tangents[:, 0])
        normals /= np.sqrt(row_dot(normals, normals))[:, None]

        phases, velocities = view.row_phases(pixels[kept]), view.point_velocities(ranged_m)
        points_m = ranged_m - velocities * view.depth_times_s(phases)
        slots = self.claim(rigid.apply(view.world_from_camera, points_m))
        self._normals[slots] = normals @ view.world_from_camera[:3, :3].T
        self._samples[slots] = 1
        self._by_timing[slots] = -_by_timing(row_dot(normals, velocities), phases[:, 0])

    def retime(self, change_s: Array) -> None:
        self.positions_m += self._normals * np.einsum("nk,k->n", self._by_timing, change_s)[:, None]

    def measure(self, view: View, camera_from_world: Array) -> Contacts:
        candidates = self.in_view(view, camera_from_world, margin_px=4)
        grid = Grid(view.width, view.height, _CELLS)
        slots, points_m, pixels = candidates.subset(grid.one_per_cell(candidates.pixels))
        normals = self._normals.take(slots, axis=0) @ camera_from_world[:3, :3].T
        phases, velocities = view.row_phases(pixels), view.point_velocities(points_m)
        ranged_m = points_m + velocities * view.depth_times_s(phases)
        depth = sample_depth(view.depth_m, view.camera.project(ranged_m))

        expected_m = ranged_m[:, 2]
        facing = -row_dot(normals, ranged_m) / expected_m
        sigmas_m = depth_sigma_m(expected_m) * (np.abs(facing) + 0.2)
        gaps_m = np.abs(depth.depth_m - expected_m) * facing
        touching = depth.trusted & (facing > _MIN_FACING) & (gaps_m < 0.02 + 6 * sigmas_m)
        weights = (touching * (_WEIGHT / self._noise.scale) / sigmas_m)[:, None]
        surface_m = ranged_m * (depth.depth_m / expected_m)[:, None]
        rows = plane_rows(ranged_m, normals * weights, surface_m)
        return Contacts(slots, pixels, phases[:, 0], depth.trusted, touching, rows)

    def by_timing(self, view: View, contacts: Contacts) -> Array:
        """The rows' derivatives by the timing, which moves both the contact and the surfel."""
        normals = contacts.rows[:3].T
        of_surfels = self._by_timing[contacts.slots] * np.sqrt(row_dot(normals, normals))[:, None]
        return (of_surfels + _by_timing(-view.mean_velocity @ contacts.rows[:6], contacts.phases)).T

    def learn(self, contacts: Contacts, residuals: Array) -> None:
        """Each surfel becomes the mean of its measurements."""
        self.record(contacts.slots[contacts.measured], contacts.touching[contacts.measured])
        slots, residuals = contacts.slots[contacts.touching], residuals[contacts.touching]
        normals = contacts.rows[:3].T[contacts.touching]
        shares = 1 / (1 + np.square(residuals / 2))
        self._samples[slots] += shares
        steps_m = shares * residuals / (self._samples[slots] * np.sqrt(row_dot(normals, normals)))
        self.positions_m[slots] -= self._normals.take(slots, axis=0) * steps_m[:, None]
        self._noise.learn(residuals / _WEIGHT)


def _by_timing(by_time: Array, phases: Array) -> Array:
    derivatives = np.zeros((len(by_time), UNKNOWNS))
    derivatives[:, 1], derivatives[:, 2] = by_time * phases, by_time
    return derivatives
