"""The filter's state, and the Kalman update."""

import copy
import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.increments import solve

# Poses are kept as matrices, and the vector holds only their errors, about the base's axes.
POSE = slice(0, 6)
TWIST, VELOCITY, SPIN = slice(6, 12), slice(6, 9), slice(9, 12)
GYRO_BIAS, GYRO_SCALE = slice(12, 15), slice(15, 24)
WHEEL_ERRORS = slice(24, 27)
GRAVITY, ACCELEROMETER_BIAS, IMU_VELOCITY = slice(27, 30), slice(30, 33), slice(33, 36)
_FIRST_ANCHOR = 36


class Noise(NamedTuple):
    """Standard deviations of a part of the state: at the start, and its walk in one second."""

    part: slice
    start: float | tuple[float, ...]
    walk: float


NOISES = {
    # The twist walks as that of a brisk hand does.
    "velocity_m_per_s": Noise(VELOCITY, 1.0, 1.0),
    "spin_rad_per_s": Noise(SPIN, 1.0, 6.0),
    "gyro_bias_rad_per_s": Noise(GYRO_BIAS, 0.025, 1e-4),
    "gyro_scale": Noise(GYRO_SCALE, 0.01, 1e-5),
    "wheel_size_spacing_and_veer_per_m": Noise(WHEEL_ERRORS, (0.025, 0.025, 0.005), 1e-4),
    "accelerometer_bias_m_per_s2": Noise(ACCELEROMETER_BIAS, 0.08, 1e-3),
}


class Measurement(NamedTuple):
    """Linearised about the state."""

    residual: Array
    jacobian: Array
    noise: Array


class State:
    """The base's pose and twist, the sensors' errors, and an anchor for each camera.

    The twist is the mean over the last interval. Gravity points up, and is in the base's axes, as
    the IMU's velocity is, so that no measurement depends on the pose itself. An anchor is where
    that camera's steps have put the base. It drifts only as the tracker's map does.
    """

    def __init__(self, camera_count: int) -> None:
        self.size = size = _FIRST_ANCHOR + 6 * camera_count
        self.world_from_base = rigid.identity()
        self.anchors = [self.world_from_base] * camera_count
        self.anchor_parts = [slice(at, at + 6) for at in range(_FIRST_ANCHOR, size, 6)]
        self.mean, sigmas, walks = np.zeros((3, size))
        for part, start, walk in NOISES.values():
            sigmas[part], walks[part] = start, walk
        self.covariance, self.walk_per_s = np.diag(sigmas**2), np.diag(walks**2)
        self.identity = np.eye(size)
        self.knows_gravity = False
        self.largest_nis = 0.0
        """Of the updates since it was copied."""

    def copy(self) -> "State":
        twin = copy.copy(self)
        twin.anchors, twin.mean = self.anchors.copy(), self.mean.copy()
        twin.covariance, twin.largest_nis = self.covariance.copy(), 0.0
        return twin

    @property
    def twist(self) -> Array:
        return self.mean[TWIST]

    def sigma(self, part: slice) -> float:
        """The root of the part's summed variances."""
        return math.sqrt(max(self.covariance[part, part].trace(), 0))

    def set_part(self, part: slice, mean: "Array | float", covariance: Array) -> None:
        """To a value that has nothing to do with the rest of the state."""
        self.mean[part] = mean
        self.covariance[part] = self.covariance[:, part] = 0
        self.covariance[part, part] = covariance

    def update(
        self, residual: Array, jacobian: Array, noise: Array, gate: float = math.inf
    ) -> None:
        """A residual whose NIS is past `gate` counts for less and less."""
        across = jacobian.dot(self.covariance)
        inverse = solve(across.dot(jacobian.T) + noise, self.identity[: len(noise), : len(noise)])
        gain = across.T.dot(inverse)
        if (nis := float(residual.dot(inverse).dot(residual))) > gate:
            gain *= gate / nis
        self.largest_nis = max(self.largest_nis, nis)
        self.mean += gain.dot(residual)
        self.covariance -= gain.dot(across)

    def inject_pose_error(self) -> None:
        self.world_from_base = self.world_from_base.dot(rigid.from_vector(self.mean[POSE]))
        self.mean[POSE] = 0

    def move_all(self, in_world: Array) -> None:
        """Moves the base with all the anchors."""
        self.world_from_base = rigid.orthonormalised(in_world.dot(self.world_from_base))
        self.anchors = [in_world.dot(anchor) for anchor in self.anchors]
