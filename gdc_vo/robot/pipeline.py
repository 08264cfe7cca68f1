"""The one way from a robot's frames, transforms and IMU samples to the pose of its base."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import Link, TransformBuffer, TransformLookup
from gdc_vo.messages.wheels import WheelSamples
from gdc_vo.notices import Notice
from gdc_vo.robot.camera import BaseHints, MountedCamera
from gdc_vo.robot.estimate import CameraState as CameraState
from gdc_vo.robot.estimate import Estimate as Estimate
from gdc_vo.robot.estimate import Step as Step
from gdc_vo.robot.fusion.jury import GYRO, WHEELS
from gdc_vo.robot.fusion.timeline import MAX_LATE_S, Moment, Sighting, Timeline
from gdc_vo.robot.imu.mounted import MountedImu
from gdc_vo.robot.mount import MountFinder
from gdc_vo.robot.output import Output
from gdc_vo.robot.rate_limit import RateLimit
from gdc_vo.robot.settings import ONLY_CAMERA as ONLY_CAMERA
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.robot.status import camera_state, disputes, sensors_in_use
from gdc_vo.robot.travel import from_travel
from gdc_vo.robot.wheels import Wheels
from gdc_vo.tracking.result import Result, unknown_covariance
from gdc_vo.tracking.settings import Settings

# After a longer gap in the stream, catching up with the motion would be a jump.
MAX_GAP_S = 2.0
# If only frames from the past have come for this long, it is the clock that has stepped back.
_BEHIND_FOR_S = 0.3


class Pipeline:
    """Follows the robot's base. It knows no ROS: the node and `gdc_vo run` both feed it.

    For each frame, give it the IMU's new samples, then call `track`. It asks `transforms` for the
    mounts and the wheels. Use it from one thread at a time.
    """

    def __init__(
        self,
        settings: NodeSettings,
        tracker_settings: Settings,
        transforms: TransformLookup,
        max_gap_s: float = MAX_GAP_S,
    ) -> None:
        self.settings, self.tracker_settings = settings, tracker_settings
        self._transforms, self._max_gap_s = transforms, max_gap_s
        masks = dict(zip(settings.camera_names, settings.masks, strict=False))
        self._cameras = {
            name: MountedCamera(
                name,
                masks.get(name),
                MountFinder(
                    transforms,
                    settings.frame_id,
                    settings.add_optical_rotation,
                    settings.wait_for_transform,
                ),
                RateLimit(settings.max_update_rate),
            )
            for name in settings.camera_names
        }
        self._wheels, self._wheel_poses = Wheels(transforms, settings), TransformBuffer()
        if settings.wheel_topic:
            as_in_tf = replace(settings, guess_frame_id="_wheels", wheel_topic="")
            self._wheels = Wheels(self._wheel_poses, as_in_tf)
        self._imu = MountedImu(transforms, settings.frame_id)
        self._output = Output(settings.planar)
        self.reset()

    def reset(self) -> None:
        """Goes back to `initial_pose`, with new trackers."""
        x, y, z, roll, pitch, yaw = self.settings.initial_pose
        rotation = rigid.from_euler(roll, pitch, yaw)[:3, :3]
        self.restart()
        self.set_pose(rigid.compose(rotation, np.array([x, y, z])))
        self._started, self._output.travelled_m = False, 0.0

    def set_pose(self, odom_from_base: Array) -> None:
        """Goes on from this pose. The trackers keep their maps."""
        self._output.set_pose(odom_from_base)
        self._started = True
        self._assumed_since: tuple[Array, Array] | None = None

    def restart(self) -> None:
        """Goes on from the present pose, with new trackers that have `tracker_settings`."""
        for camera in self._cameras.values():
            camera.restart(self.tracker_settings)
        self._states = dict.fromkeys(self._cameras, CameraState("waiting", None))
        self._behind_since_s: float | None = None
        self._assumed_since, self._is_fused = None, False
        self._start_timeline()
        self._last: Estimate | None = None
        self._sensed_s = self._coasted_s = -math.inf

    def is_due(self, stamp_s: float, camera: str = ONLY_CAMERA) -> bool:
        """Whether `max_update_rate` lets this frame through. Ask before decoding it."""
        return self._camera(camera).rate_limit.allows(stamp_s)

    def add_imu(self, samples: ImuSamples) -> None:
        if self.settings.use_imu:
            self._imu.add(samples)
            self._sensed_s = max([self._sensed_s, *samples.stamps_s[-1:]])

    def add_wheels(self, samples: WheelSamples) -> None:
        for stamp_s, position_m, quaternion in zip(*samples[2:], strict=True):
            if math.isfinite(stamp_s + position_m.sum()) and 0.9 < math.hypot(*quaternion) < 1.1:
                pose = rigid.from_quaternion(quaternion, position_m)
                self._wheel_poses.add(Link("_wheels", self.settings.frame_id, stamp_s, pose))
                self._sensed_s = max(self._sensed_s, stamp_s)

    def coast(self) -> Step:
        """Goes on at the last twist to the newest IMU or wheel stamp, if a pose is due."""
        last, stamp_s, rate_hz = self._last, self._sensed_s, self.settings.publish_rate_hz
        if last is None or stamp_s - self._coasted_s < (0.9 / rate_hz if rate_hz else 0.05):
            return Step(None, ())
        since_s = stamp_s - last.stamp_s
        if since_s <= (0 if rate_hz else 0.2):
            return Step(None, ())
        pose = last.base.odom_from_base @ from_travel(last.base.twist * since_s)
        base, self._coasted_s = last.base._replace(odom_from_base=pose), stamp_s
        if lost := since_s > 0.5:
            base = base._replace(pose_covariance=unknown_covariance())
        result = Result(stamp_s, last.result.world_from_camera)
        return Step(last._replace(base=base, result=result, lost=lost, has_frame=False), ())

    def track(self, frame: Frame, frame_id: str, camera: str = ONLY_CAMERA) -> Step:
        """Takes a frame from the camera of that name, whose optical frame in TF is `frame_id`."""
        source, stamp_s = self._camera(camera), frame.stamp_s
        if not source.rate_limit.allows(stamp_s):
            return Step(None, ())
        source.rate_limit.count(stamp_s)
        notices = [] if self._started else self._start(stamp_s)
        if not self._started:
            return Step(None, tuple(notices))
        if too_late := self._refuse_if_late(source, stamp_s):
            return Step(None, tuple(source.named([too_late])))
        of_camera = self._handle_break(source, stamp_s) + self._find_mount(
            source, frame_id, stamp_s
        )
        notices += self._feed_other_sensors(stamp_s)
        estimate = self._estimate(source, frame)
        if estimate.in_order:
            self._last, estimate = estimate, estimate._replace(in_order=stamp_s > self._coasted_s)
        notices += source.named(of_camera + source.notices(frame, estimate.result))
        notices += disputes(self._timeline.jury, stamp_s)
        return Step(estimate, tuple(dict.fromkeys(notices)))

    def camera_states(self) -> dict[str, CameraState]:
        """It may be called from any thread."""
        return self._states.copy()

    def landmarks_m(self, latest: Estimate) -> Array:
        """The local map of that estimate's camera as (N, 3), in the odometry frame."""
        odom_from_camera = latest.base.odom_from_base @ latest.base_from_camera
        odom_from_world = odom_from_camera @ rigid.invert(latest.result.world_from_camera)
        return rigid.apply(odom_from_world, self._cameras[latest.camera].odometry.landmarks_m())

    @property
    def stage_seconds(self) -> dict[str, float]:
        """The trackers' CPU time since their start, by stage."""
        seconds: Counter[str] = Counter()
        for camera in self._cameras.values():
            seconds.update(camera.odometry.stage_seconds)
        return dict(seconds)

    def _camera(self, name: str) -> MountedCamera:
        if name not in self._cameras:
            raise InputError(f"there is no camera called {name!r}")
        return self._cameras[name]

    def _start_timeline(self) -> None:
        self._timeline, self._blind_at_s = Timeline(list(self._cameras)), -math.inf
        self._output.start_afresh()
        for camera in self._cameras.values():
            camera.forget_fused_poses()

    def _start(self, stamp_s: float) -> list[Notice]:
        """Levels the first pose by gravity, or waits for that if it was asked to."""
        up, notices = self._imu.up(stamp_s, any_clock=self.settings.wait_imu_to_init)
        if up is not None:
            self._output.base.level(up)
        elif self.settings.wait_imu_to_init:
            text = "waiting for gravity on the imu topic, as wait_imu_to_init asks"
            return [*notices, Notice("imu wait", text)]
        self._started = True
        return notices

    def _refuse_if_late(self, camera: MountedCamera, stamp_s: float) -> Notice | None:
        """One camera that is out of step must not upset the others."""
        behind_s = self._timeline.end_s - stamp_s
        stepped_back = camera.latest is not None and stamp_s < camera.latest.stamp_s
        if len(self._cameras) == 1 or (behind_s <= MAX_LATE_S and not stepped_back):
            self._behind_since_s = None
            return None
        if self._behind_since_s is None:
            self._behind_since_s = stamp_s
        if abs(stamp_s - self._behind_since_s) >= _BEHIND_FOR_S and behind_s > MAX_LATE_S:
            return None
        text = (
            f"its frames are {behind_s:.1f} s behind the newest, and are left out. Stamp all "
            "cameras with one clock"
        )
        return Notice("late", text)

    def _handle_break(self, camera: MountedCamera, stamp_s: float) -> list[Notice]:
        behind_s = self._timeline.end_s - stamp_s
        if behind_s > (MAX_LATE_S if len(self._cameras) > 1 else 0):
            self._transforms.forget_history()
            self.restart()
            text = f"the stamps stepped back by {behind_s:.1f} s; going on from the held pose"
            return [Notice("clock", text)]
        if camera.latest and (gap_s := stamp_s - camera.latest.stamp_s) > self._max_gap_s:
            camera.odometry.restart()
            camera.forget_fused_poses()
            return [Notice("gap", f"no frames for {gap_s:.1f} s; going on from the held pose")]
        return []

    def _find_mount(self, camera: MountedCamera, frame_id: str, stamp_s: float) -> list[Notice]:
        """When the first mount comes late, goes to where the base would be had it come at once."""
        notices = camera.find_mount(frame_id, stamp_s)
        is_first = camera.name == self.settings.camera_names[0]
        if is_first and camera.mount.source and self._assumed_since and camera.latest:
            (start, world_from_start), self._assumed_since = self._assumed_since, None
            mount, base = camera.mount.base_from_camera, self._output.base
            moved = rigid.invert(world_from_start) @ camera.latest.world_from_camera
            base.correct(rigid.invert(base.best) @ start @ mount @ moved @ rigid.invert(mount))
            last_s, self._is_fused = camera.latest.stamp_s, False
            self._start_timeline()
            self._timeline.add(Sighting.of_nothing(camera.name, last_s))
            camera.place(camera.latest, rigid.identity(), is_fused=False)
            self._imu.trust_afresh()
        return notices

    def _feed_other_sensors(self, stamp_s: float) -> list[Notice]:
        timeline = self._timeline
        if timeline.latest is None:
            return self._wheels.feed(timeline.odometers[WHEELS], stamp_s, stamp_s)
        if stamp_s <= timeline.end_s:
            return []
        of_wheels = self._wheels.feed(timeline.odometers[WHEELS], timeline.end_s, stamp_s)
        return of_wheels + self._imu.feed(timeline, timeline.end_s, stamp_s)

    def _hints(self, camera: MountedCamera, stamp_s: float) -> BaseHints:
        timeline = self._timeline
        if camera.latest is None or timeline.latest is None:
            return BaseHints()
        start_s, base = camera.latest.stamp_s, timeline.latest.filter
        step = turn_rad = spin = None
        rolled = timeline.odometers[WHEELS].between(start_s, stamp_s)
        if rolled and not timeline.jury.doubt(WHEELS, stamp_s):
            step = from_travel(rolled.vector / base.wheel_gains)
        turn = timeline.odometers[GYRO].between(start_s, stamp_s)
        if turn and self._imu.may_guide:
            turn_rad = turn.vector[3:] - base.gyro_bias_rad_per_s * (stamp_s - start_s)
            spin = self._imu.spin_rad_per_s(stamp_s, base)
        return BaseHints(step, turn_rad, spin)

    def _counts(self, camera: MountedCamera) -> bool:
        """The assumed mount can be right for one camera at most."""
        if camera.mount.source:
            return True
        is_first = camera.name == self.settings.camera_names[0]
        return is_first and not any(other.mount.source for other in self._cameras.values())

    def _fuse(self, camera: MountedCamera, sighting: Sighting, has_caught_up: bool) -> Moment:
        timeline, was_condemned = self._timeline, self._imu.is_condemned
        if not self._counts(camera):
            sighting = Sighting.of_nothing(camera.name, sighting.stamp_s)
        timeline.add(sighting)
        self._imu.compare(timeline, sighting, timeline.at(sighting.stamp_s).filter)
        if has_caught_up and (pose := camera.pose_since_loss(self._blind_at_s)) is not None:
            timeline.correct(sighting.stamp_s, pose)
            self._blind_at_s = -math.inf
        moment = timeline.at(sighting.stamp_s)
        if not moment.is_seen:
            self._blind_at_s = sighting.stamp_s
        if self._imu.is_condemned and not was_condemned:
            self._output.base.forget_gravity()
        self._is_fused = self._is_fused or not moment.is_plain
        return moment

    def _estimate(self, camera: MountedCamera, frame: Frame) -> Estimate:
        stamp_s, timeline, output = frame.stamp_s, self._timeline, self._output
        was_catching_up = camera.is_catching_up
        result, sighting = camera.track(frame, self._hints(camera, stamp_s))
        moment = self._fuse(camera, sighting, was_catching_up and not camera.is_catching_up)
        self._states = {
            name: camera_state(other, timeline, self._counts(other))
            for name, other in self._cameras.items()
        }
        lost = not any(state in ("tracking", "outvoted") for state, _ in self._states.values())
        if in_order := output.takes(moment):
            output.advance(moment, camera, lost)
        if self._assumed_since is None and not camera.mount.source and self._counts(camera):
            self._assumed_since = output.base.best, result.world_from_camera
        return Estimate(
            output.state,
            camera.name,
            result,
            camera.mount.base_from_camera,
            None if self.settings.wheel_topic else self._wheels.at(stamp_s, timeline.end_s),
            camera.place(result, moment.filter.world_from_base, self._is_fused),
            in_order,
            lost,
            sensors_in_use(self._states, moment, timeline.jury),
            output.step,
            output.interval_s,
            output.travelled_m,
        )
