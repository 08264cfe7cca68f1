"""Sub-pixel measurements that do not slide: always against the patch as it was first seen.

The current image is warped onto the patch's own grid, so the least-squares solution for the
shift is computed once. It ignores brightness and contrast, and so tolerates exposure changes.
"""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array, inverses
from gdc_vo.tracking.images.lines import is_line, line_normals

_RADIUS = 3
_SPACING_PX = 2.5
SAMPLES = (2 * _RADIUS + 1) ** 2
_ITERATIONS = 4
_MAX_STEP_PX = 3.0
# What rounding to whole grey levels leaves in any patch. It keeps a flat one from being singular.
_NOISE_ENERGY = SAMPLES / 12


def _offsets(radius: int) -> Array:
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1] * _SPACING_PX
    return np.array([x.ravel(), y.ravel(), np.ones(x.size)], np.float32)


_OFFSETS, _OFFSETS_WITH_RIM = _offsets(_RADIUS), _offsets(_RADIUS + 1)
_RAMPS = (_OFFSETS[:2] / np.linalg.norm(_OFFSETS[0])).T.copy()


class Alignment(NamedTuple):
    """Where each patch ended up, how alike it looks there, and whether it had come to rest."""

    pixels: Array
    correlation: Array
    fine_correlation: Array
    """Without the ramp of brightness. A shaded wall has one that looks the same everywhere, and
    makes a patch of noise seem found wherever it is looked for."""
    last_step_px: Array


def make_templates(image: Array, pixels: Array, normals: Array) -> tuple[Array, Array, Array]:
    """(N, 3, SAMPLES) rows that give a patch's shift and contrast, and the (N, 2, 2) covariance
    of the shift for noise as strong as the patch itself.

    `normals` are those of the lines that a coarser scale shows. They are returned with those that
    the patches show. A patch on a line is only ever shifted across it.
    """
    count, side = len(pixels), 2 * _RADIUS + 3
    x, y = pixels.T.astype(np.float32)[:, :, None] + _OFFSETS_WITH_RIM[:2, None]
    rimmed = _sample(image, x, y).reshape(count, side, side)
    along_x = (rimmed[:, 1:-1, 2:] - rimmed[:, 1:-1, :-2]) / (2 * _SPACING_PX)
    along_y = (rimmed[:, 2:, 1:-1] - rimmed[:, :-2, 1:-1]) / (2 * _SPACING_PX)
    basis = (
        np.stack([along_x, along_y, rimmed[:, 1:-1, 1:-1]], 1).reshape(count, 3, -1).astype(float)
    )
    basis -= basis.mean(axis=2, keepdims=True)
    basis /= np.sqrt(np.square(basis[:, 2]).sum(axis=1) + _NOISE_ENERGY)[:, None, None]
    information = basis @ basis.swapaxes(1, 2) + np.eye(3) * 1e-5
    own_normals = line_normals(information.reshape(-1, 9)[:, [0, 1, 4]])
    normals = np.where(is_line(normals)[:, None], normals, own_normals)
    along = normals[:, ::-1] * (-1, 1)
    information[:, :2, :2] += 1e3 * along[:, :, None] * along[:, None]
    covariances = inverses(information)
    templates = covariances @ basis
    templates[:, 2] = basis[:, 2]
    return templates, covariances[:, :2, :2], normals


def align(image: Array, templates: Array, warps: Array, pixels: Array) -> Alignment:
    """`warps` (2, N, 2) take offsets in the patch to x and y offsets in the image."""
    affine = np.empty((2, len(pixels), 3), np.float32)
    affine[:, :, :2], affine[:, :, 2] = warps, pixels.T
    for _ in range(_ITERATIONS):
        patches = _sample(image, *(affine @ _OFFSETS))
        shift_x, shift_y, contrast = fitted = np.einsum("nks,ns->kn", templates, patches)
        fitted[:2] /= np.maximum(contrast, 1e-3)
        np.minimum(np.maximum(fitted[:2], -_MAX_STEP_PX), _MAX_STEP_PX, out=fitted[:2])
        affine[:, :, 2] -= affine[:, :, 0] * shift_x + affine[:, :, 1] * shift_y
    patches -= np.einsum("ns->n", patches)[:, None] / SAMPLES
    energy = np.einsum("ns,ns->n", patches, patches) + 1e-3
    (own_x, own_y), (seen_x, seen_y) = templates[:, 2].dot(_RAMPS).T, patches.dot(_RAMPS).T
    beyond_ramps = (1 - own_x * own_x - own_y * own_y) * (
        energy - seen_x * seen_x - seen_y * seen_y
    )
    return Alignment(
        affine[:, :, 2].T.astype(float),
        contrast / np.sqrt(energy),
        (contrast - own_x * seen_x - own_y * seen_y) / np.sqrt(np.abs(beyond_ramps) + 1e-3),
        np.hypot(shift_x, shift_y),
    )


def _sample(image: Array, x: Array, y: Array) -> Array:
    return cv2.remap(image, x, y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE).astype(np.float32)
