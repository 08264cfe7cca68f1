"""What is known of a frame before it is placed: its images, and what is derived from them."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array, median
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.depth import (
    MAX_DEPTH_M,
    MIN_DEPTH_M,
    DepthSamples,
    sample_depth,
    sample_depth_across_holes,
)
from gdc_vo.tracking.images.lines import SCALE, line_normals, structure_tensors
from gdc_vo.tracking.images.masks import at_pixels
from gdc_vo.tracking.images.relief import relief_image
from gdc_vo.tracking.matching.descriptors import Features, detect_features

_BEYOND, _DEFAULT_DEPTH_M = 1.3, 3.0
_LIGHTING_CELLS = 11
# Added to the lighting, so that the noise in black areas is not blown up.
_DARK_LEVEL = 16
# Any less depth than this is stray pixels, not surfaces.
_MIN_DEPTH_SHARE = 0.005
# With more of its samples on the rim of a hole, a depth is worth the cost of bridging them.
_SPECKLED_SHARE = 0.08
# In grey levels, of the image at an eighth of its size.
_MIN_CONTRAST, _MIN_DETAIL_CELLS = 0.3, 5
# White noise leaves an eighth of itself at that size. Real noise is blotchy, and leaves more.
_CONTRAST_OF_NOISE = 0.2


@lru_cache(maxsize=4)
def _view_cone(camera: Camera, width: int, height: int) -> float:
    return camera.max_ray_slope_squared(width, height)


def _halved(image: Array) -> Array:
    even = image[: image.shape[0] // 2 * 2, : image.shape[1] // 2 * 2]
    return cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


@dataclass(frozen=True, eq=False)
class View:
    """A screened frame. Each derived part is made only when it is first needed."""

    grey: Array
    depth_m: Array
    camera: Camera
    stamp_s: float
    depth_delay_s: float
    timing_s: Array
    """As SensorTiming had it when the frame came."""
    screened_out: "Array | None"
    """A small boolean image, true where the user's settings allow no point."""
    left_out: "Array | None"
    """The same, and what was not the world in the frame before."""
    is_relief: bool = False
    """Whether `grey` is a picture of the depth, in place of the colour image."""
    _features: dict[str, Features] = field(default_factory=dict, init=False)

    @cached_property
    def width(self) -> int:
        return int(self.grey.shape[1])

    @cached_property
    def height(self) -> int:
        return int(self.grey.shape[0])

    @cached_property
    def half(self) -> Array:
        """Pixel (x, y) here is (2x + 0.5, 2y + 0.5) in the frame."""
        return _halved(self.grey)

    @cached_property
    def detail(self) -> Array:
        """At half size, without its lighting: optical flow takes brightness to be constant."""
        lighting = cv2.add(
            cv2.blur(self._eighth, (_LIGHTING_CELLS, _LIGHTING_CELLS)), (_DARK_LEVEL,)
        )
        return cv2.divide(self.half, cv2.resize(lighting, self.half.shape[::-1]), scale=128)

    @cached_property
    def _eighth(self) -> Array:
        return _halved(self._quarter)

    @cached_property
    def _quarter(self) -> Array:
        return _halved(self.half)

    @cached_property
    def structure(self) -> Array:
        return structure_tensors(self._quarter)

    def line_normals(self, pixels: Array) -> Array:
        """The direction across the line that each pixel lies on, or zero for a corner."""
        rows, columns, _ = self.structure.shape
        x, y = np.minimum(pixels // SCALE, (columns - 1, rows - 1)).astype(np.intp).T
        return line_normals(self.structure[y, x])

    @cached_property
    def smooth(self) -> Array:
        return cv2.blur(self.grey, (3, 3))

    @cached_property
    def noise(self) -> float:
        """In grey levels, from differences that cancel any edge along a row or a column."""
        top, bottom = (
            self.grey[first::16][: self.height // 16].astype(np.int16) for first in (0, 1)
        )
        steps = top - bottom
        return 0.74 * median(np.abs(steps[:, 1::8] - steps[:, :-1:8]).ravel())

    @cached_property
    def has_texture(self) -> bool:
        """Whether any part of the image shows more than noise."""
        detail = cv2.absdiff(self._eighth, cv2.blur(self._eighth, (3, 3)))

        def exceeds(noise: float) -> bool:
            limit = 4 * (_MIN_CONTRAST + _CONTRAST_OF_NOISE * noise)
            return int(np.count_nonzero(detail > limit)) > _MIN_DETAIL_CELLS

        # The steps between two rows are cheap to add up, and overstate the noise.
        upper, lower = self.grey[:-1:16], self.grey[1::16]
        return exceeds(cv2.norm(upper, lower, cv2.NORM_L1) / upper.size) or exceeds(self.noise)

    @cached_property
    def has_depth(self) -> bool:
        return self.depth_share > _MIN_DEPTH_SHARE

    @cached_property
    def depth_share(self) -> float:
        return int(np.count_nonzero(self._present)) / self._present.size

    @cached_property
    def _present(self) -> Array:
        sparse = self.depth_m[4::16, ::4].copy()
        return np.asarray((sparse > MIN_DEPTH_M) & (sparse < MAX_DEPTH_M))

    @cached_property
    def _is_speckled(self) -> bool:
        rims = np.count_nonzero(self._present[:, 1:] != self._present[:, :-1])
        return bool(rims > _SPECKLED_SHARE * np.count_nonzero(self._present))

    @property
    def beyond_depth_m(self) -> float:
        """A first guess for what has no depth, which is most often just beyond its range."""
        depths_m = self.depth_m[4::16, ::4][self._present]
        if not len(depths_m):
            return _DEFAULT_DEPTH_M
        rank = len(depths_m) * 9 // 10
        return _BEYOND * float(np.partition(depths_m, rank)[rank])

    def depth_at(self, pixels: Array) -> DepthSamples:
        sample = sample_depth_across_holes if self._is_speckled else sample_depth
        return sample(self.depth_m, pixels)

    def as_relief(self) -> "View":
        return replace(self, grey=relief_image(self.depth_m), is_relief=True)

    def has_features(self, kind: str) -> bool:
        """Whether they have been found already, and so cost nothing."""
        return kind in self._features

    def features(self, kind: str) -> Features:
        if kind not in self._features:
            self._features[kind] = detect_features(
                self.grey, self.depth_m, self.camera, kind, self.left_out
            )
        return self._features[kind]

    def usable(self, pixels: Array) -> Array:
        return self.outside(self.left_out, pixels)

    def outside(self, mask: "Array | None", pixels: Array) -> Array:
        if mask is None:
            return np.ones(len(pixels), bool)
        return ~at_pixels(mask, pixels, self.width, self.height)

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

    def shifts_px(self, from_m: Array, to_m: Array) -> Array:
        """How far points move in the image. It ignores the lens, so it is for short moves."""
        shifts = to_m[:, :2] / to_m[:, 2:] - from_m[:, :2] / from_m[:, 2:]
        return np.asarray(shifts * self.camera.focal_px)

    def row_phases(self, pixels: Array) -> Array:
        """(N, 1): how far through the readout each pixel is, from -0.5 to 0.5."""
        return np.asarray(pixels[:, 1:] / self.height - 0.5)

    def colour_times_s(self, phases: Array) -> Array:
        """When the pixels were exposed, after the frame's stamp."""
        return self.depth_times_s(phases) if self.is_relief else phases * float(self.timing_s[0])

    def depth_times_s(self, phases: Array) -> Array:
        return phases * float(self.timing_s[1]) + float(self.depth_delay_s + self.timing_s[2])

    def tangents_m_per_px(self, points_m: Array, gradients_m_per_px: Array) -> Array:
        """(N, 2, 3): the steps along the surface for one pixel to the right and one down."""
        tangents: Array = gradients_m_per_px[:, :, None] * (points_m / points_m[:, 2:])[:, None]
        tangents[:, 0, 0] += points_m[:, 2] / self.camera.fx
        tangents[:, 1, 1] += points_m[:, 2] / self.camera.fy
        return tangents
