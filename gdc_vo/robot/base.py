"""The base's pose as it is published: level, planar if asked, and never jumping."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, row_cross
from gdc_vo.pose.ransac import UNKNOWN_VARIANCE
from gdc_vo.tracking.result import unknown_covariance

_OUT_OF_PLANE = [2, 3, 4]
# robot_localization's two_d_mode overwrites the variances of z, roll and pitch with tiny ones and
# keeps their cross terms. The matrix stays a covariance only if there are none.
_IN_PLANE = np.array([1.0, 1, 0, 0, 0, 1])
_KEPT_TERMS = np.maximum(np.outer(_IN_PLANE, _IN_PLANE), np.eye(6))
# Consumers take a zero variance for total trust.
_VARIANCE_FLOOR = np.eye(6) * 1e-10
_PLANAR_VARIANCE = 1e-6
# For a pose whose last step was no measured motion. A filter that differences our poses has had
# that motion from its other sensors, and would count it twice. It stays below the mark of a loss.
NO_MOTION_COVARIANCE = np.eye(6) * 100.0
# A correction is spread over at least this long, and is no faster than this in m/s or rad/s.
_MIN_GLIDE_S, _MAX_GLIDE_SPEED = 0.25, 1.0
_MAX_LEVELLING_RAD_PER_S = 0.05


class BaseState(NamedTuple):
    """The pose and the twist of the base with their covariances, as `/odom` has them."""

    odom_from_base: Array
    pose_covariance: Array
    """About the odometry frame's axes."""
    twist: Array
    """In the base's frame: m/s, then rad/s. Zero when it was not measured."""
    twist_covariance: Array


class Base:
    """Adds up steps, and spreads whatever is a correction, and no motion, over a moment."""

    def __init__(self, odom_from_base: Array, planar: bool) -> None:
        self._planar = planar
        self.best = self._unlevelled = self._kept(odom_from_base)
        """The odom_from_base that the published one is heading for."""
        self._lag, self._lag_left_s = np.zeros(6), 0.0

    @property
    def odom_from_base(self) -> Array:
        if not self._lag_left_s:
            return self.best
        rotation = cv2.Rodrigues(self._lag[3:])[0].dot(self.best[:3, :3])
        return rigid.compose(rotation, self.best[:3, 3] + self._lag[:3])

    def move(self, step: Array) -> None:
        is_levelled = self._unlevelled is not self.best
        self.best = self._kept(self.best.dot(step))
        self._unlevelled = self._unlevelled.dot(step) if is_levelled else self.best

    def correct(self, step: Array) -> None:
        shown = self.odom_from_base
        self.move(step)
        self._glide_from(shown)

    def level(self, up_in_base: Array) -> None:
        """Sets roll and pitch from the direction opposite to gravity, for the first pose."""
        if not self._planar:
            x, y, z = up_in_base
            tilt = rigid.from_euler(
                math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), _yaw_rad(self.best)
            )
            self.best = rigid.compose(tilt[:3, :3], self.best[:3, 3])

    def lean_towards(self, up_in_base: Array, interval_s: float) -> None:
        """Turns roll and pitch gently to where gravity says that they are."""
        if not self._planar:
            axis = row_cross(up_in_base, self.best[2, :3])
            axis *= min(1, _MAX_LEVELLING_RAD_PER_S * interval_s / (math.hypot(*axis) + 1e-12))
            self.best = rigid.compose(
                self.best[:3, :3].dot(cv2.Rodrigues(axis)[0]), self.best[:3, 3]
            )

    def forget_gravity(self) -> None:
        """Goes to where the base would be if it had never been levelled."""
        shown, self.best = self.odom_from_base, self._kept(self._unlevelled)
        self._unlevelled = self.best
        self._glide_from(shown)

    def state(
        self,
        interval_s: float,
        pose_covariance: "Array | None",
        twist: Array,
        twist_covariance: "Array | None",
    ) -> BaseState:
        """Lets the time pass. Covariances are about the base's axes, and None if unknown."""
        if self._lag_left_s:
            pose_covariance = None if pose_covariance is None else NO_MOTION_COVARIANCE
            left_s = max(0.0, self._lag_left_s - interval_s)
            self._lag, self._lag_left_s = self._lag * (left_s / self._lag_left_s), left_s
        pose = self.odom_from_base
        if pose_covariance is not None:
            into_odom = np.zeros((6, 6))
            into_odom[:3, :3] = into_odom[3:, 3:] = pose[:3, :3]
            pose_covariance = into_odom.dot(pose_covariance).dot(into_odom.T)
        twist = twist * _IN_PLANE if self._planar else twist.copy()
        return BaseState(pose, self._safe(pose_covariance), twist, self._safe(twist_covariance))

    def _glide_from(self, shown: Array) -> None:
        turn = rigid.compose(
            shown[:3, :3].dot(self.best[:3, :3].T), shown[:3, 3] - self.best[:3, 3]
        )
        self._lag = rigid.to_vector(turn)
        size = max(math.hypot(*self._lag[:3]), math.hypot(*self._lag[3:]))
        self._lag_left_s = max(_MIN_GLIDE_S, size / _MAX_GLIDE_SPEED) if size > 1e-9 else 0.0

    def _kept(self, pose: Array) -> Array:
        if not self._planar:
            return rigid.orthonormalised(pose)
        return rigid.from_vector(np.array([pose[0, 3], pose[1, 3], 0, 0, 0, _yaw_rad(pose)]))

    def _safe(self, covariance: "Array | None") -> Array:
        if covariance is None:
            return unknown_covariance()
        kept: Array = (covariance + covariance.T) / 2 * _KEPT_TERMS
        if self._planar:
            kept[_OUT_OF_PLANE, _OUT_OF_PLANE] = _PLANAR_VARIANCE
        if not np.abs(kept).max() < UNKNOWN_VARIANCE:
            return unknown_covariance()
        return np.asarray(kept + _VARIANCE_FLOOR)


def _yaw_rad(pose: Array) -> float:
    return math.atan2(pose[1, 0], pose[0, 0])
