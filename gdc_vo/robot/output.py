"""The published pose, twist and covariances: level, planar if asked, and never jumping."""

import math

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, row_cross
from gdc_vo.robot.estimate import BaseState
from gdc_vo.robot.estimator.state import GRAVITY, POSE, TWIST
from gdc_vo.robot.estimator.step import Epoch
from gdc_vo.robot.faults import ACCELEROMETER, GYRO
from gdc_vo.robot.increments import from_increment
from gdc_vo.tracking.result import unknown_covariance

_OUT_OF_PLANE = [2, 3, 4]
# robot_localization's two_d_mode overwrites the variances of z, roll and pitch with tiny ones and
# keeps their cross terms. The matrix stays a covariance only if there are none.
_IN_PLANE = np.array([1.0, 1, 0, 0, 0, 1])
_KEPT_TERMS = np.maximum(np.outer(_IN_PLANE, _IN_PLANE), np.eye(6))
# Consumers take a zero variance for total trust.
_VARIANCE_FLOOR = np.eye(6) * 1e-10
_PLANAR_VARIANCE = 1e-6
# For a pose or a twist that is no measured motion. A filter that differences our poses has had
# that motion from its other sensors, and would count it twice. It stays below the mark of a loss.
NO_MOTION_COVARIANCE = np.eye(6) * 100.0
_UNKNOWN_COVARIANCE = unknown_covariance()
# A correction takes about this long, within these speeds in m/s or rad/s.
_GLIDE_S, _MIN_GLIDE_SPEED, _MAX_GLIDE_SPEED = 0.15, 0.4, 1.0
# In m or rad. A larger correction is marked as no motion.
_NOTABLE_CORRECTION = 0.025
# Poses on either side of a longer time with no measured speed are not tied to each other.
_MAX_HELD_S = 0.3
# A tilt past this is taken out at once. A smaller one may be the accelerometer's bias, and
# bends the path if it is taken out over less than this distance.
_NOTABLE_TILT_RAD, _LEVELLING_RAD_PER_S, _LEVELLING_M = math.radians(1), 0.05, 50.0
_MAX_GRAVITY_SIGMA_M_PER_S2 = 0.3
_SLIGHT_TILT_RAD, _SHORT_PATH_M = math.radians(10), 3.0


