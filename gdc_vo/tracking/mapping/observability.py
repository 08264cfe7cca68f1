"""Finds the motions that surfaces or lines do not show, such as a slide along a wall.

Noise tilts every normal a little, so even one plane seems to fix all six degrees of freedom. The
map's normals and the view's have different noise, so what they agree on is the true shape.
"""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array, median, row_cross, row_dot

_SIGNIFICANT_TILTS = 3.0
# Noise alone gives an agreement near zero, and a clean shape gives one.
_CLEAN = 0.8


def without_false_information(
    rows: Array, points_m: Array, normals: Array, others: Array, min_tilt_rad: float
) -> Array:
    """Scales each derivative by the share of it that is true, unless the plane clearly opposes
    the motion. `others` are the same unit normals, measured again, or zero. No normal is
    known better than `min_tilt_rad`."""
    if not (compared := others.any(axis=1)).any():
        return rows * 0
    metric = _mean_squared_displacement(points_m[compared])
    _, lengths, axes = cv2.eigen(metric)
    whitening = axes.T / np.sqrt(np.maximum(lengths[:, 0], 1e-9))
    own, other = (
        np.hstack([each, row_cross(points_m, each)]).dot(whitening) for each in (normals, others)
    )
    shared = own.T.dot(other) / np.count_nonzero(compared)
    _, oppositions, motions = cv2.eigen((shared + shared.T) / 2)
    own, other = motions.dot(own.T), motions.dot(other.T)
    claimed = np.square(own[:, compared]).mean(axis=1)
    agreements = np.maximum(oppositions[:, 0] - min_tilt_rad**2, 0) / (claimed + 1e-12)
    rows = rows.copy()
    for weak in (agreements < _CLEAN).nonzero()[0]:
        tilt_rad = max(min_tilt_rad, median(np.abs(own[weak] - other[weak])[compared]))
        least = np.minimum(np.abs(own[weak]), other[weak] * np.sign(own[weak]))
        false_shares = (least < _SIGNIFICANT_TILTS * tilt_rad) * (1 - agreements[weak])
        motion = whitening.dot(motions[weak])
        rows[:6] -= np.outer(metric.dot(motion), motion.dot(rows[:6]) * false_shares)
    return rows


def _mean_squared_displacement(points_m: Array) -> Array:
    """The 6 x 6 form that says how far a small motion moves the points."""
    x, y, z = points_m.mean(axis=0).tolist()
    metric = np.eye(6)
    metric[3:, :3] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    metric[:3, 3:] = metric[3:, :3].T
    metric[3:, 3:] *= row_dot(points_m, points_m).mean()
    metric[3:, 3:] -= points_m.T.dot(points_m) / len(points_m)
    return metric
