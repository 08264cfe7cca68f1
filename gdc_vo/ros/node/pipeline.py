"""The way of one pair through the node: frame, priors, tracker, base, topics."""

import time
from typing import Any, NamedTuple

import numpy as np
from std_msgs.msg import Header

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame
from gdc_vo.messages.images import Unpacker
from gdc_vo.robot.base import Base
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.node.frames import FrameMaker
from gdc_vo.ros.node.health import Health, Latest
from gdc_vo.ros.node.inputs import Inputs
from gdc_vo.ros.node.outputs import Outputs
from gdc_vo.ros.node.pairs import Pair
from gdc_vo.ros.node.transforms import Transforms
from gdc_vo.tracking.odometry import Odometry
from gdc_vo.tracking.result import Result
from gdc_vo.tracking.settings import Settings

# After a longer gap in the stream, catching up with the motion would be a jump.
_MAX_GAP_S = 2.0
_MAP_PERIOD_S = 0.5


class _Moment(NamedTuple):
    """What was known of the robot when a frame was taken."""

    stamp_s: float
    mount: Array
    mount_source: str
    guess_from_base: "Array | None"


class Pipeline:
    def __init__(
        self,
        settings: NodeSettings,
        tracker_settings: Settings,
        ports: tuple[Inputs, Transforms, Outputs, Health],
        unpacker: Unpacker,
    ) -> None:
        self._settings, self.tracker_settings = settings, tracker_settings
        self._inputs, self._transforms, self._outputs, self._health = ports
        self._frames = FrameMaker(settings, self._inputs, self._transforms, self._health, unpacker)
        self._map_sent_s = 0.0
        self._before: _Moment | None = None
        self.reset()

    def reset(self) -> None:
        x, y, z, roll, pitch, yaw = self._settings.initial_pose
        self._outputs.path.clear()
        self._start_at(
            rigid.compose(rigid.from_euler(roll, pitch, yaw)[:3, :3], np.array([x, y, z]))
        )
        self._started = False

    def restart(self) -> None:
        """Goes on from the present pose, with a new tracker."""
        self._start_at(self._base.odom_from_base)

    def process(self, pair: Pair) -> None:
        try:
            frame = self._frames.make(pair)
        except InputError as error:
            self._health.counts["unusable"] += 1
            self._health.warn(
                "unusable " + "".join(filter(str.isalpha, str(error)))[:16],
                f"skipping frames: {error}",
            )
            return
        if not self._started and not self._level():
            return
        self._started = True
        camera_frame, stamp = self._frames.camera_frame(pair), pair.colour.header.stamp
        self._notice_breaks(frame.stamp_s)
        mount, from_tf = self._transforms.mount(camera_frame, stamp)
        now = _Moment(
            frame.stamp_s,
            mount,
            camera_frame if from_tf else "",
            self._transforms.wheel_pose(stamp),
        )
        before, self._before = self._before or now, now
        # A mount that has only now become known was the same all along.
        mount_before = before.mount if before.mount_source == now.mount_source else mount

        guess = None
        if before.guess_from_base is not None and now.guess_from_base is not None:
            guess = (
                rigid.invert(before.guess_from_base @ mount_before) @ now.guess_from_base @ mount
            )
        result = self._odometry.track(frame, guess, self._gyro_guess(before, now))
        # With nothing measured, a mount that moves must not be taken for a base that does.
        unmeasured = guess is None and not result.interval_s
        state = self._base.advance(result, mount if unmeasured else mount_before, mount)

        header = Header(stamp=stamp, frame_id=self._settings.odom_frame_id)
        self._outputs.publish_odometry(header, state)
        self._transforms.broadcast(header, state.odom_from_base, now.guess_from_base)
        self._account(pair, result)
        self._show(pair, header, frame, result, state.odom_from_base @ mount)

    def _start_at(self, odom_from_base: Array) -> None:
        self._odometry = Odometry(self.tracker_settings)
        self._base = Base(odom_from_base, self._settings.planar)
        self._before = None

    def _notice_breaks(self, stamp_s: float) -> None:
        interval_s = stamp_s - self._before.stamp_s if self._before else 0.0
        if interval_s < 0:
            self._health.warn(
                "clock",
                f"the stamps stepped back by {-interval_s:.1f} s; going on from the held pose",
            )
            self._transforms.buffer.clear()
            self.restart()
        elif interval_s > _MAX_GAP_S:
            self._health.warn(
                "gap", f"no frames for {interval_s:.1f} s; going on from the held pose"
            )
            self._odometry.restart()

    def _level(self) -> bool:
        """Returns whether tracking may start."""
        up, base_from_imu = self._inputs.inertial.up(), self._base_from_imu()
        if up is not None and base_from_imu is not None:
            self._base.level(base_from_imu @ up)
        elif self._settings.wait_imu_to_init:
            self._health.warn(
                "imu wait", "waiting for gravity on the imu topic, as wait_imu_to_init asks"
            )
            return False
        return True

    def _base_from_imu(self) -> "Array | None":
        base = self._settings.frame_id
        transform = self._transforms.look_up(base, self._inputs.imu_frame or base)
        if transform is None:
            self._health.warn(
                "imu",
                f"no TF from '{base}' to '{self._inputs.imu_frame}'; publish it to use the IMU",
            )
            return None
        return transform[:3, :3]

    def _gyro_guess(self, before: _Moment, now: _Moment) -> "Array | None":
        turn = self._inputs.inertial.rotation(before.stamp_s, now.stamp_s)
        if turn is None or (base_from_imu := self._base_from_imu()) is None:
            return None
        camera_from_imu = now.mount[:3, :3].T @ base_from_imu
        rotation: Array = camera_from_imu @ turn @ camera_from_imu.T
        return rotation

    def _account(self, pair: Pair, result: Result) -> None:
        self._health.counts.update(output=1, lost=int(result.lost))
        delay_ms = (time.monotonic() - pair.arrived_s) * 1e3
        self._health.latest = Latest(
            "lost" if result.lost else "tracking", result.matcher, result.inlier_count, delay_ms
        )
        if result.lost:
            self._health.warn(
                "lost",
                f"tracking is lost: {result.failure}. It resumes by itself when the camera sees "
                "texture within the depth's range",
            )

    def _show(
        self, pair: Pair, header: Any, frame: Frame, result: Result, odom_from_camera: Array
    ) -> None:
        self._outputs.publish_matches(pair.colour.header, frame.grey, result)
        if self._outputs.map_is_wanted and time.monotonic() - self._map_sent_s > _MAP_PERIOD_S:
            self._map_sent_s = time.monotonic()
            odom_from_world = odom_from_camera @ rigid.invert(result.world_from_camera)
            self._outputs.publish_map(
                header, rigid.apply(odom_from_world, self._odometry.landmarks_m())
            )
