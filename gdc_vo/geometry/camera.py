"""The pinhole camera with the lens models of sensor_msgs/CameraInfo."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array

MAX_COEFFICIENTS = {"plumb_bob": 14, "rational_polynomial": 14, "equidistant": 4}
# The rest are those of a thin prism and a tilted sensor.
_USUAL_COEFFICIENTS = 8
_MAX_MISS_PX = 0.05
_ITERATIONS = (5, 7, 10, 15, 25, 40)
# OpenCV 5 has merged the two.
_undistort: Any = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
_WIDEST_RAY_RAD = math.radians(85)


@dataclass(frozen=True)
class Camera:
    """Intrinsics in pixels, and distortion coefficients in OpenCV's order."""

    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()
    model: str = "plumb_bob"

    def __post_init__(self) -> None:
        for name in ("fx", "fy", "cx", "cy"):
            object.__setattr__(self, name, float(getattr(self, name)))
        distortion = tuple(map(float, self.distortion))
        intrinsics = (self.fx, self.fy, self.cx, self.cy)
        if not all(map(math.isfinite, intrinsics + distortion)) or min(self.fx, self.fy) < 1:
            raise InputError(
                f"the calibration fx fy cx cy = {intrinsics}, distortion {distortion} is unusable: "
                "it must be finite, with positive focal lengths in pixels"
            )
        if self.model not in MAX_COEFFICIENTS:
            raise InputError(
                f"unknown lens model {self.model!r}; known are {', '.join(MAX_COEFFICIENTS)}"
            )
        limit = MAX_COEFFICIENTS[self.model]
        if any(distortion[limit:]):
            raise InputError(
                f"the {self.model} model takes at most {limit} coefficients, not {len(distortion)}"
            )
        kept = limit if any(distortion[_USUAL_COEFFICIENTS:]) else min(limit, _USUAL_COEFFICIENTS)
        object.__setattr__(self, "distortion", distortion[:kept])

    @cached_property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]])

    @cached_property
    def focal_px(self) -> Array:
        return np.array([self.fx, self.fy])

    @cached_property
    def _centre_px(self) -> Array:
        return np.array([self.cx, self.cy])

    @cached_property
    def _coefficients(self) -> Array:
        is_long = len(self.distortion) > _USUAL_COEFFICIENTS
        limit = MAX_COEFFICIENTS[self.model]
        count = limit if is_long else min(limit, _USUAL_COEFFICIENTS)
        return np.pad(self.distortion, (0, count - len(self.distortion)))

    def rays(self, pixels: Array) -> Array:
        """The (N, 3) points at depth 1 that (N, 2) pixels show, with the distortion removed."""
        if len(pixels) and (self.model == "equidistant" or any(self.distortion)):
            if iterations := self._iterations:
                return self._rays_by_opencv(pixels, iterations)
            return self._rays_by_table(pixels)
        rays = np.ones((len(pixels), 3))
        rays[:, :2] = (pixels - self._centre_px) / self.focal_px
        return rays

    def _rays_by_opencv(self, pixels: Array, iterations: int) -> Array:
        points = np.ascontiguousarray(pixels, float).reshape(-1, 1, 2)
        given = points, self.matrix, self._coefficients
        if self.model == "equidistant":
            slopes = cv2.fisheye.undistortPoints(*given)
        else:
            criteria = cv2.TERM_CRITERIA_COUNT, iterations, 0
            slopes = _undistort(*given, R=None, P=None, criteria=criteria)
        rays = np.ones((len(pixels), 3))
        rays[:, :2] = slopes.reshape(-1, 2)
        return rays

    @cached_property
    def _iterations(self) -> int:
        """As many as OpenCV needs for this lens at the image's rim, or 0 if it never gets there."""
        shares = np.linspace(0, 2, 9)
        pixels = np.dstack(np.meshgrid(shares, shares)).reshape(-1, 2) * self._centre_px
        for iterations in _ITERATIONS:
            miss_px = np.abs(self.project(self._rays_by_opencv(pixels, iterations)) - pixels).max()
            if miss_px < _MAX_MISS_PX or self.model == "equidistant":
                return iterations
        return 0

    @cached_property
    def _radii(self) -> tuple[Array, Array]:
        """Distorted and true radii at depth 1, as far out as the one grows with the other."""
        true = np.tan(np.linspace(0, _WIDEST_RAY_RAD, 4000))
        distorted = true * self._radial_scale(true * true)
        grows = np.logical_and.accumulate(np.diff(distorted, prepend=-1) > 0)
        return distorted[grows], true[grows]

    def _rays_by_table(self, pixels: Array) -> Array:
        """Inverts the radial part exactly, and then allows for the other, small terms."""
        rays, wanted = np.ones((len(pixels), 3)), (pixels - self._centre_px) / self.focal_px
        for _ in range(20):
            radius = np.hypot(wanted[:, 0], wanted[:, 1]) + 1e-12
            rays[:, :2] = wanted * (np.interp(radius, *self._radii) / radius)[:, None]
            # Past where the polynomial folds back, a pixel has no ray, and gets the outermost.
            miss_px = (pixels - self.project(rays)) * (radius < self._radii[0][-1])[:, None]
            if not np.abs(miss_px).max() > _MAX_MISS_PX:
                break
            wanted = wanted + miss_px / self.focal_px
        return rays

    def _radial_scale(self, r2: Array) -> Array:
        k1, k2, _, _, k3, k4, k5, k6 = self._coefficients[:_USUAL_COEFFICIENTS].tolist()
        scale: Array = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
        if k4 or k5 or k6:
            scale /= 1 + r2 * (k4 + r2 * (k5 + r2 * k6))
        return scale

    def _through_prism_and_tilt(self, x: Array, y: Array, r2: Array) -> tuple[Array, Array]:
        s1, s2, s3, s4, tilt_x, tilt_y = self._coefficients[_USUAL_COEFFICIENTS:].tolist()
        x, y = x + r2 * (s1 + r2 * s2), y + r2 * (s3 + r2 * s4)
        cos_x, sin_x, cos_y, sin_y = (f(a) for a in (tilt_x, tilt_y) for f in (math.cos, math.sin))
        depth = sin_y * x - cos_y * sin_x * y + cos_y * cos_x
        return cos_x * x / depth, (cos_y * y - sin_x * sin_y * x) / depth

    def image_rays(self, width: int, height: int, step: int = 1) -> Array:
        """The rays of every `step`th pixel, row by row."""
        rows, columns = np.mgrid[:height:step, :width:step]
        return self.rays(np.column_stack([columns.ravel(), rows.ravel()]))

    def project(self, points_m: Array) -> Array:
        """The pixels of (N, 3) points in front of the camera."""
        x, y = points_m[:, 0] / points_m[:, 2], points_m[:, 1] / points_m[:, 2]
        if self.model == "equidistant":
            radius = np.hypot(x, y) + 1e-12
            angle = np.arctan(radius)
            scale = angle * np.polyval([*self._coefficients[::-1], 1], angle * angle) / radius
            x, y = x * scale, y * scale
        elif any(self.distortion):
            (p1, p2), r2 = self._coefficients[2:4].tolist(), x * x + y * y
            scale = self._radial_scale(r2) + 2 * p1 * y + 2 * p2 * x
            x, y = x * scale + p2 * r2, y * scale + p1 * r2
            if len(self.distortion) > _USUAL_COEFFICIENTS:
                x, y = self._through_prism_and_tilt(x, y, r2)
        pixels = np.empty((len(x), 2))
        pixels[:, 0], pixels[:, 1] = self.fx * x + self.cx, self.fy * y + self.cy
        return pixels

    def max_ray_slope_squared(self, width: int, height: int) -> float:
        """Bounds x² + y² of the rays in view. Far outside, a lens polynomial folds back in."""
        corners = self.rays(np.array([[0, 0], [width, 0], [0, height], [width, height]]))[:, :2]
        return min(float(np.square(corners).sum(axis=1).max()), 25.0)

    def scaled(self, scale_x: float, scale_y: float) -> "Camera":
        """The camera of the same view at another resolution."""
        return replace(
            self,
            fx=self.fx * scale_x,
            fy=self.fy * scale_y,
            cx=(self.cx + 0.5) * scale_x - 0.5,
            cy=(self.cy + 0.5) * scale_y - 0.5,
        )
