"""Looks textures up without aliasing, from copies shrunk separately along each axis."""

import math

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

# Finer than the usual halving, so that no seam shows where one copy gives way to the next.
_SHRINK = 1.5
_LEVELS = 14


class Atlas:
    """Grey textures of one width, with all their shrunk copies in one image (a rip map)."""

    def __init__(self, textures: list[Array], repeats_upward: list[bool]) -> None:
        bands = [
            band
            for texture, repeats in zip(textures, repeats_upward, strict=True)
            for band in _shrunk_copies(texture, 0, repeats)
        ]
        blocks = _shrunk_copies(np.vstack(bands), 1, True)
        self._image = np.hstack(blocks)
        self._first_rows, self._row_counts = _places([band.shape[0] for band in bands])
        self._first_columns, self._column_counts = _places([block.shape[1] for block in blocks])

    def sample(self, texture: Array, u: Array, v: Array, u_texels: Array, v_texels: Array) -> Array:
        """At places from 0 to 1, for under 32767 pixels that each cover so many texels."""
        block, band = _level(u_texels), _level(v_texels) + _LEVELS * texture
        columns = self._first_columns.take(block) + self._column_counts.take(block) * u
        rows = self._first_rows.take(band) + self._row_counts.take(band) * v
        return cv2.remap(self._image, columns[None], rows[None], cv2.INTER_LINEAR).ravel()


def _shrunk_copies(image: Array, axis: int, repeats: bool) -> list[Array]:
    """Each has a border of one texel on that axis, so that it does not blend with the next."""
    copies, size, full = [], list(image.shape), image.shape[axis]
    border = cv2.BORDER_WRAP if repeats else cv2.BORDER_REPLICATE
    for level in range(_LEVELS):
        size[axis] = math.ceil(full / _SHRINK**level)
        image = cv2.resize(image, (size[1], size[0]), interpolation=cv2.INTER_AREA)
        copies.append(cv2.copyMakeBorder(image, 1 - axis, 1 - axis, axis, axis, border))
    return copies


def _places(bordered_sizes: list[int]) -> tuple[Array, Array]:
    sizes = np.array(bordered_sizes, np.float32)
    return sizes.cumsum() - sizes + 0.5, sizes - 2


def _level(texels: Array) -> Array:
    level = np.log(np.clip(texels, 1, _SHRINK ** (_LEVELS - 1))) * (1 / math.log(_SHRINK)) + 0.5
    return np.asarray(level.astype(np.intp))
