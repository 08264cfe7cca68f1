"""Boolean images that cover the whole view at a lower resolution."""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array


def resized_mask(mask: Array, shape: tuple[int, ...]) -> Array:
    """As 0 and 1, in bytes."""
    size = shape[1], shape[0]
    return cv2.resize(mask.view(np.uint8), size, interpolation=cv2.INTER_NEAREST)


def grown(mask: Array, cells: int) -> Array:
    side = 2 * cells + 1
    return cv2.dilate(mask.view(np.uint8), np.ones((side, side), np.uint8)).view(bool)


def united(first: "Array | None", second: "Array | None") -> "Array | None":
    """At the size of the first."""
    if first is None or second is None:
        return second if first is None else first
    either: Array = first | resized_mask(second, first.shape).view(bool)
    return either


def at_pixels(image: Array, pixels: Array, width: int, height: int) -> Array:
    """The image's values at pixels of a view of the given size."""
    rows, columns = image.shape
    cells = (pixels * (columns / width, rows / height)).astype(np.intp)
    values: Array = image.take(cells[:, 1] * columns + cells[:, 0], mode="clip")
    return values
