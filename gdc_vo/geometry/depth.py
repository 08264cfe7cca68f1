"""Reading depth at sub-pixel positions, and how far to trust it."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array, median

MIN_DEPTH_M = 0.05
MAX_DEPTH_M = 40.0

# A 3 x 3 stencil. Over a plane, inverse depth is linear in the pixel position.
_STENCIL_Y, _STENCIL_X = (axis.ravel() for axis in np.mgrid[-1:2, -1:2])
_BASIS = np.column_stack([np.ones(9), _STENCIL_X, _STENCIL_Y])
_PLANE_AND_MISFIT = np.vstack(
    [np.linalg.pinv(_BASIS), np.eye(9) - _BASIS @ np.linalg.pinv(_BASIS)]
).astype(np.float32)


class DepthSamples(NamedTuple):
    depth_m: Array
    """1 where not trusted, so that it is always safe to compute with."""
    gradient_m_per_px: Array
    trusted: Array
    """False at holes, at edges and at the border."""


def sample_depth(depth_m: Array, pixels: Array, spacing_px: int = 2) -> DepthSamples:
    """Fits a plane to nine depths around each of the (N, 2) pixels."""
    height, width = depth_m.shape
    x, y = pixels[:, 0], pixels[:, 1]
    column = np.minimum(np.maximum(x + 0.5, spacing_px), width - 1 - spacing_px).astype(np.intp)
    row = np.minimum(np.maximum(y + 0.5, spacing_px), height - 1 - spacing_px).astype(np.intp)
    offsets = (_STENCIL_Y * width + _STENCIL_X) * spacing_px
    around = depth_m.take(offsets[:, None] + (row * width + column), mode="clip")
    present = ((around > MIN_DEPTH_M) & (around < MAX_DEPTH_M)).all(axis=0)
    fitted = _PLANE_AND_MISFIT @ (1 / np.where(present, around, np.float32(1)))
    slope = fitted[1:3] / spacing_px
    shift_x, shift_y = x - column, y - row
    inverse_depth = fitted[0] + slope[0] * shift_x + slope[1] * shift_y
    trusted = (
        present
        & (np.abs(fitted[3:]).max(axis=0) < 0.008 + 0.008 * fitted[0])
        & (np.abs(slope).max(axis=0) < 0.02 * fitted[0])
        & (np.abs(shift_x) + np.abs(shift_y) < 1.5)
    )
    sampled_m = 1 / np.where(trusted, inverse_depth, 1.0)
    return DepthSamples(sampled_m, (slope * (-sampled_m * sampled_m * trusted)).T, trusted)


def depth_sigma_m(depth_m: Array) -> Array:
    """Typical noise of a triangulating sensor, which grows with the depth squared."""
    sigma_m: Array = 0.002 + 0.002 * depth_m * depth_m
    return sigma_m


def depth_unit_problem(depth_m: Array) -> str:
    """What suggests that the depth is in the wrong unit, or ""."""
    sparse = depth_m[::16, ::16]
    present = sparse[(sparse > 0) & (sparse < np.inf)]
    if len(present) < sparse.size / 10:
        return ""
    median_m = median(present)
    if 2 * MIN_DEPTH_M < median_m < MAX_DEPTH_M / 2:
        return ""
    return f"the median depth is {median_m:.3g} m, so the depth is probably in the wrong unit"
