"""The one way from a robot's frames, IMU samples and wheel odometry to the pose of its base."""

import math
from collections import Counter

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.messages.wheels import WheelSamples
from gdc_vo.notices import Notice
from gdc_vo.robot.estimate import CameraState as CameraState
from gdc_vo.robot.estimate import Estimate as Estimate
from gdc_vo.robot.estimate import Step as Step
from gdc_vo.robot.estimator.hints import hints_for
from gdc_vo.robot.estimator.history import History
from gdc_vo.robot.estimator.step import Epoch
from gdc_vo.robot.faults import ACCELEROMETER, GYRO, WHEELS
from gdc_vo.robot.health import Health
from gdc_vo.robot.output import NO_MOTION_COVARIANCE, Output
from gdc_vo.robot.schedule import Schedule
from gdc_vo.robot.sensors.camera import CameraStep, MountedCamera
from gdc_vo.robot.sensors.camera_clocks import MAX_LATE_S, CameraClocks
from gdc_vo.robot.sensors.imu import Imu
from gdc_vo.robot.sensors.mount import MountFinder
from gdc_vo.robot.sensors.rate_limit import RateLimit
from gdc_vo.robot.sensors.wheels import Wheels
from gdc_vo.robot.settings import ONLY_CAMERA as ONLY_CAMERA
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.tracking.result import Result
from gdc_vo.tracking.settings import Settings

# After a longer gap in the stream, a tracker starts a new map.
MAX_GAP_S = 2.0
_NAMES = {GYRO: "gyro", WHEELS: "wheels", ACCELEROMETER: "gravity"}


