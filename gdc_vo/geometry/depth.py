"""Reading depth at sub-pixel positions, and how far to trust it."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array, median, unthreaded_product

MIN_DEPTH_M = 0.05
MAX_DEPTH_M = 40.0

# A 3 x 3 stencil. Over a plane, inverse depth is linear in the pixel position.
_STENCIL_Y, _STENCIL_X = (axis.ravel() for axis in np.mgrid[-1:2, -1:2])
_BASIS = np.column_stack([np.ones(9), _STENCIL_X, _STENCIL_Y])
_PLANE_AND_MISFIT = np.vstack(
    [np.linalg.pinv(_BASIS), np.eye(9) - _BASIS @ np.linalg.pinv(_BASIS)]
).astype(np.float32)
# A 5 x 5 stencil, for depth with holes and for slopes, which need a wider base.
_WIDE_Y, _WIDE_X = (axis.ravel() for axis in np.mgrid[-2:3, -2:3])
_WIDE_TERMS = np.array(
    [np.ones(25), _WIDE_X, _WIDE_Y, _WIDE_X**2, _WIDE_X * _WIDE_Y, _WIDE_Y**2], np.float32
)
_MIN_PRESENT = 7
# A few samples always fall on the rim of a hole. A second fit would cost more than it finds.
_FEW_MISSING_SHARE = 0.12
_HOLE_SPACING_PX = 3


class DepthSamples(NamedTuple):
    """The depth at some pixels, with its slope."""

    depth_m: Array
    """1 where not trusted, so that it is always safe to compute with."""
    gradient_m_per_px: Array
    trusted: Array
    """False at holes, at edges and at the border."""


def sample_depth(depth_m: Array, pixels: Array, spacing_px: int = 2) -> DepthSamples:
    """Fits a plane to nine depths around each of the (N, 2) pixels. None may be missing."""
    return _sample_whole(depth_m, pixels, spacing_px)[0]


def sample_depth_across_holes(depth_m: Array, pixels: Array) -> DepthSamples:
    """The same, but where holes are many, it bridges those that one plane surrounds."""
    samples, present = _sample_whole(depth_m, pixels, 2)
    missing = (~present).nonzero()[0]
    if len(missing) > _FEW_MISSING_SHARE * len(pixels):
        bridged = sample_surface(depth_m, pixels.take(missing, axis=0), _HOLE_SPACING_PX)
        for values, bridged_values in zip(samples, bridged, strict=True):
            values[missing] = bridged_values
    return samples


def sample_surface(depth_m: Array, pixels: Array, spacing_px: int) -> DepthSamples:
    """Fits a plane to those of 25 depths around each pixel that are present."""
    around, shift_x, shift_y = _gather(depth_m, pixels, _WIDE_X, _WIDE_Y, spacing_px)
    present = (around > MIN_DEPTH_M) & (around < MAX_DEPTH_M)
    inverse = present / np.where(present, around, np.float32(1))
    moments = unthreaded_product(_WIDE_TERMS, present.astype(np.float32)).astype(float)
    count = moments[0] + 1e-9
    _, x, y, xx, xy, yy = moments / count
    mean, by_x, by_y = unthreaded_product(_WIDE_TERMS[:3], inverse) / count
    xx, xy, yy, by_x, by_y = xx - x * x, xy - x * y, yy - y * y, by_x - mean * x, by_y - mean * y
    determinant = np.maximum(xx * yy - xy * xy, 1e-6)
    plane = np.array([mean, yy * by_x - xy * by_y, xx * by_y - xy * by_x])
    plane[1:] /= determinant
    plane[0] -= plane[1] * x + plane[2] * y
    misfit = (inverse - np.einsum("ks,kn->sn", _WIDE_TERMS[:3], plane)) * present
    # Samples all to one side would extend a surface over the shadow beside its edge.
    surrounded = (determinant > 0.5) & (yy * x * x - 2 * xy * x * y + xx * y * y < determinant)
    sound = surrounded & (count >= _MIN_PRESENT)
    return _samples(plane[0], plane[1:] / spacing_px, misfit, sound, shift_x, shift_y)


def is_void(depth_m: Array, pixels: Array) -> Array:
    """Whether there is hardly any depth around each pixel."""
    around = _gather(depth_m, pixels, _WIDE_X, _WIDE_Y, _HOLE_SPACING_PX)[0]
    return np.asarray(((around > MIN_DEPTH_M) & (around < MAX_DEPTH_M)).sum(axis=0) < _MIN_PRESENT)


def _sample_whole(depth_m: Array, pixels: Array, spacing_px: int) -> tuple[DepthSamples, Array]:
    """Also whether all nine depths were present."""
    around, shift_x, shift_y = _gather(depth_m, pixels, _STENCIL_X, _STENCIL_Y, spacing_px)
    present = np.asarray(((around > MIN_DEPTH_M) & (around < MAX_DEPTH_M)).all(axis=0))
    fitted = unthreaded_product(_PLANE_AND_MISFIT, 1 / np.where(present, around, np.float32(1)))
    slope = fitted[1:3] / spacing_px
    return _samples(fitted[0], slope, fitted[3:], present, shift_x, shift_y), present


def _gather(
    depth_m: Array, pixels: Array, stencil_x: Array, stencil_y: Array, spacing_px: int
) -> tuple[Array, Array, Array]:
    """The depths under the stencil, and how far each pixel is from the stencil's centre."""
    (height, width), reach_px = depth_m.shape, spacing_px * int(stencil_x[-1])
    x, y = pixels[:, 0], pixels[:, 1]
    column = np.minimum(np.maximum(x + 0.5, reach_px), width - 1 - reach_px).astype(np.intp)
    row = np.minimum(np.maximum(y + 0.5, reach_px), height - 1 - reach_px).astype(np.intp)
    offsets = (stencil_y * width + stencil_x) * spacing_px
    return depth_m.take(offsets[:, None] + (row * width + column), mode="clip"), x - column, y - row


def _samples(
    centre: Array, slope: Array, misfit: Array, sound: Array, shift_x: Array, shift_y: Array
) -> DepthSamples:
    """From a plane of inverse depth. A poor fit or a steep slope marks an edge."""
    trusted = (
        sound
        & (np.abs(misfit).max(axis=0) < 0.008 + 0.008 * centre)
        & (np.abs(slope).max(axis=0) < 0.02 * centre)
        & (np.abs(shift_x) + np.abs(shift_y) < 1.5)
    )
    sampled_m = 1 / np.where(trusted, centre + slope[0] * shift_x + slope[1] * shift_y, 1.0)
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
