"""The ideal image and depth of the building from one pose."""

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.simulation.course.atlas import Atlas
from gdc_vo.simulation.course.building import Light
from gdc_vo.simulation.course.materials import CEILING_M, TEXELS_PER_M, WIDTH_M, Material
from gdc_vo.simulation.course.visibility import FIRST_PANEL, Visibility

# Small enough for the processor's cache, and for cv2.remap.
_BATCH = 16384
_BEARINGS_PER_PX = 4
_EDGE_SAMPLES_PX = np.array([[-3, -1], [-1, 3], [1, -3], [3, 1]], np.float32) / 8
_MIN_INVERSE_DEPTH = 0.01


class Renderer:
    """Renders pinhole views of one size, with the building's textures and light."""

    def __init__(
        self, textures: list[Array], light: Light, camera: Camera, size: tuple[int, int]
    ) -> None:
        self._atlas = Atlas(textures, [index <= Material.CEILING for index in range(len(textures))])
        self._heights_m = np.array([len(texture) / TEXELS_PER_M for texture in textures])
        self._light, self._focal_px, self._shape = light, camera.fx, size[::-1]
        self._x, self._y, _ = camera.image_rays(*size).T.astype(np.float32, order="C")
        self._corner_rays = camera.rays(
            np.array([[x, y] for x in (-1, size[0]) for y in (-1, size[1])])
        )

    def render(self, panels: Array, world_from_camera: Array) -> tuple[Array, Array]:
        """Brightness in grey levels before exposure, and 1 / depth in 1/m; both float32."""
        bearing_count = _BEARINGS_PER_PX * self._shape[1]
        visibility = Visibility(panels, world_from_camera, self._corner_rays, bearing_count)
        table, materials = self._surface_table(panels, world_from_camera)

        def trace(x: Array, y: Array) -> list[Array]:
            batches = []
            for start in range(0, len(x), _BATCH):
                rays = x[start : start + _BATCH], y[start : start + _BATCH]
                seen = visibility.surfaces(*rays)
                rows = _columns(table, seen)
                batches.append(
                    (seen, *self._shade(*rays, rows, materials[seen], world_from_camera))
                )
            return [np.concatenate(parts) for parts in zip(*batches, strict=True)]

        surfaces, brightness, inverse_depth = trace(self._x, self._y)
        edges = _edge_pixels(surfaces.reshape(self._shape))
        if len(edges):
            dx, dy = _EDGE_SAMPLES_PX.T[..., None] / self._focal_px
            samples = trace((self._x[edges] + dx).ravel(), (self._y[edges] + dy).ravel())[1]
            brightness[edges] = samples.reshape(len(dx), -1).mean(axis=0)
        return brightness.reshape(self._shape), inverse_depth.reshape(self._shape)

    def _surface_table(self, panels: Array, world_from_camera: Array) -> tuple[Array, Array]:
        """A column for each surface: the homography from rays to its texture, and its shade."""
        count = FIRST_PANEL + len(panels)
        origins_m, along, upward = np.zeros((3, count, 3))
        origins_m[:FIRST_PANEL, 2] = 0, CEILING_M
        along[:FIRST_PANEL, 0] = upward[:FIRST_PANEL, 1] = upward[FIRST_PANEL:, 2] = 1
        spans_m = panels[:, 2:4] - panels[:, :2]
        along[FIRST_PANEL:, :2] = spans_m / np.hypot(*spans_m.T)[:, None]
        origins_m[FIRST_PANEL:, :2] = panels[:, :2] - along[FIRST_PANEL:, :2] * panels[:, 7:]
        materials = np.r_[Material.FLOOR, Material.CEILING, panels[:, 6]].astype(np.intp)

        normals, offsets_m = np.cross(along, upward), world_from_camera[:3, 3] - origins_m
        distances_m = -(normals * offsets_m).sum(axis=1, keepdims=True)
        inverse_depth = normals / np.where(np.abs(distances_m) < 1e-9, 1e-9, distances_m)
        u, v = (
            axis + inverse_depth * (axis * offsets_m).sum(axis=1, keepdims=True)
            for axis in (along, upward)
        )
        homographies = (np.hstack([u, v, inverse_depth]).reshape(-1, 3)) @ world_from_camera[:3, :3]
        # Walls that face different ways catch different light, so that a bare corner shows.
        shades = 0.9 + 0.09 * normals[:, 0] + 0.04 * normals[:, 1]
        table = np.vstack([homographies.reshape(count, 9).T, shades, self._heights_m[materials]])
        return np.ascontiguousarray(table, np.float32), materials

    def _shade(
        self, x: Array, y: Array, table: Array, materials: Array, world_from_camera: Array
    ) -> tuple[Array, Array]:
        ux, uy, u0, vx, vy, v0, wx, wy, w0, shade, height_m = table
        inverse_depth = np.maximum(wx * x + wy * y + w0, _MIN_INVERSE_DEPTH)
        depth_m = 1 / inverse_depth
        u_m, v_m = (ux * x + uy * y + u0) * depth_m, (vx * x + vy * y + v0) * depth_m
        texels_per_px = depth_m * (TEXELS_PER_M / self._focal_px)
        u_texels = np.sqrt((ux - u_m * wx) ** 2 + (uy - u_m * wy) ** 2) * texels_per_px
        v_texels = np.sqrt((vx - v_m * wx) ** 2 + (vy - v_m * wy) ** 2) * texels_per_px
        u, v = u_m / WIDTH_M, v_m / height_m
        grey = self._atlas.sample(materials, u - np.floor(u), v - np.floor(v), u_texels, v_texels)
        place_m = (
            (a * x + b * y + c) * depth_m + d for a, b, c, d in world_from_camera[:2].tolist()
        )
        return grey * shade * self._light.at(*place_m), inverse_depth


def _columns(table: Array, indices: Array) -> Array:
    """table[:, indices], in half the time when the indices come in long runs."""
    run_ends = np.flatnonzero(np.append(indices[1:] != indices[:-1], True))
    return np.asarray(table[:, indices[run_ends]].repeat(np.diff(run_ends, prepend=-1), axis=1))


def _edge_pixels(surfaces: Array) -> Array:
    """The flat indices of pixels beside another surface."""
    edges = np.zeros(surfaces.shape, bool)
    across, down = surfaces[:, 1:] != surfaces[:, :-1], surfaces[1:] != surfaces[:-1]
    edges[:, 1:] = across
    edges[:, :-1] |= across
    edges[1:] |= down
    edges[:-1] |= down
    return np.flatnonzero(edges)
