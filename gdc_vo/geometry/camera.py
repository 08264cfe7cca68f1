"""The pinhole camera with the lens models of sensor_msgs/CameraInfo."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array

MAX_COEFFICIENTS = {"plumb_bob": 8, "rational_polynomial": 8, "equidistant": 4}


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
        object.__setattr__(self, "distortion", distortion[:limit])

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
        return np.pad(self.distortion, (0, MAX_COEFFICIENTS[self.model] - len(self.distortion)))

    def rays(self, pixels: Array) -> Array:
        """The (N, 3) points at depth 1 that (N, 2) pixels show, with the distortion removed."""
        rays = np.ones((len(pixels), 3))
        if len(pixels) and (self.model == "equidistant" or any(self.distortion)):
            undistort = (
                cv2.fisheye.undistortPoints if self.model == "equidistant" else cv2.undistortPoints
            )
            points = np.ascontiguousarray(pixels, float).reshape(-1, 1, 2)
            rays[:, :2] = undistort(points, self.matrix, self._coefficients).reshape(-1, 2)
        else:
            rays[:, :2] = (pixels - self._centre_px) / self.focal_px
        return rays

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
            k1, k2, p1, p2, k3, k4, k5, k6 = self._coefficients.tolist()
            r2 = x * x + y * y
            scale = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
            if k4 or k5 or k6:
                scale /= 1 + r2 * (k4 + r2 * (k5 + r2 * k6))
            scale += 2 * p1 * y + 2 * p2 * x
            x, y = x * scale + p2 * r2, y * scale + p1 * r2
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
