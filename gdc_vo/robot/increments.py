"""Pose increments: the base's twist times the time that it lasted, which can be added up."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array

# In m² or rad², along an axis that a sensor does not measure.
UNMEASURED_VARIANCE = 1e4


class Increment(NamedTuple):
    """m, then rad, in the base's own axes."""

    vector: Array
    covariance: Array


def to_increment(step: Array) -> Array:
    """Seen from halfway through the turn, so that driving along an arc has no sideways part."""
    vector = rigid.to_vector(step)
    vector[:3] = vector[:3].dot(cv2.Rodrigues(vector[3:] / 2)[0])
    return vector


def from_increment(vector: Array) -> Array:
    half_turn = cv2.Rodrigues(vector[3:] / 2)[0]
    return rigid.compose(half_turn.dot(half_turn), half_turn.dot(vector[:3]))


def sizes(vector: Array) -> tuple[float, float]:
    """Of its translation and of its rotation."""
    x, y, z, roll, pitch, yaw = vector.tolist()
    return math.hypot(x, y, z), math.hypot(roll, pitch, yaw)


def cross_matrix(vector: Array) -> Array:
    x, y, z = vector.tolist()
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def solve(matrix: Array, right: Array) -> Array:
    """Zeros, if the matrix is singular. OpenCV is the faster at this size, and wakes no threads."""
    return np.asarray(cv2.solve(matrix, right, flags=cv2.DECOMP_LU)[1])
