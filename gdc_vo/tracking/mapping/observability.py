"""Finds the motions that a shape does not show, such as a slide along a wall.

Noise tilts every normal a little, so even one plane seems to fix all six degrees of freedom. The
map's normals and the view's have different noise, so what they agree on is the true shape.
"""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array, row_cross, row_dot
from gdc_vo.tracking.rows import Rows

_MIN_CONTACTS = 12
# The mean squared cosine between a motion and the normals. One face in 300 that opposes it will do.
_MIN_OPPOSITION = 0.001
# Noise alone gives an agreement near zero, and a clean shape gives one.
_MIN_AGREEMENT = 0.2


def without_false_information(
    rows: Rows, points_m: Array, normals: Array, other_normals: Array, compared: Array
) -> Rows:
    """The rows, made blind to each motion that only the noise of the normals opposes."""
    if (count := int(np.count_nonzero(compared))) < _MIN_CONTACTS:
        return Rows(np.zeros(rows.buffer.shape))
    points_m = points_m[compared]
    own, other = (
        np.hstack([each[compared], row_cross(points_m, each[compared])])
        for each in (normals, other_normals)
    )
    metric = _mean_squared_displacement(points_m)
    _, lengths, axes = cv2.eigen(metric)
    whitening = axes.T / np.sqrt(np.maximum(lengths[:, 0], 1e-9))
    own, other = own.dot(whitening), other.dot(whitening)
    shared = own.T.dot(other) / count
    _, oppositions, motions = cv2.eigen((shared + shared.T) / 2)
    claimed = np.square(own.dot(motions.T)).mean(axis=0)
    open_ = oppositions[:, 0] < np.maximum(_MIN_OPPOSITION, _MIN_AGREEMENT * claimed)
    if not open_.any():
        return rows
    unseen = whitening @ motions[open_].T
    blinded = Rows(rows.buffer.copy())
    blinded.by_motion[:] -= (metric @ unseen).dot(unseen.T.dot(rows.by_motion))
    return blinded


def _mean_squared_displacement(points_m: Array) -> Array:
    """The 6 x 6 form that says how far a small motion moves the points."""
    x, y, z = points_m.mean(axis=0).tolist()
    metric = np.eye(6)
    metric[3:, :3] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    metric[:3, 3:] = metric[3:, :3].T
    metric[3:, 3:] *= row_dot(points_m, points_m).mean()
    metric[3:, 3:] -= points_m.T.dot(points_m) / len(points_m)
    return metric
