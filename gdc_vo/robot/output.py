"""Takes the filter's moments to the published pose, twist and covariances."""

import math

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.transforms import SAME_STAMP_S
from gdc_vo.robot.base import NO_MOTION_COVARIANCE, Base
from gdc_vo.robot.camera import MountedCamera
from gdc_vo.robot.fusion.timeline import Moment
from gdc_vo.robot.travel import from_travel

# A step that differs from the twist's by more than this, in m or rad, holds a correction.
_MAX_SURPLUS = 0.025
_MAX_UP_SIGMA_RAD = math.radians(2)


class Output:
    """Follows the filter's pose step by step, so that the odometry frame can be set and level."""

    def __init__(self, planar: bool) -> None:
        self._planar = planar
        self.base = Base(rigid.identity(), planar)
        self.state = self.base.state(0, None, np.zeros(6), None)
        self.step, self.interval_s, self.travelled_m = rigid.identity(), 0.0, 0.0
        self._stamp_s: float | None = None
        self._was_set = False
        self.start_afresh()

    def set_pose(self, odom_from_base: Array) -> None:
        self.base, self._was_set = Base(odom_from_base, self._planar), self._stamp_s is not None

    def start_afresh(self) -> None:
        """For a new filter, whose world is where the base is now."""
        self._base_from_fused, self._newest_s = rigid.identity(), -math.inf

    def takes(self, moment: Moment) -> bool:
        """Stamps never go back, and a blind camera adds no mere prediction to another's poses."""
        is_predicted = moment.is_seen and not moment.sighting.travel and not moment.sensors
        return moment.sighting.stamp_s > self._newest_s and not is_predicted

    def advance(self, moment: Moment, camera: MountedCamera, lost: bool) -> None:
        fused, stamp_s, is_first = moment.filter, moment.sighting.stamp_s, self._stamp_s is None
        self.interval_s = 0.0 if self._stamp_s is None else max(0.0, stamp_s - self._stamp_s)
        self._stamp_s, self._newest_s, before = stamp_s, stamp_s, self.base.odom_from_base
        self._move(moment)
        up = fused.up_in_base(_MAX_UP_SIGMA_RAD) if moment.gravity and moment.is_seen else None
        if up is not None:
            self.base.lean_towards(up, self.interval_s)

        pose_covariance = None if lost else self._pose_covariance(moment, camera, is_first)
        twist, twist_covariance = np.zeros(6), None
        if moment.is_seen:
            twist, twist_covariance = fused.twist, fused.twist_covariance
        self.state = self.base.state(self.interval_s, pose_covariance, twist, twist_covariance)
        self.step, self._was_set = rigid.invert(before).dot(self.state.odom_from_base), False
        self.travelled_m += rigid.distance_m(self.step)

    def _pose_covariance(self, moment: Moment, camera: MountedCamera, is_first: bool) -> Array:
        if self._was_set or not (moment.is_seen or is_first):
            return NO_MOTION_COVARIANCE
        if not moment.is_plain or camera.latest is None:
            return moment.filter.pose_covariance
        if camera.is_catching_up:
            return NO_MOTION_COVARIANCE
        into_base = rigid.adjoint(camera.mount.base_from_camera)
        return np.asarray(into_base.dot(camera.latest.pose_covariance).dot(into_base.T))

    def _move(self, moment: Moment) -> None:
        pose = moment.filter.world_from_base
        step, self._base_from_fused = self._base_from_fused.dot(pose), rigid.invert(pose)
        sighting = moment.sighting
        if moment.is_plain:
            expected = sighting.shown_step
        elif (
            sighting.travel
            and abs(sighting.interval_s - self.interval_s) < SAME_STAMP_S
            and not moment.sensors
        ):
            expected = sighting.step  # Its frames are the only ones that are published.
        else:
            expected = from_travel(moment.filter.twist * self.interval_s)
        if np.abs(step - expected).max() < _MAX_SURPLUS:
            self.base.move(step)
        else:
            self.base.move(expected)
            self.base.correct(rigid.invert(expected).dot(step))
