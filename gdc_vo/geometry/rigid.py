"""Rigid motions as 4 x 4 matrices. A 6-vector is a translation (m), then a rotation (rad)."""

import math
from typing import Any

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

_IDENTITY = np.eye(4)


def identity() -> Array:
    return _IDENTITY.copy()


def compose(rotation: Array, translation_m: Array) -> Array:
    transform = identity()
    transform[:3, :3], transform[:3, 3] = rotation, translation_m
    return transform


def invert(transform: Array) -> Array:
    rotation = transform[:3, :3].T
    return compose(rotation, -(rotation @ transform[:3, 3]))


def apply(transform: Array, points_m: Array) -> Array:
    # Transposed, since NumPy adds to three long rows several times faster than to many short.
    moved: Array = (transform[:3, :3].dot(points_m.T) + transform[:3, 3:]).T
    return moved


def from_vector(vector: Array) -> Array:
    return compose(cv2.Rodrigues(np.asarray(vector[3:], float))[0], vector[:3])


def to_vector(transform: Array) -> Array:
    (xx, xy, xz, x_m), (yx, yy, yz, y_m), (zx, zy, zz, z_m), _ = transform.tolist()
    x, y, z, w = zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz
    if w < 1:  # Towards half a turn, this multiple of the quaternion loses its precision.
        x, y, z, w = to_quaternion(transform).tolist()
    sine = math.hypot(x, y, z)
    scale = 2 * math.atan2(sine, w) / sine if sine > 0 else 0.0
    return np.array([x_m, y_m, z_m, x * scale, y * scale, z * scale])


def from_quaternion(quaternion_xyzw: Array, translation_m: Array) -> Array:
    x, y, z, w = np.asarray(quaternion_xyzw, float) / math.hypot(*quaternion_xyzw)
    rotation = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return compose(np.array(rotation), translation_m)


def to_quaternion(transform: Array) -> Array:
    """(x, y, z, w), with w >= 0."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = transform[:3, :3].tolist()
    # Each row is a multiple of the quaternion; the largest diagonal marks the best conditioned.
    rows = [
        [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
        [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
        [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
        [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
    ]
    row = rows[max(range(4), key=lambda index: rows[index][index])]
    return np.asarray(np.array(row) / math.copysign(math.hypot(*row), row[3]))


def from_fields(translation: Any, rotation: Any) -> "Array | None":
    """From a message's vector and quaternion; None if they are no rigid motion."""
    position_m = (translation.x, translation.y, translation.z)
    quaternion = (rotation.x, rotation.y, rotation.z, rotation.w)
    sound = math.isfinite(sum(position_m)) and abs(math.hypot(*quaternion) - 1) < 0.05
    return from_quaternion(np.array(quaternion), np.array(position_m)) if sound else None


def from_euler(roll_rad: float, pitch_rad: float, yaw_rad: float) -> Array:
    """About the fixed x, y and z axes in turn, as in ROS."""
    roll, pitch, yaw = (
        from_vector(np.concatenate([np.zeros(3), axis]))
        for axis in np.diag([roll_rad, pitch_rad, yaw_rad])
    )
    rotation: Array = yaw @ pitch @ roll
    return rotation


def orthonormalised(transform: Array) -> Array:
    """Removes the rounding error that long chains of products gather."""
    return from_quaternion(to_quaternion(transform), transform[:3, 3])


def rotation_angle_rad(transform: Array) -> float:
    return math.hypot(*to_vector(transform)[3:])


def distance_m(transform: Array) -> float:
    return math.hypot(*transform[:3, 3])


def interpolate(start: Array, end: Array, fraction: float) -> Array:
    between: Array = start @ from_vector(fraction * to_vector(invert(start) @ end))
    return between


def adjoint(a_from_b: Array) -> Array:
    """The 6 x 6 matrix that takes a small motion in frame b to the same motion in frame a."""
    rotation, (x, y, z) = a_from_b[:3, :3], a_from_b[:3, 3]
    matrix = np.zeros((6, 6))
    matrix[:3, :3] = matrix[3:, 3:] = rotation
    matrix[:3, 3:] = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) @ rotation
    return matrix


def fit(points1_m: Array, points2_m: Array) -> Array:
    """The rigid motion, never a reflection, that best takes (N, 3) points onto others."""
    mean = np.full(len(points1_m), 1 / len(points1_m))
    centre1, centre2 = mean @ points1_m, mean @ points2_m
    _, left, right = cv2.SVDecomp((points2_m - centre2).T @ (points1_m - centre1))
    if cv2.determinant(left @ right) < 0:
        left[:, 2] *= -1
    rotation = left @ right
    return compose(rotation, centre2 - rotation @ centre1)


# REP 103: a body's x is forward and z up; an optical frame's z is forward and y down.
BODY_FROM_OPTICAL = compose(np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]]), np.zeros(3))
