"""Turns the camera's motion into that of the robot's base, which carries it."""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.ransac import UNKNOWN_VARIANCE
from gdc_vo.tracking.result import Result, unknown_covariance

_OUT_OF_PLANE = [2, 3, 4]
# Consumers take a zero variance for total trust.
_VARIANCE_FLOOR = np.eye(6) * 1e-10
_PLANAR_VARIANCE = 1e-6


class BaseState(NamedTuple):
    """The pose and the twist of the base with their covariances, as `/odom` has them."""

    odom_from_base: Array
    pose_covariance: Array
    """About the odometry frame's axes."""
    twist: Array
    """In the base's frame: m/s, then rad/s. Zero when it was not measured."""
    twist_covariance: Array


class Base:
    """Adds up steps, so that a mount that arrives late or changes does not move the pose."""

    def __init__(self, odom_from_base: Array, planar: bool) -> None:
        self.odom_from_base = _flattened(odom_from_base) if planar else odom_from_base
        self._planar = planar
        self._world_from_camera = rigid.identity()

    def level(self, up_in_base: Array) -> None:
        """Sets roll and pitch from the direction opposite to gravity."""
        if not self._planar:
            x, y, z = up_in_base
            tilt = rigid.from_euler(
                math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), _yaw_rad(self.odom_from_base)
            )
            self.odom_from_base = rigid.compose(tilt[:3, :3], self.odom_from_base[:3, 3])

    def advance(self, result: Result, mount_before: Array, mount: Array) -> BaseState:
        """The mounts are base_from_camera at the previous frame and at this one."""
        camera_from_base = rigid.invert(mount)
        camera_step = rigid.invert(self._world_from_camera) @ result.world_from_camera
        self._world_from_camera = result.world_from_camera
        pose = self.odom_from_base @ mount_before @ camera_step @ camera_from_base
        self.odom_from_base = _flattened(pose) if self._planar else rigid.orthonormalised(pose)

        into_base = rigid.adjoint(mount)
        into_odom = rigid.adjoint(rigid.compose(pose[:3, :3], np.zeros(3))) @ into_base
        pose_covariance = unknown_covariance()
        if not result.lost:
            pose_covariance = self._covariance(into_odom, result.pose_covariance)
        if not result.interval_s:
            return BaseState(
                self.odom_from_base, pose_covariance, np.zeros(6), unknown_covariance()
            )

        step = rigid.to_vector(mount_before @ result.motion @ camera_from_base)
        # Seen from halfway through the turn, so that driving along an arc has no sideways speed.
        step[:3] = step[:3] @ rigid.from_vector(step / 2)[:3, :3]
        if self._planar:
            step[_OUT_OF_PLANE] = 0
        twist_covariance = self._covariance(into_base / result.interval_s, result.motion_covariance)
        return BaseState(
            self.odom_from_base, pose_covariance, step / result.interval_s, twist_covariance
        )

    def _covariance(self, jacobian: Array, covariance: Array) -> Array:
        moved: Array = jacobian @ covariance @ jacobian.T
        if self._planar:
            moved[_OUT_OF_PLANE] = moved[:, _OUT_OF_PLANE] = 0
            moved[_OUT_OF_PLANE, _OUT_OF_PLANE] = _PLANAR_VARIANCE
        if not np.abs(moved).max() < UNKNOWN_VARIANCE:
            return unknown_covariance()
        return np.asarray((moved + moved.T) / 2 + _VARIANCE_FLOOR)


def _yaw_rad(pose: Array) -> float:
    return math.atan2(pose[1, 0], pose[0, 0])


def _flattened(pose: Array) -> Array:
    return rigid.from_vector(np.array([pose[0, 3], pose[1, 3], 0, 0, 0, _yaw_rad(pose)]))
