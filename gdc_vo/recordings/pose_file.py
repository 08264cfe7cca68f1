"""Trajectory files in the TUM format: stamp, tx ty tz, qx qy qz qw, camera to world."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.recordings.text import read_stamped_table

POSE_COLUMNS = ("timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw")


def read_trajectory(path: Path) -> Trajectory:
    rows = read_stamped_table(path, POSE_COLUMNS)
    poses = [pose_from_cells(row.cells[1:], f"{path}, line {row.line}") for row in rows]
    return Trajectory(np.array([row.cells[0] for row in rows]), np.array(poses))


def pose_from_cells(cells: Sequence[float], source: str) -> Array:
    """From tx ty tz qx qy qz qw."""
    values = np.array(cells, float)
    length = math.hypot(*values[3:])
    if abs(length - 1) > 0.05:
        raise InputError(f"{source}: the quaternion's length is {length:.3g}, not 1")
    return rigid.from_quaternion(values[3:], values[:3])


def pose_from_matrix(values: Array, source: str) -> Array:
    """From the 16 numbers of a 4 x 4 matrix, by rows or by columns."""
    if len(values) == 16:
        matrix = values.reshape(4, 4)
        matrix = matrix.T if matrix[3, :3].any() else matrix
        rotation = matrix[:3, :3]
        is_rotation = np.allclose(rotation @ rotation.T, np.eye(3), atol=0.02)
        if is_rotation and np.linalg.det(rotation) > 0 and not matrix[3, :3].any():
            return rigid.orthonormalised(matrix)
    raise InputError(f"{source}: expected the 4 x 4 matrix of a rotation and a translation")


def pose_line(stamp_s: float, world_from_camera: Array) -> str:
    values = (*world_from_camera[:3, 3], *rigid.to_quaternion(world_from_camera))
    return f"{stamp_s:.6f} " + " ".join(f"{value:.9f}" for value in values) + "\n"
