"""The faults of an active stereo camera, of about a RealSense D435's quality."""

import math

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera

MIN_DEPTH_M, MAX_DEPTH_M = 0.25, 6.0
INVERSE_DEPTH_SIGMA = 0.003
"""In 1/m: 1.2 cm at 2 m, and 4.8 cm at 4 m."""
_INVERSE_DEPTH_STEP = 0.0015
_BASELINE_M = 0.05
_MATCHING_WINDOW_RAD = 0.016
_MEAN_GREY = 120
_MAX_GAIN = 6.0
_EXPOSURE_S, _MAX_EXPOSURE_S = 0.012, 0.03
_GRAIN_GREY = 1.5
_LENS_BLUR_PX = 0.5
_FLOW_STEP_PX = 8
_BLUR_STEP_PX = 2
_MAX_BLUR_SAMPLES = 8


class StereoCamera:
    """Turns ideal views into what the camera delivers. Its shutter is global."""

    def __init__(self, camera: Camera, size: tuple[int, int], rng: np.random.Generator) -> None:
        self._camera, self._size = camera, size
        rows, columns = np.mgrid[: size[1], : size[0]].astype(np.float32)
        self._rows, self._columns = rows, columns
        x, y = (columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy
        self._vignette = 1 / (1 + 0.2 * (x * x + y * y))
        self._coarse_size = size[0] // _FLOW_STEP_PX, size[1] // _FLOW_STEP_PX
        self._coarse_rays = [cv2.resize(values, self._coarse_size) for values in (x, y)]
        # Drawing fresh grain would cost as much as shading, so each frame cuts a piece from this.
        self._grain = rng.standard_normal(16 * rows.size, np.float32)

    def image(
        self, brightness: Array, inverse_depth: Array, twist: Array, rng: np.random.Generator
    ) -> Array:
        """`twist` is the camera's velocity in its own frame, in m/s and then rad/s."""
        gain = min(_MEAN_GREY / max(cv2.mean(brightness)[0], 1e-3), _MAX_GAIN)
        exposure_s = min(_EXPOSURE_S * gain, _MAX_EXPOSURE_S)
        image = self._smeared(brightness, inverse_depth, twist * exposure_s)
        image = cv2.GaussianBlur(image, (3, 3), _LENS_BLUR_PX) * self._vignette
        start = rng.integers(len(self._grain) - image.size)
        grain = self._grain[start : start + image.size].reshape(image.shape)
        # What a longer exposure cannot give, the amplifier does, noise and all.
        grain_grey = _GRAIN_GREY * gain * _EXPOSURE_S / exposure_s
        return np.asarray(cv2.addWeighted(image, gain, grain, grain_grey, 0, dtype=cv2.CV_8U))

    def depth_m(self, inverse_depth: Array, rng: np.random.Generator) -> Array:
        """In whole millimetres, and 0 in holes. The projector makes it independent of the light."""
        noisy = inverse_depth + self._blotches(_MATCHING_WINDOW_RAD, INVERSE_DEPTH_SIGMA, rng)
        steps = np.maximum(np.rint(noisy * (1 / _INVERSE_DEPTH_STEP)), 1)
        depth_m: Array = np.rint((1000 / _INVERSE_DEPTH_STEP) / steps) / 1000

        # The second lens, to the right, cannot see the background just left of a near object.
        baseline_px_m = self._camera.fx * _BASELINE_M
        other_columns = self._columns - baseline_px_m * inverse_depth
        rightward = np.ones((1, math.ceil(baseline_px_m * float(inverse_depth.max()))), np.uint8)
        valid = other_columns <= cv2.erode(other_columns, rightward, anchor=(0, 0))
        jump = cv2.morphologyEx(inverse_depth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        valid &= jump < inverse_depth * (25 / self._camera.fx)
        # Matching fails in patches: 1 % of them nearby, and a third at the end of the range.
        doubt = 2 * (1 / MAX_DEPTH_M / inverse_depth) ** 2
        valid &= self._blotches(2 * _MATCHING_WINDOW_RAD, 1, rng) + doubt < 2.4
        valid &= (inverse_depth > 1 / MAX_DEPTH_M) & (inverse_depth < 1 / MIN_DEPTH_M)
        depth_m *= valid
        return depth_m

    def _blotches(self, width_rad: float, sigma: float, rng: np.random.Generator) -> Array:
        """Noise that neighbouring pixels share."""
        shape = [math.ceil(side / (width_rad * self._camera.fx)) for side in self._size[::-1]]
        # Interpolation leaves two thirds of the deviation.
        return cv2.resize(1.5 * sigma * rng.standard_normal(shape, np.float32), self._size)

    def _smeared(self, image: Array, inverse_depth: Array, motion: Array) -> Array:
        """Averaged along the path of each pixel, while the camera makes this small motion."""
        (x, y), (tx, ty, tz, rx, ry, rz) = self._coarse_rays, motion.tolist()
        nearness = cv2.resize(inverse_depth, self._coarse_size)
        approach = tz * nearness + rx * y - ry * x
        flow_x, flow_y = self._camera.fx * np.array(
            [x * approach - tx * nearness - ry + rz * y, y * approach - ty * nearness + rx - rz * x]
        )
        count = min(math.ceil(np.hypot(flow_x, flow_y).max() / _BLUR_STEP_PX), _MAX_BLUR_SAMPLES)
        if count < 2:
            return image
        flow_x, flow_y = cv2.resize(flow_x, self._size), cv2.resize(flow_y, self._size)
        total = np.zeros_like(image)
        for share in (np.arange(count) + 0.5) / count - 0.5:
            columns = cv2.scaleAdd(flow_x, share, self._columns)
            rows = cv2.scaleAdd(flow_y, share, self._rows)
            total += cv2.remap(image, columns, rows, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        return total / count
