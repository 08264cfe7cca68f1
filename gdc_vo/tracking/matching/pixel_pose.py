"""The pose from pixels alone, for matches that have no depth in the second view."""

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.refinement import plane_rows, solve_rows
from gdc_vo.tracking.matching.matches import Matches

_SIGMA_RAD = 0.002
# In standard deviations. Each pair starts from a new linearisation, and with a narrower kernel.
_KERNEL_WIDTHS = ((30.0, 12.0), (6.0, 4.0), (3.0, 3.0))
# Far points say nothing of the translation, which then stays within about 3 cm of the start.
_DAMPING = np.eye(6, 7) * np.array([1e3] * 3 + [1e1] * 3)[:, None]


def fit_to_pixels(
    matches: Matches,
    second_from_first: Array,
    directions: "Array | None" = None,
    sigmas: "Array | None" = None,
) -> Array:
    """Improves a transform until the first points land on the second pixels."""
    rays = matches.points2_m / matches.points2_m[:, 2:]
    planes = np.zeros((2, len(rays), 3))
    planes[:, :, :2] = np.eye(2)[:, None] if directions is None else directions
    planes[:, :, 2] = -(planes[:, :, :2] * rays[:, :2]).sum(axis=2)
    weights = _DAMPING.diagonal() if sigmas is None else sigmas**-2
    prior = np.eye(6, 7) * weights[:, None]
    for widths in _KERNEL_WIDTHS:
        moved_m = rigid.apply(second_from_first, matches.points1_m)
        normals = planes / (_SIGMA_RAD * np.maximum(moved_m[:, 2:], 0.1))
        points_m = np.concatenate([moved_m, moved_m])
        rows = plane_rows(points_m, normals.reshape(-1, 3), np.zeros(points_m.shape))
        step = solve_rows(rows, widths, prior=prior).step
        prior[:, 6] += weights * step
        second_from_first = rigid.from_vector(step) @ second_from_first
    return second_from_first
