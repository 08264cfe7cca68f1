"""The one way from a robot's frames, transforms and IMU samples to the pose of its base."""

from typing import NamedTuple

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.depth import depth_unit_problem
from gdc_vo.geometry.frame import Frame
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.notices import Notice
from gdc_vo.robot.base import Base, BaseState
from gdc_vo.robot.imu import MountedImu
from gdc_vo.robot.mount import Mount, MountFinder
from gdc_vo.robot.rate_limit import RateLimit
from gdc_vo.robot.settings import ONLY_CAMERA as ONLY_CAMERA
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.robot.wheels import Wheels
from gdc_vo.tracking.odometry import Odometry
from gdc_vo.tracking.result import Result
from gdc_vo.tracking.settings import Settings

# After a longer gap in the stream, catching up with the motion would be a jump.
MAX_GAP_S = 2.0


class Estimate(NamedTuple):
    """Where the robot was when a frame was taken."""

    base: BaseState
    camera: str
    """The name of the camera that took the frame."""
    result: Result
    """What the tracker said of that camera."""
    base_from_camera: Array
    guess_from_base: "Array | None"
    """What the wheels said, if anything."""
    world_from_camera: Array
    """The camera's pose by all sensors, where the world is its first frame. It is never planar."""
    in_order: bool = True
    """False if another camera's frame with this stamp or a later one came first. The frame has
    counted towards the pose, but `base` must not be published, since stamps never go back."""
    lost: bool = False
    """Whether no camera is tracking."""
    rests_on: tuple[str, ...] = ()
    """The cameras and other sensors that moved the pose lately."""
    previous_from_base: Array = rigid.identity()
    """The base's step since the last estimate that was in order."""
    interval_s: float = 0.0
    """The time that this step took."""
    travelled_m: float = 0.0


class CameraState(NamedTuple):
    """How one camera is doing, for diagnostics."""

    state: str
    """One of "waiting", "tracking", "lost", "silent", "outvoted" or "wrong mount"."""
    latest: Result | None


class Step(NamedTuple):
    """All that came of one frame."""

    estimate: Estimate | None
    """None if the frame was not tracked: it was not due, or a notice says why."""
    notices: tuple[Notice, ...]