class Output:
    """Follows the filter's pose step by step, so that the odometry frame can be set and level."""

    def __init__(self, planar: bool) -> None:
        self._planar = planar
        self.step, self.interval_s, self.travelled_m = rigid.identity(), 0.0, 0.0
        self.stamp_s: float | None = None
        self._measured_s, self._was_held, self._is_levelling = math.inf, False, False
        self.set_pose(rigid.identity())
        self.start_afresh()

    def set_pose(self, odom_from_base: Array) -> None:
        self.best = self._unlevelled = self._shown = self._kept(odom_from_base)
        """The odom_from_base that the published one is heading for."""
        self._is_untied, self._is_correcting = self.stamp_s is not None, False
        self.state = BaseState(self.best, _UNKNOWN_COVARIANCE, np.zeros(6), NO_MOTION_COVARIANCE)

    def start_afresh(self) -> None:
        """For a new filter, whose world is where the base is now."""
        self._base_from_world, self.newest_s = rigid.identity(), -math.inf

    def level(self, up_in_base: Array) -> None:
        """Sets roll and pitch from the direction opposite to gravity, for the first pose."""
        if not self._planar:
            x, y, z = up_in_base
            angles = math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), _yaw_rad(self.best)
            rotation = rigid.from_euler(*angles)[:3, :3]
            self.best = self._shown = rigid.compose(rotation, self.best[:3, 3])

    def distrust_gravity(self) -> None:
        """Undoes the levelling, unless it was slight and much of the path rests on it."""
        is_slight = self.best[2, :3].dot(self._unlevelled[2, :3]) > math.cos(_SLIGHT_TILT_RAD)
        if not is_slight or self.travelled_m < _SHORT_PATH_M:
            self.best = self._unlevelled

    def move(self, step: Array) -> None:
        """Moves the best pose. The published one glides after it."""
        is_levelled = self._unlevelled is not self.best
        self.best = self._kept(self.best.dot(step))
        self._unlevelled = self._unlevelled.dot(step) if is_levelled else self.best

    def found_again(self) -> None:
        """A camera has tied its pose to those before its loss."""
        self._was_held = False

    def state_at(self, epoch: Epoch) -> BaseState:
        """For an epoch that is not published."""
        step = self._base_from_world.dot(epoch.state.world_from_base)
        return self.state._replace(odom_from_base=self._kept(self._shown.dot(step)))

    def advance(
        self, epoch: Epoch, of_tracker: "Array | None", ambiguity: Array, lost: bool
    ) -> None:
        """`of_tracker` replaces the filter's covariance of the pose."""
        state, before, is_first = epoch.state, self._shown, self.stamp_s is None
        self.interval_s = 0.0 if self.stamp_s is None else max(0.0, epoch.stamp_s - self.stamp_s)
        self.stamp_s = self.newest_s = epoch.stamp_s
        self.move(step := self._base_from_world.dot(state.world_from_base))
        self._base_from_world = rigid.invert(state.world_from_base)
        if ACCELEROMETER in epoch.used and state.sigma(GRAVITY) < _MAX_GRAVITY_SIGMA_M_PER_S2:
            self._lean_towards(state.mean[GRAVITY], step)
        lag = self._glide(self._expected_step(epoch))

        pose_covariance = state.covariance[POSE, POSE] if of_tracker is None else of_tracker
        if self._is_correcting or (epoch.is_held and not is_first):
            pose_covariance = NO_MOTION_COVARIANCE
        into_odom = np.zeros((6, 6))
        into_odom[:3, :3] = into_odom[3:, 3:] = self._shown[:3, :3]
        pose_covariance = into_odom.dot(pose_covariance).dot(into_odom.T) + np.diag(lag**2)
        twist, twist_covariance = state.twist.copy(), state.covariance[TWIST, TWIST] + ambiguity
        if epoch.is_held:
            held = slice(0, 3 if GYRO in epoch.used else 6)
            twist[held], twist_covariance[held, held] = 0, NO_MOTION_COVARIANCE[held, held]
        twist_covariance = self._safe(twist_covariance)
        if twist_covariance.diagonal().min() >= NO_MOTION_COVARIANCE[0, 0] - 1:
            twist[:] = 0  # Nothing is known of it, and Nav2 reads no covariance.
        # RTAB-Map starts a new map where both variances are the mark of a loss.
        is_untied = self._breaks_tie(epoch)
        self.state = BaseState(
            self._shown,
            unknown_covariance() if lost or is_untied else self._safe(pose_covariance),
            twist * _IN_PLANE if self._planar else twist,
            unknown_covariance() if is_untied else twist_covariance,
        )
        self.step = rigid.invert(before).dot(self._shown)
        self.travelled_m += rigid.distance_m(self.step)

    def _breaks_tie(self, epoch: Epoch) -> bool:
        is_untied, self._is_untied = self._is_untied, False
        if epoch.is_held:
            self._was_held |= math.isfinite(self._measured_s) and not is_untied
            self._measured_s = math.inf if is_untied else self._measured_s
            return is_untied
        held_s = abs(epoch.stamp_s - self._measured_s) * self._was_held if self._was_held else 0
        self._measured_s, self._was_held = epoch.stamp_s, False
        return is_untied or _MAX_HELD_S < held_s < math.inf

    def _expected_step(self, epoch: Epoch) -> Array:
        """The motion since the last published pose, without any correction."""
        frame = epoch.frame
        if frame and epoch.is_followed:
            return frame.shown
        if frame and not epoch.used and abs(frame.interval_s - self.interval_s) < 1e-5:
            return frame.measured  # Its frames are the only ones that are published.
        return from_increment(epoch.state.twist * self.interval_s)

    def _glide(self, expected: Array) -> Array:
        """Takes the published pose towards the best one, and returns how far it is still off."""
        shown, best = self._kept(self._shown.dot(expected)), self.best
        turn = shown[:3, :3].dot(best[:3, :3].T)
        lag = rigid.to_vector(rigid.compose(turn, shown[:3, 3] - best[:3, 3]))
        size = max(math.hypot(*lag[:3]), math.hypot(*lag[3:]))
        speed = min(max(size / _GLIDE_S, _MIN_GLIDE_SPEED), _MAX_GLIDE_SPEED)
        self._is_correcting = size > _NOTABLE_CORRECTION
        if size <= speed * self.interval_s + 1e-9:
            self._shown = best
            return np.zeros(6)
        lag *= 1 - speed * self.interval_s / size
        rotation = cv2.Rodrigues(lag[3:])[0].dot(best[:3, :3])
        self._shown = rigid.compose(rotation, best[:3, 3] + lag[:3])
        return lag

    def _lean_towards(self, up_in_base: Array, step: Array) -> None:
        if self._planar:
            return
        axis = row_cross(up_in_base / math.hypot(*up_in_base), self.best[2, :3])
        tilt_rad = math.hypot(*axis) + 1e-12
        self._is_levelling = tilt_rad > _NOTABLE_TILT_RAD / (20 if self._is_levelling else 1)
        share = rigid.distance_m(step) / _LEVELLING_M
        if self._is_levelling:
            share = _LEVELLING_RAD_PER_S * self.interval_s / tilt_rad
        turn = cv2.Rodrigues(axis * min(share, 1))[0]
        self.best = rigid.compose(self.best[:3, :3].dot(turn), self.best[:3, 3])

    def _kept(self, pose: Array) -> Array:
        if not self._planar:
            return rigid.orthonormalised(pose)
        return rigid.from_vector(np.array([pose[0, 3], pose[1, 3], 0, 0, 0, _yaw_rad(pose)]))

    def _safe(self, covariance: Array) -> Array:
        kept: Array = (covariance + covariance.T) / 2 * _KEPT_TERMS
        if self._planar:
            kept[_OUT_OF_PLANE, _OUT_OF_PLANE] = _PLANAR_VARIANCE
        if not np.abs(kept).max() < _UNKNOWN_COVARIANCE[0, 0]:
            return NO_MOTION_COVARIANCE.copy()
        return np.asarray(kept + _VARIANCE_FLOOR)


def _yaw_rad(pose: Array) -> float:
    return math.atan2(pose[1, 0], pose[0, 0])
