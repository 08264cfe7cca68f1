"""One RGB-D frame, as the tracker takes it from messages and files alike."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera

MIN_SIDE_PX = 32
MAX_SIDE_PX = 8192
MAX_PIXELS = 4096 * 4096


def check_image_size(width: int, height: int) -> None:
    if min(width, height) < MIN_SIDE_PX:
        raise InputError(
            f"the image is {width} x {height}, below the limit of {MIN_SIDE_PX} a side"
        )
    if max(width, height) > MAX_SIDE_PX or width * height > MAX_PIXELS:
        raise InputError(
            f"the image is {width} x {height}, past the limit of {MAX_SIDE_PX} a side "
            f"and {MAX_PIXELS} pixels"
        )


@dataclass(frozen=True, eq=False)
class Frame:
    """A grey image with the depth registered to it.

    Depth that is zero, negative or not finite is missing. Depth at another resolution is
    scaled to the image's. `depth_delay_s` is the depth's stamp minus the image's.
    """

    grey: Array
    depth_m: Array
    stamp_s: float
    camera: Camera
    depth_delay_s: float = 0.0

    def __post_init__(self) -> None:
        grey, depth = np.asarray(self.grey), np.asarray(self.depth_m)
        if grey.ndim != 2 or grey.dtype != np.uint8:
            raise InputError(f"grey must be a 2D uint8 array, not {grey.dtype} {grey.shape}")
        if depth.ndim != 2 or depth.dtype.kind != "f":
            raise InputError(
                f"depth_m must be a 2D float array in metres, not {depth.dtype} {depth.shape}"
            )
        if not math.isfinite(self.stamp_s + self.depth_delay_s):
            raise InputError(f"the stamp {self.stamp_s} (+ {self.depth_delay_s}) s is not finite")
        height, width = grey.shape
        check_image_size(width, height)
        check_image_size(depth.shape[1], depth.shape[0])
        depth = np.ascontiguousarray(depth, np.float32)
        if depth.shape != grey.shape:
            if abs(depth.shape[1] * height / (depth.shape[0] * width) - 1) > 0.02:
                raise InputError(
                    f"depth is {depth.shape[1]} x {depth.shape[0]} and colour {width} x {height}: "
                    "with another aspect ratio, the depth is not registered to the colour"
                )
            depth = _resize_depth(depth, width, height)
        object.__setattr__(self, "grey", np.ascontiguousarray(grey))
        object.__setattr__(self, "depth_m", depth)

    def shrunk(self, max_pixels: int) -> "Frame":
        """This frame, scaled down by a whole factor if it has more than `max_pixels`."""
        height, width = self.grey.shape
        factor = math.ceil(math.sqrt(width * height / max_pixels))
        factor = min(factor, min(width, height) // MIN_SIDE_PX)
        if factor <= 1:
            return self
        # Cropping to a multiple of the factor keeps OpenCV on its fast path.
        size = (width // factor, height // factor)
        crop = np.s_[: size[1] * factor, : size[0] * factor]
        return replace(
            self,
            grey=cv2.resize(self.grey[crop], size, interpolation=cv2.INTER_AREA),
            depth_m=_resize_depth(self.depth_m[crop], *size),
            camera=self.camera.scaled(1 / factor, 1 / factor),
        )


def _resize_depth(depth_m: Array, width: int, height: int) -> Array:
    """Interpolates within a surface, and takes the nearest sample across holes and edges."""
    nearest = cv2.resize(depth_m, (width, height), interpolation=cv2.INTER_NEAREST)
    smooth = cv2.resize(depth_m, (width, height), interpolation=cv2.INTER_LINEAR)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(smooth - nearest) < 0.02 * nearest, smooth, nearest)
