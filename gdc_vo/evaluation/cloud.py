"""A coloured point cloud of the scene, which never grows past a given number of points."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from gdc_vo.evaluation.frame_log import is_dark
from gdc_vo.evaluation.sightings import Sighting
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.settings import Settings

FINEST_VOXEL_M = 0.01
MIN_POINTS, DEFAULT_POINTS, MAX_POINTS = 100, 1_000_000, 20_000_000
# Farther depth is so noisy that it would blur the walls.
MAX_RANGE_M = 6.0
_MIN_RANGE_M = 0.1
# A view adds little until the camera has moved or turned this far, or stood for this long.
_NEW_VIEW_M, _NEW_VIEW_RAD, _NEW_VIEW_S = 0.1, 0.15, 5.0
_VOXEL_GROWTH = 1.1
_UNLIT_GREY = 150
_PLY_VERTEX = np.dtype([("position", "<f4", (3,)), ("colour", "u1", (3,))])


class Cloud(NamedTuple):
    """Points with their colours, at most one in each cube of side `voxel_m`."""

    points_m: Array
    rgb: Array
    voxel_m: float
    seen_from_m: Array
    """The range at which each point was measured. One seen in the dark counts as far away."""

    def thinned(self, max_points: int) -> "Cloud":
        """Grows the cubes until few enough are filled. Each keeps the point seen from nearest.

        Eight cubes meet at the origin however large they are, so `max_points` must be 8 or more.
        """
        kept, voxel_m = np.argsort(self.seen_from_m, kind="stable"), self.voxel_m
        while len(kept):
            kept = kept[_one_a_voxel(self.points_m[kept], voxel_m)]
            if len(kept) <= max_points:
                break
            # The points lie on surfaces, so their number falls at most with the side squared.
            voxel_m *= max(_VOXEL_GROWTH, (len(kept) / max_points) ** (1 / 3))
        return Cloud(self.points_m[kept], self.rgb[kept], voxel_m, self.seen_from_m[kept])

    def write_ply(self, path: Path, comments: list[str]) -> None:
        header = [
            "ply",
            "format binary_little_endian 1.0",
            *(f"comment {comment}" for comment in comments),
            f"comment metres, at most one point in each cube of {self.voxel_m:.4f} m",
            f"element vertex {len(self.points_m)}",
            *(f"property float {axis}" for axis in "xyz"),
            *(f"property uchar {channel}" for channel in ("red", "green", "blue")),
            "end_header\n",
        ]
        vertices = np.empty(len(self.points_m), _PLY_VERTEX)
        vertices["position"], vertices["colour"] = self.points_m, self.rgb
        path.write_bytes("\n".join(header).encode("ascii", "replace") + vertices.tobytes())


class CloudBuilder:
    """Places the depth of some frames by their poses. It holds about twice `max_points` at most."""

    def __init__(self, max_points: int, settings: Settings) -> None:
        self._max_points = max_points
        self._samples = int(np.clip(max_points // 10, 5000, 100_000))
        self._range_m = (
            max(settings.min_depth_m, _MIN_RANGE_M),
            min(settings.max_depth_m or MAX_RANGE_M, MAX_RANGE_M),
        )
        self._parts = [
            Cloud(
                np.empty((0, 3), np.float32),
                np.empty((0, 3), np.uint8),
                FINEST_VOXEL_M,
                np.empty(0, np.float32),
            )
        ]
        self._last_views: dict[str, tuple[float, Array]] = {}
        self._rng = np.random.default_rng(0)

    def add(self, sighting: Sighting) -> None:
        pose, camera = sighting.world_from_camera, sighting.estimate.camera
        if pose is None or sighting.estimate.result.lost:
            return
        if camera in self._last_views:
            stamp_s, last_pose = self._last_views[camera]
            moved = rigid.invert(last_pose) @ pose
            if (
                rigid.distance_m(moved) < _NEW_VIEW_M
                and rigid.rotation_angle_rad(moved) < _NEW_VIEW_RAD
                and sighting.stamp_s - stamp_s < _NEW_VIEW_S
            ):
                return
        self._last_views[camera] = sighting.stamp_s, pose
        self._parts.append(self._seen_in(sighting, pose))
        if sum(len(part.points_m) for part in self._parts) > 2 * self._max_points:
            self.cloud()

    def cloud(self) -> Cloud:
        points_m, rgb, voxels_m, ranges_m = zip(*self._parts, strict=True)
        whole = Cloud(np.vstack(points_m), np.vstack(rgb), voxels_m[0], np.hstack(ranges_m))
        self._parts = [whole.thinned(self._max_points)]
        return self._parts[0]

    def _seen_in(self, sighting: Sighting, world_from_camera: Array) -> Cloud:
        frame, left_out = sighting.capture.frame, sighting.estimate.result.left_out_mask
        height, width = frame.depth_m.shape
        rows, columns = self._rng.integers((height, width), size=(self._samples, 2)).T
        depth_m = frame.depth_m[rows, columns]
        usable = (depth_m > self._range_m[0]) & (depth_m < self._range_m[1])
        if left_out is not None:
            mask_height, mask_width = left_out.shape
            usable &= ~left_out[rows * mask_height // height, columns * mask_width // width]
        rows, columns = rows[usable], columns[usable]
        points_m = frame.camera.rays(np.column_stack([columns, rows])) * depth_m[usable, None]
        bgr = sighting.capture.colour[rows, columns]
        rgb = np.repeat(bgr[:, None], 3, axis=1) if bgr.ndim == 1 else bgr[:, ::-1]
        points_m = rigid.apply(world_from_camera, points_m).astype(np.float32)
        if is_dark(frame):
            unlit = np.full_like(rgb, _UNLIT_GREY)
            return Cloud(points_m, unlit, FINEST_VOXEL_M, depth_m[usable] + MAX_RANGE_M)
        return Cloud(points_m, rgb, FINEST_VOXEL_M, depth_m[usable])


def _one_a_voxel(points_m: Array, voxel_m: float) -> Array:
    """The indices of the first point in each cube, in order."""
    cells = np.floor(points_m / voxel_m).astype(np.int64)
    # 21 bits an axis tell two million cubes apart, which is 20 km at the finest.
    x, y, z = (cells & (2**21 - 1)).T
    return np.sort(np.unique(x << 42 | y << 21 | z, return_index=True)[1])
