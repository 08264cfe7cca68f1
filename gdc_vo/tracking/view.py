"""A frame with what the tracker derives from it, each part made only when first needed."""

import math
from functools import cached_property, lru_cache

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.depth import MIN_DEPTH_M, DepthSamples, sample_depth
from gdc_vo.geometry.frame import Frame
from gdc_vo.tracking.matching.descriptors import Features, detect_features
from gdc_vo.tracking.timing import SensorTiming

# The mean velocity over a much longer gap says little about the velocity at its end.
_VELOCITY_LIFE_S = 0.35
# Stamps closer than this are times of arrival, and would give an absurd velocity.
_MIN_INTERVAL_S = 0.003


@lru_cache(maxsize=4)
def _view_cone(camera: Camera, width: int, height: int) -> float:
    return camera.max_ray_slope_squared(width, height)


class View:
    def __init__(self, frame: Frame, timing: SensorTiming) -> None:
        # Kept for later frames, while the caller may reuse its buffers.
        self.grey, self.depth_m = frame.grey.copy(), frame.depth_m.copy()
        self.camera, self.stamp_s = frame.camera, frame.stamp_s
        self.height, self.width = frame.grey.shape
        self.timing_s = timing.seconds
        self._depth_delay_s = frame.depth_delay_s
        self.world_from_camera = rigid.identity()
        self.velocity = self.mean_velocity = np.zeros(6)
        """While exposed, and since the previous view. In the camera's frame: m/s, then rad/s."""
        self.interval_s = self.velocity_per_motion_hz = 0.0
        self.anchor_pixels: Array = np.empty((0, 2))
        self.anchor_points_m: Array = np.empty((0, 3))
        """Landmarks seen here, for optical flow to follow into the next frame."""
        self.proven_anchor_count = 0
        """The first so many were seen before. The others may lie on something that moves."""
        self._features: dict[str, Features] = {}

    @cached_property
    def half(self) -> Array:
        """Pixel (x, y) here is (2x + 0.5, 2y + 0.5) in the frame."""
        even = self.grey[: self.height // 2 * 2, : self.width // 2 * 2]
        return cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)

    @cached_property
    def brightness(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        mean, deviation = cv2.meanStdDev(self.half)
        return float(mean[0, 0]), float(deviation[0, 0])

    @cached_property
    def smooth(self) -> Array:
        return cv2.blur(self.grey, (3, 3))

    def features(self, kind: str) -> Features:
        if kind not in self._features:
            self._features[kind] = detect_features(self.grey, self.depth_m, self.camera, kind)
        return self._features[kind]

    def place(
        self, world_from_camera: Array, previous: "View | None", velocity: "Array | None" = None
    ) -> None:
        """Unless it was measured, the velocity is taken to be the mean since the previous view."""
        self.world_from_camera, self.mean_velocity = world_from_camera, np.zeros(6)
        self.interval_s = interval_s = self.stamp_s - previous.stamp_s if previous else 0.0
        self.velocity_per_motion_hz = 0.0
        if previous and abs(interval_s) > _MIN_INTERVAL_S:
            fading = math.exp(-0.5 * (interval_s / _VELOCITY_LIFE_S) ** 2)
            self.velocity_per_motion_hz = fading / interval_s
            motion = rigid.to_vector(rigid.invert(previous.world_from_camera) @ world_from_camera)
            self.mean_velocity = motion * self.velocity_per_motion_hz
        self.velocity = self.mean_velocity if velocity is None else velocity

    def visible(self, points_m: Array, margin_px: float) -> tuple[Array, Array]:
        """The indices of the points that fall in the image, and their pixels."""
        x, y, z = points_m.T
        cone = _view_cone(self.camera, self.width, self.height)
        ahead = ((z > 2 * MIN_DEPTH_M) & (x * x + y * y < cone * z * z)).nonzero()[0]
        pixels = self.camera.project(points_m.T.take(ahead, axis=1).T)
        inside = self.contains(pixels, margin_px).nonzero()[0]
        return ahead[inside], pixels.take(inside, axis=0)

    def contains(self, pixels: Array, margin_px: float) -> Array:
        x, y = pixels.T
        across: Array = (x > margin_px) & (x < self.width - 1 - margin_px)
        return np.asarray(across & (y > margin_px) & (y < self.height - 1 - margin_px))

    def point_velocities(self, points_m: Array) -> Array:
        """How points that stand still in the world move in the camera's frame, in m/s."""
        x, y, z = self.velocity[3:].tolist()
        spin = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        velocities: Array = points_m @ spin - self.velocity[:3]
        return velocities

    def row_phases(self, pixels: Array) -> Array:
        """(N, 1): how far through the readout each pixel is, from -0.5 to 0.5."""
        return np.asarray(pixels[:, 1:] / self.height - 0.5)

    def colour_times_s(self, phases: Array) -> Array:
        """When the pixels were exposed, after the frame's stamp."""
        return phases * float(self.timing_s[0])

    def depth_times_s(self, phases: Array) -> Array:
        return phases * float(self.timing_s[1]) + float(self._depth_delay_s + self.timing_s[2])

    def lift(self, pixels: Array) -> tuple[Array, DepthSamples]:
        """Where the points that the pixels show were when they were exposed."""
        rays, phases = self.camera.rays(pixels), self.row_phases(pixels)
        points_m = rays * sample_depth(self.depth_m, pixels).depth_m[:, None]
        lag_s = self.depth_times_s(phases) - self.colour_times_s(phases)
        shifts_m = self.point_velocities(points_m) * lag_s
        samples = sample_depth(self.depth_m, self.camera.project(points_m + shifts_m))
        return rays * (samples.depth_m - shifts_m[:, 2])[:, None], samples

    def tangents_m_per_px(self, points_m: Array, gradients_m_per_px: Array) -> Array:
        """(N, 2, 3): the steps along the surface for one pixel to the right and one down."""
        tangents: Array = gradients_m_per_px[:, :, None] * (points_m / points_m[:, 2:])[:, None]
        tangents[:, 0, 0] += points_m[:, 2] / self.camera.fx
        tangents[:, 1, 1] += points_m[:, 2] / self.camera.fy
        return tangents
