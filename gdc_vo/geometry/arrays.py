"""The array type, and products that stay cheap on small arrays."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"

# OpenBLAS wakes its worker threads from this many multiply-adds, and they spin long afterwards.
_THREADING_THRESHOLD = 250_000
_ONES = np.ones(3)


def unthreaded_product(left: Array, right: Array) -> Array:
    """left @ right, in blocks small enough to stay on the calling thread."""
    block = max(2, _THREADING_THRESHOLD // max(1, right.size))
    product = np.empty((len(left), right.shape[1]), left.dtype)
    for start in range(0, len(left), block):
        np.dot(left[start : start + block], right, out=product[start : start + block])
    return product


def median(values: Array) -> float:
    """The upper one, far cheaper than np.median."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def row_dot(left: Array, right: Array) -> Array:
    """Of (N, 3) arrays."""
    dots: Array = (left * right).dot(_ONES)
    return dots


def row_cross(left: Array, right: Array) -> Array:
    """Several times faster than np.cross on a few hundred rows."""
    (x1, y1, z1), (x2, y2, z2) = left.T, right.T
    return np.array([y1 * z2 - z1 * y2, z1 * x2 - x1 * z2, x1 * y2 - y1 * x2]).T


def inverses(matrices: Array) -> Array:
    """Of (N, 3, 3) matrices. np.linalg.inv wakes an older OpenBLAS's threads at any size."""
    x, y, z = matrices.transpose(2, 0, 1)
    adjugates = np.stack([row_cross(y, z), row_cross(z, x), row_cross(x, y)], axis=1)
    inverted: Array = adjugates / row_dot(x, adjugates[:, 0])[:, None, None]
    return inverted


class SquaredDistances:
    """From any of the left points to all the right ones, as one float32 matrix product."""

    def __init__(self, left: Array, right: Array) -> None:
        same = left is right
        centre = right[0]  # Keeps float32 precise far from the origin.
        self._columns = np.ones((5, len(right)), np.float32)
        right = right - centre
        self._columns[:3], self._columns[4] = right.T, row_dot(right, right)
        left = right if same else left - centre
        self._rows = np.ones((len(left), 5), np.float32)
        self._rows[:, :3] = -2 * left
        self._rows[:, 3] = self._columns[4] if same else row_dot(left, left)

    def __getitem__(self, which: "Array | slice") -> Array:
        product = unthreaded_product(self._rows[which], self._columns)
        np.abs(product, out=product)
        return product