class _Moment(NamedTuple):
    """What was known of the robot when a frame was taken."""

    stamp_s: float
    mount: Mount
    guess_from_base: "Array | None"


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
        self._mount = MountFinder(transforms, settings.frame_id, settings.add_optical_rotation)
        self._wheels = Wheels(transforms, settings)
        self._imu = MountedImu(transforms, settings.frame_id)
        self._before: _Moment | None = None
        names = settings.camera_names
        self._rate_limits = {name: RateLimit(settings.max_update_rate) for name in names}
        self._states = dict.fromkeys(names, CameraState("waiting", None))
        self.reset()

    def reset(self) -> None:
        """Goes back to `initial_pose`, with a new tracker."""
        x, y, z, roll, pitch, yaw = self.settings.initial_pose
        rotation = rigid.from_euler(roll, pitch, yaw)[:3, :3]
        self._start_at(rigid.compose(rotation, np.array([x, y, z])))
        self._started = False

    def set_pose(self, odom_from_base: Array) -> None:
        """Goes on from this pose. The trackers keep their maps."""
        self._base.odom_from_base, self._started = odom_from_base, True

    def is_due(self, stamp_s: float, camera: str = ONLY_CAMERA) -> bool:
        """Whether `max_update_rate` lets this frame through. Ask before decoding it."""
        return self._rate_limits[camera].allows(stamp_s)

    def camera_states(self) -> dict[str, CameraState]:
        """It may be called from any thread."""
        return dict(self._states)

    def restart(self) -> None:
        """Goes on from the present pose, with a new tracker that has `tracker_settings`."""
        self._start_at(self._base.odom_from_base)

    def add_imu(self, samples: ImuSamples) -> None:
        if self.settings.use_imu:
            self._imu.add(samples)

    def track(self, frame: Frame, frame_id: str, camera: str = ONLY_CAMERA) -> Step:
        """Takes a frame from the camera of that name, whose optical frame in TF is `frame_id`."""
        if camera not in self._states:
            raise InputError(f"there is no camera called {camera!r}")
        if not self.is_due(frame.stamp_s, camera):
            return Step(None, ())
        self._rate_limits[camera].count(frame.stamp_s)
        notices = _depth_notices(frame)
        if not self._started:
            notices += self._start(frame.stamp_s)
            if not self._started:
                return Step(None, tuple(notices))
        notices += self._handle_break(frame.stamp_s)

        mount, of_mount = self._mount.at(frame_id, frame.stamp_s)
        guess_from_base, of_wheels = self._wheels.at(frame.stamp_s)
        now = _Moment(frame.stamp_s, mount, guess_from_base)
        before, self._before = self._before or now, now
        turn, of_imu = self._imu.turn(before.stamp_s, now.stamp_s)

        estimate = self._estimate(frame, camera, before, now, turn)
        notices += [*of_mount, *of_wheels, *of_imu, *_tracker_notices(estimate.result)]
        return Step(estimate, tuple(dict.fromkeys(notices)))

    def landmarks_m(self, latest: Estimate) -> Array:
        """The local map as (N, 3), in the odometry frame."""
        odom_from_camera = latest.base.odom_from_base @ latest.base_from_camera
        odom_from_world = odom_from_camera @ rigid.invert(latest.result.world_from_camera)
        return rigid.apply(odom_from_world, self._odometry.landmarks_m())

    @property
    def stage_seconds(self) -> dict[str, float]:
        """The tracker's CPU time since its start, by stage."""
        return self._odometry.stage_seconds

    def _start_at(self, odom_from_base: Array) -> None:
        self._odometry = Odometry(self.tracker_settings)
        self._base = Base(odom_from_base, self.settings.planar)
        self._before = None

    def _start(self, stamp_s: float) -> list[Notice]:
        """Levels the first pose by gravity, or waits for that if it was asked to."""
        up, notices = self._imu.up(stamp_s)
        if up is not None:
            self._base.level(up)
        elif self.settings.wait_imu_to_init:
            text = "waiting for gravity on the imu topic, as wait_imu_to_init asks"
            return [*notices, Notice("imu wait", text)]
        self._started = True
        return notices

    def _handle_break(self, stamp_s: float) -> list[Notice]:
        interval_s = stamp_s - self._before.stamp_s if self._before else 0.0
        if interval_s < 0:
            self._transforms.forget_history()
            self.restart()
            text = f"the stamps stepped back by {-interval_s:.1f} s; going on from the held pose"
            return [Notice("clock", text)]
        if interval_s > self._max_gap_s:
            self._odometry.restart()
            return [Notice("gap", f"no frames for {interval_s:.1f} s; going on from the held pose")]
        return []

    def _estimate(
        self, frame: Frame, camera: str, before: _Moment, now: _Moment, turn: "Array | None"
    ) -> Estimate:
        mount = now.mount.base_from_camera
        # A mount that has only now become known was the same all along.
        same_source = before.mount.source == now.mount.source
        mount_before = before.mount.base_from_camera if same_source else mount
        guess = None
        if before.guess_from_base is not None and now.guess_from_base is not None:
            guess_from_previous = before.guess_from_base @ mount_before
            guess = rigid.invert(guess_from_previous) @ now.guess_from_base @ mount
        rotation_guess = None if turn is None else mount[:3, :3].T @ turn @ mount[:3, :3]

        result = self._odometry.track(frame, guess, rotation_guess)
        # With nothing measured, a mount that moves must not be taken for a base that does.
        unmeasured = guess is None and not result.interval_s
        base = self._base.advance(result, mount if unmeasured else mount_before, mount)
        self._states[camera] = CameraState("lost" if result.lost else "tracking", result)
        return Estimate(
            base,
            camera,
            result,
            mount,
            now.guess_from_base,
            result.world_from_camera,
            lost=result.lost,
        )


def _depth_notices(frame: Frame) -> list[Notice]:
    if problem := depth_unit_problem(frame.depth_m):
        return [Notice("unit", f"{problem}; set depth_scale (--depth-scale) to its units a metre")]
    return []


def _tracker_notices(result: Result) -> list[Notice]:
    if not result.lost:
        return list(result.warnings)
    text = (
        f"tracking is lost: {result.failure}. It resumes by itself when the camera sees texture "
        "within the depth's range"
    )
    return [*result.warnings, Notice("lost", text)]
