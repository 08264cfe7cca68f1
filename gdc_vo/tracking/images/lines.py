"""Tells lines from corners. A point on a line fixes only the direction across it.

Up close, a jagged, dashed or noisy line is a row of corners, which slide along it. At a coarser
scale all its gradients point one way.
"""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

SCALE = 4
_WINDOW = (7, 7)
# Raggedness gives a line up to this share of its squared gradient along itself.
_RAGGEDNESS = 0.06


def structure_tensors(quarter: Array) -> Array:
    """(rows, columns, 3): xx, xy and yy of the gradients of an image at a quarter of its size."""
    smooth = cv2.GaussianBlur(quarter.astype(np.float32), (3, 3), 0)
    x, y = (cv2.Scharr(smooth, -1, *order, scale=1 / 32) for order in ((1, 0), (0, 1)))
    products = cv2.merge([x * x, x * y, y * y])
    # The filters mirror the image at its border, where a slanted line would so be a corner.
    products[:2] = products[-2:] = products[:, :2] = products[:, -2:] = 0
    return cv2.blur(products, _WINDOW)


def line_normals(tensors: Array) -> Array:
    """From (N, 3) structure tensors: the unit direction across each line, and zero for a corner."""
    xx, xy, yy = tensors.T
    half_gap = np.hypot((xx - yy) / 2, xy)
    is_thin = (xx + yy) / 2 - half_gap < _RAGGEDNESS * ((xx + yy) / 2 + half_gap)
    angles_rad = np.arctan2(2 * xy, xx - yy) / 2
    return np.asarray((np.array([np.cos(angles_rad), np.sin(angles_rad)]) * is_thin).T, float)


def is_line(normals: Array) -> Array:
    return np.asarray((normals[:, 0] != 0) | (normals[:, 1] != 0))


def shown_directions(normals: Array) -> Array:
    """(2, N, 2): the two unit directions in the image that each point fixes. A line's second
    is zero."""
    is_corner = ~is_line(normals)
    directions = np.zeros((2, len(normals), 2))
    directions[0] = normals
    directions[0, :, 0] += is_corner
    directions[1, :, 1] = is_corner
    return directions