class Pipeline:
    """Follows the robot's base. It knows no ROS: the node and `gdc_vo run` both feed it.

    Give it the IMU's and the wheels' new samples, then call `track` for a frame, or `coast` if
    there is none. It asks `transforms` for the mounts. Use it from one thread at a time.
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
        of_mount = settings.frame_id, settings.add_optical_rotation, settings.wait_for_transform
        self._cameras = {
            name: MountedCamera(
                name,
                masks.get(name),
                MountFinder(transforms, *of_mount),
                RateLimit(settings.max_update_rate),
            )
            for name in settings.camera_names
        }
        self._first_camera = self._cameras[settings.camera_names[0]]
        self._imu, self._wheels = Imu(transforms, settings.frame_id), Wheels(transforms, settings)
        self._output, self._schedule = Output(settings.planar), Schedule(settings.publish_rate_hz)
        self._last: Estimate | None = None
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
        self._clocks, self._assumed_since = CameraClocks(list(self._cameras)), None
        self._start_filter()

    def is_due(self, stamp_s: float, camera: str = ONLY_CAMERA) -> bool:
        """Whether `max_update_rate` lets this frame through. Ask before decoding it."""
        return self._camera(camera).rate_limit.allows(stamp_s)

    def add_imu(self, samples: ImuSamples) -> None:
        if self.settings.use_imu:
            self._imu.add(samples)

    def add_wheels(self, samples: WheelSamples) -> None:
        self._wheels.add(samples)

    def track(self, frame: Frame, frame_id: str, camera: str = ONLY_CAMERA) -> Step:
        """Takes a frame from the camera of that name, whose optical frame in TF is `frame_id`."""
        source, stamp_s = self._camera(camera), float(frame.stamp_s)
        if not source.rate_limit.allows(stamp_s):
            return Step(None, ())
        source.rate_limit.count(stamp_s)
        if refusal := self._refuse_if_out_of_step(source, stamp_s) or self._start(stamp_s):
            return Step(None, tuple(refusal))
        of_camera = self._handle_break(source, stamp_s) + self._find_mount(
            source, frame_id, stamp_s
        )
        self._wheels.poll(stamp_s)
        self._imu.examine(stamp_s)
        notices = self._imu.notices(self._history.end_s, stamp_s)

        before, was_catching_up = source.latest, source.is_catching_up
        faulty = self._health.faulty_at(stamp_s)
        hints = hints_for(before, stamp_s, self._history, self._imu, self._wheels, faulty)
        result, step = source.track(frame, hints)
        epoch = self._fuse(source, stamp_s, step, was_catching_up and not source.is_catching_up)
        self._schedule.count_frame(stamp_s, self._sensed_s())
        self._last = estimate = self._estimate(source, result, epoch)

        notices += self._wheels.notices(stamp_s) + self._health.notices()
        notices += source.named(of_camera + source.notices(frame, result))
        return Step(estimate, tuple(dict.fromkeys(notices)))

    def coast(self) -> Step:
        """A pose from the IMU and the wheels, if images are overdue or `publish_rate_hz` asks."""
        self._wheels.poll()
        due = self._schedule.due(self._sensed_s(), self._output.stamp_s or -math.inf)
        if due is None or self._last is None:
            return Step(None, ())
        (stamp_s, is_silent), history, last = due, self._history, self._last
        self._imu.examine(stamp_s)
        if not history.epochs:
            history.add(stamp_s, None)
        is_brief = bool(self.settings.publish_rate_hz) and not is_silent
        end_s, epoch = history.end_s, history.predict(stamp_s, is_brief)
        if history.end_s > end_s:
            self._health.check(history)
            epoch = history.predict(stamp_s, is_brief)
        notices = self._health.notices()
        if is_silent:
            self._blind_at_s = stamp_s
            self._states = {
                name: CameraState("silent", c.latest) for name, c in self._cameras.items()
            }
            text = "no images are coming; going on by the IMU and the wheels, as far as they can"
            notices += [Notice("no images", text), *self._wheels.notices(stamp_s)]
        lost, output = is_silent or last.lost, self._output
        output.advance(epoch, None, self._health.ambiguity, lost)
        estimate = last._replace(
            base=output.state,
            result=Result(stamp_s, last.result.world_from_camera),
            guess_from_base=self._wheels.guess_from_base(stamp_s),
            in_order=True,
            lost=lost,
            rests_on=self._rests_on(epoch),
            previous_from_base=output.step,
            interval_s=output.interval_s,
            travelled_m=output.travelled_m,
            has_frame=False,
        )
        return Step(estimate, tuple(notices))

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

    def _sensed_s(self) -> list[float]:
        return [self._imu.end_s, self._wheels.end_s]

    def _start_filter(self) -> None:
        self._health = Health(self._cameras, self._imu, self._wheels)
        self._history = History(
            list(self._cameras), self._imu, self._wheels, self._health.faulty_at
        )
        self._blind_at_s, self._is_fused = -math.inf, False
        self._output.start_afresh()
        for camera in self._cameras.values():
            camera.forget_past()

    def _start(self, stamp_s: float) -> list[Notice]:
        """Levels the first pose by gravity, or says why it waits for that."""
        if self._started:
            return []
        if (up := self._imu.up(stamp_s, any_clock=self.settings.wait_imu_to_init)) is not None:
            self._output.level(up)
        elif self.settings.wait_imu_to_init:
            text = "waiting for gravity on the imu topic, as wait_imu_to_init asks"
            return [*self._imu.signal.faults, Notice("imu wait", text)]
        self._started = True
        return []

    def _refuse_if_out_of_step(self, camera: MountedCamera, stamp_s: float) -> list[Notice]:
        """One camera on another clock must not upset the others."""
        if len(self._cameras) == 1:
            return []
        self._wheels.poll()
        now_s, sensed_s = self._history.end_s, [s for s in self._sensed_s() if s > -math.inf]
        is_repeat = camera.latest is not None and 0 <= camera.latest.stamp_s - stamp_s < MAX_LATE_S
        if self._clocks.accepts(camera.name, stamp_s, now_s, sensed_s) and not is_repeat:
            return []
        ahead_s = stamp_s - (now_s if self._history.epochs else max(sensed_s))
        text = (
            f"its frames are {abs(ahead_s):.1f} s {'ahead of' if ahead_s > 0 else 'behind'} the "
            "newest, and are left out. Stamp all cameras and sensors with one clock"
        )
        return camera.named([Notice("late", text)])

    def _handle_break(self, camera: MountedCamera, stamp_s: float) -> list[Notice]:
        history, latest = self._history, camera.latest
        has_stepped_back = latest is not None and stamp_s < latest.stamp_s
        if has_stepped_back or stamp_s < min(history.start_s, history.end_s - MAX_LATE_S):
            behind_s = history.end_s - stamp_s
            self._transforms.forget_history()
            self.restart()
            text = f"the stamps stepped back by {behind_s:.1f} s; going on from the held pose"
            return [Notice("clock", text)]
        if latest and (gap_s := stamp_s - latest.stamp_s) > self._max_gap_s:
            camera.odometry.restart()
            camera.forget_past()
            return [Notice("gap", f"no frames for {gap_s:.1f} s; the camera starts a new map")]
        return []

    def _find_mount(self, camera: MountedCamera, frame_id: str, stamp_s: float) -> list[Notice]:
        """When the first mount comes late, goes to where the base would be had it come at once."""
        notices = camera.find_mount(frame_id, stamp_s)
        is_first = camera is self._first_camera
        if is_first and camera.mount.source and self._assumed_since and camera.latest:
            (start, world_from_start), self._assumed_since = self._assumed_since, None
            mount, output = camera.mount.base_from_camera, self._output
            moved = rigid.invert(world_from_start) @ camera.latest.world_from_camera
            output.move(rigid.invert(output.best) @ start @ mount @ moved @ rigid.invert(mount))
            self._start_filter()
            self._history.add(camera.latest.stamp_s, CameraStep(camera.name))
            camera.place(camera.latest, rigid.identity(), is_fused=False)
        return notices

    def _counts(self, camera: MountedCamera) -> bool:
        """The assumed mount can be right for one camera at most."""
        if camera.mount.source:
            return True
        return camera is self._first_camera and not any(
            c.mount.source for c in self._cameras.values()
        )

    def _fuse(
        self, camera: MountedCamera, stamp_s: float, step: CameraStep, has_caught_up: bool
    ) -> Epoch:
        history = self._history
        step = step if self._counts(camera) else CameraStep(camera.name)
        if stamp_s < history.start_s:  # It was overtaken by the very first frame of another.
            return history.epochs[0]._replace(stamp_s=stamp_s)
        camera.remember(stamp_s, step)
        if step.interval_s and camera.name not in self._health.faulty_at(stamp_s):
            for sensor in (self._imu, self._wheels):
                sensor.compare_clock(stamp_s - step.interval_s, stamp_s, step.increment)
        history.add(stamp_s, step)
        if len(self._cameras) > 1 or max(self._sensed_s()) > history.start_s:
            self._health.check(history)
        if has_caught_up and (pose := camera.pose_since_loss(self._blind_at_s)) is not None:
            history.correct(stamp_s, pose)
            self._blind_at_s = -math.inf
        if not any(other.sees_at(stamp_s) for other in self._cameras.values()):
            self._blind_at_s = stamp_s
        if camera.is_catching_up:
            self._output.found_again()
        if self._health.is_set_up_wrongly(GYRO):
            self._output.distrust_gravity()
        return history.at(stamp_s)

    def _estimate(self, camera: MountedCamera, result: Result, epoch: Epoch) -> Estimate:
        output, mount = self._output, camera.mount.base_from_camera
        self._is_fused = self._is_fused or not epoch.is_followed
        self._states = {name: self._state_of(other) for name, other in self._cameras.items()}
        lost = not any(state in ("tracking", "outvoted") for state, _ in self._states.values())
        # Stamps never go back, and a blind camera adds no mere prediction to another's poses.
        is_predicted = not (lost or epoch.used or (epoch.frame and epoch.frame.interval_s))
        is_predicted = is_predicted and not epoch.is_held and not epoch.is_followed
        if in_order := epoch.stamp_s > output.newest_s and not is_predicted:
            of_tracker = None
            if epoch.is_followed:
                into_base = rigid.adjoint(mount)
                of_tracker = into_base.dot(result.pose_covariance).dot(into_base.T)
                of_tracker = NO_MOTION_COVARIANCE if camera.is_catching_up else of_tracker
            output.advance(epoch, of_tracker, self._health.ambiguity, lost)
        base = output.state if in_order else output.state_at(epoch)
        if self._assumed_since is None and not camera.mount.source and self._counts(camera):
            self._assumed_since = output.best, result.world_from_camera
        faulty = self._health.faulty_at(epoch.stamp_s) & {*_NAMES, *self._cameras}
        return Estimate(
            base,
            camera.name,
            result,
            mount,
            self._wheels.guess_from_base(epoch.stamp_s),
            camera.place(result, epoch.state.world_from_base, self._is_fused),
            in_order,
            lost,
            self._rests_on(epoch),
            output.step,
            output.interval_s,
            output.travelled_m,
            overruled=tuple(_NAMES.get(name, name or "camera") for name in sorted(faulty)),
            wheels_from_base=self._wheels.newest_pose,
        )

    def _state_of(self, camera: MountedCamera) -> CameraState:
        if (latest := camera.latest) is None:
            state = "waiting"
        elif self._history.end_s - latest.stamp_s > MAX_LATE_S + latest.interval_s:
            state = "silent"
        elif latest.lost:
            state = "lost"
        elif not self._counts(camera):
            state = "wrong mount"
        elif camera.name in self._health.faulty_at(latest.stamp_s):
            state = "wrong mount" if self._health.is_set_up_wrongly(camera.name) else "outvoted"
        else:
            state = "tracking"
        return CameraState(state, latest)

    def _rests_on(self, epoch: Epoch) -> tuple[str, ...]:
        names = [
            name or "camera" for name, (state, _) in self._states.items() if state == "tracking"
        ]
        names += [_NAMES[sensor] for sensor in _NAMES if sensor in epoch.used]
        if WHEELS not in epoch.used and epoch.known_until_s[WHEELS] > epoch.stamp_s + 0.2:
            names += ["wheels"] * (WHEELS not in self._health.faulty_at(epoch.stamp_s))
        # Only where it carries the position.
        is_blind = not any(state == "tracking" for state, _ in self._states.values())
        carries = is_blind and ACCELEROMETER in epoch.used and "wheels" not in names
        return (*names, "accelerometer") if carries else tuple(names)
