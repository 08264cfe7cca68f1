"""One camera on the robot: its tracker and its mount, and what they say of the base."""

import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.depth import depth_unit_problem
from gdc_vo.geometry.frame import Frame
from gdc_vo.notices import Notice
from gdc_vo.robot.increments import Increment, sizes, solve, to_increment
from gdc_vo.robot.sensors.mount import Mount, MountFinder
from gdc_vo.robot.sensors.rate_limit import RateLimit
from gdc_vo.robot.sensors.running_sum import RunningSum
from gdc_vo.tracking.odometry import Odometry
from gdc_vo.tracking.result import Result
from gdc_vo.tracking.settings import Settings

_NO_MASK = ("", "none")
# A tracker places each frame against its map, so most of a step's error is undone by the next
# step. That holds up to this size, in m or rad. A larger error lies along an unseen direction.
_JITTER_SHARE, _MAX_JITTER = 0.3, 0.003
# In a turn, an error along the motion of up to this share of it is the stamps' jitter.
_MAX_STAMP_SHARE, _CLEAR_TURN_RAD = 0.12, 0.02
# What fills this share of the view at such a distance may be a person. Nearer, the robot has run
# into it. It is upright: unlike a floor's, its depth changes little over a 16th of the image.
_MOVER_SHARE, _MOVER_DISTANCES_M, _MOVER_SLOPE = 0.4, (0.45, 1.6), 0.04
# The lens and the depth are never exact: a step is off by this share of its length and of its
# turn, and by this many m for each radian.
_STEP_SHARE, _TURN_ERROR_M_PER_RAD = 0.005, 0.01
_KEPT, _MAX_DELAY_S = 256, 0.5


class Hints(NamedTuple):
    """What the other sensors say of the base's motion since this camera's last frame."""

    step: "Array | None" = None
    turn_rad: "Array | None" = None
    spin_rad_per_s: "Array | None" = None


class CameraStep(NamedTuple):
    """What one frame says of the base. Steps are previous_from_current."""

    camera: str
    shown: Array = rigid.identity()
    """The step of the tracker's own pose, which also catches up after a loss."""
    measured: Array = rigid.identity()
    interval_s: float = 0.0
    """The time that `measured` took; 0 if nothing was measured."""
    drift: Array = np.zeros((6, 6))
    """The covariance of the error that stays."""
    jitter: Array = np.zeros((6, 6))
    """The covariance of the error of one frame's pose, which the next step undoes."""
    is_complete: bool = False
    """Whether the view showed the motion in every direction."""
    correction: "Array | None" = None
    """A further step of the base, which this frame has shown to be missing."""

    @property
    def increment(self) -> Increment:
        return Increment(to_increment(self.measured), self.drift + 2 * self.jitter)


class _Tie(NamedTuple):
    """The last frame before a loss, by which the motion through the loss can be had afterwards."""

    stamp_s: float
    fused_from_tracker: Array
    tracked_s: float = 0.0
    """How long a new map has been followed since."""


class MountedCamera:
    """Tracks one camera's frames, and turns their steps into the base's."""

    def __init__(self, name: str, mask: str | None, finder: MountFinder, limit: RateLimit) -> None:
        self.name, self._mask, self._finder, self.rate_limit = name, mask, finder, limit
        self.mount = Mount(rigid.BODY_FROM_OPTICAL, "")
        self.latest: Result | None = None
        self.is_catching_up = False
        """Whether the tracker's pose is making up for a loss, and so moves more than the camera."""
        self.sees_one_near_surface = False
        self._stamp_variance = _MAX_STAMP_SHARE**2
        self._surplus: float | None = None

    def restart(self, settings: Settings) -> None:
        if self._mask is not None:
            settings = replace(settings, mask="" if self._mask in _NO_MASK else self._mask)
        self.odometry, self._recovery_s = Odometry(settings), settings.recovery_s
        self.latest, self.is_catching_up = None, False
        self._tracked_mount = self.mount
        self._world_from_fused: Array | None = None
        self.forget_past()

    def forget_past(self) -> None:
        self._tie: _Tie | None = None
        self._fused_from_camera: Array | None = None
        self._sums = RunningSum(6 + 2 * 36, _KEPT)

    @property
    def end_s(self) -> float:
        """Of its last measured step."""
        return self._sums.end_s

    def sees_at(self, stamp_s: float) -> bool:
        interval_s = self.latest.interval_s if self.latest else 0.0
        return bool(interval_s) and stamp_s < self.end_s + interval_s + _MAX_DELAY_S

    def find_mount(self, frame_id: str, stamp_s: float) -> list[Notice]:
        self.mount, notices = self._finder.at(frame_id, stamp_s)
        return notices

    def track(self, frame: Frame, hints: Hints) -> tuple[Result, CameraStep]:
        before, mount = self.latest, self.mount.base_from_camera
        # A mount that has only now become known was the same all along.
        is_same = before is not None and self._tracked_mount.source == self.mount.source
        mount_before = self._tracked_mount.base_from_camera if is_same else mount
        result = self.latest = self._follow(frame, hints, mount_before)
        self._tracked_mount, camera_from_base = self.mount, rigid.invert(mount)
        shown = rigid.identity()
        if before is not None:
            shown = rigid.invert(before.world_from_camera).dot(result.world_from_camera)
        self._keep_tie(before, result)
        if not result.interval_s:
            # A frame with a pose but no step is the first of a map, or has found its place again.
            self.is_catching_up = not result.lost and self._tie is not None
            # With nothing measured, a mount that moves must not be taken for a base that does.
            return result, CameraStep(self.name, mount.dot(shown).dot(camera_from_base))
        self.is_catching_up = bool(np.abs(shown - result.motion).max() > 1e-7)
        self.sees_one_near_surface = _is_one_near_surface(frame.depth_m)
        steps = [mount_before.dot(step).dot(camera_from_base) for step in (shown, result.motion)]
        self._watch_stamps(steps[1], hints.turn_rad)
        noise = _noise(result, mount, self._stamp_variance)
        is_complete = "prior" not in result.rests_on
        step = CameraStep(self.name, steps[0], steps[1], result.interval_s, *noise, is_complete)
        return result, step

    def remember(self, stamp_s: float, step: CameraStep) -> None:
        if step.interval_s:
            if (start_s := stamp_s - step.interval_s) > self.end_s + 1e-5:
                self._sums.append(start_s, None)
            parts = to_increment(step.measured), step.drift, step.jitter * step.interval_s
            self._sums.append(stamp_s, np.concatenate(parts, axis=None))

    def read(self, start_s: float, end_s: float) -> Increment | None:
        if not (pieces := self._sums.pieces(start_s, end_s, 1e-5)):
            return None
        lengths_s, rates = pieces
        sums, jitter = lengths_s.dot(rates), rates[0, 42:] + rates[-1, 42:]
        return Increment(sums[:6], (sums[6:42] + jitter).reshape(6, 6))

    def pose_since_loss(self, blind_at_s: float) -> "Array | None":
        """Where the tracker puts the base in the filter's world, having found its place again.

        None unless all cameras were blind meanwhile, since the filter knows better otherwise.
        """
        tie, self._tie = self._tie, None
        if tie is None or self.latest is None or blind_at_s < tie.stamp_s:
            return None
        fused_from_camera = tie.fused_from_tracker.dot(self.latest.world_from_camera)
        return np.asarray(fused_from_camera.dot(rigid.invert(self.mount.base_from_camera)))

    def place(self, result: Result, fused_from_base: Array, is_fused: bool) -> Array:
        """The camera's pose in the world of its first frame, by the filter's pose of the base."""
        self._fused_from_camera = pose = fused_from_base.dot(self.mount.base_from_camera)
        if is_fused and self._world_from_fused is not None:
            return np.asarray(self._world_from_fused.dot(pose))
        self._world_from_fused = result.world_from_camera.dot(rigid.invert(pose))
        return result.world_from_camera

    def notices(self, frame: Frame, result: Result) -> list[Notice]:
        notices = list(result.warnings)
        if problem := depth_unit_problem(frame.depth_m):
            text = f"{problem}; set depth_scale (--depth-scale) to its units a metre"
            notices.insert(0, Notice("unit", text))
        if result.lost:
            text = (
                f"tracking is lost: {result.failure}. It resumes by itself when the camera sees "
                "texture within the depth's range"
            )
            notices.append(Notice("lost", text))
        return notices

    def named(self, notices: list[Notice]) -> list[Notice]:
        if not self.name:
            return notices
        return [Notice(f"{kind}: {self.name}", f"{self.name}: {text}") for kind, text in notices]

    def _follow(self, frame: Frame, hints: Hints, before: Array) -> Result:
        mount = self.mount.base_from_camera
        step, guess, rotation_guess, spin = hints.step, None, None, None
        if hints.turn_rad is not None:
            turn = cv2.Rodrigues(hints.turn_rad)[0]
            rotation_guess = before[:3, :3].T.dot(turn).dot(mount[:3, :3])
            if step is not None:
                step = rigid.compose(turn, step[:3, 3])
            elif self.latest is not None and self.latest.lost and not self.latest.interval_s:
                # So that the tracker looks for its old place in the right direction.
                step = rigid.compose(turn, np.zeros(3))
        if step is not None:
            guess = rigid.invert(before).dot(step).dot(mount)
        if hints.spin_rad_per_s is not None and np.array_equal(before, mount):
            spin = hints.spin_rad_per_s.dot(mount[:3, :3])
        return self.odometry.track(frame, guess, rotation_guess, spin_rad_per_s=spin)

    def _watch_stamps(self, step: Array, felt_rad: "Array | None") -> None:
        """A gyro shows how far the stamps really jitter. Its bias cancels from step to step."""
        before, self._surplus = self._surplus, None
        if felt_rad is not None and (squared := felt_rad.dot(felt_rad)) > _CLEAR_TURN_RAD**2:
            self._surplus = rigid.to_vector(step)[3:].dot(felt_rad) / squared
            if before is not None:
                variance = min((self._surplus - before) ** 2, _MAX_STAMP_SHARE**2)
                self._stamp_variance += (variance - self._stamp_variance) / 5

    def _keep_tie(self, before: Result | None, result: Result) -> None:
        tie = self._tie
        if tie and result.interval_s and not self.is_catching_up:
            self._tie = tie._replace(tracked_s=tie.tracked_s + result.interval_s)
        if result.interval_s or not result.lost or self._fused_from_camera is None:
            return
        # The tracker gives its old map up once it has followed a new one for `recovery_s`.
        if before and (tie.tracked_s if tie else math.inf) > self._recovery_s:
            fused_from_tracker = self._fused_from_camera.dot(rigid.invert(before.world_from_camera))
            self._tie = _Tie(before.stamp_s, fused_from_tracker)


def _noise(result: Result, mount: Array, stamp_variance: float) -> tuple[Array, Array]:
    """The drift and the jitter of the base's step, from what the tracker states of the camera's."""
    into_base, along = rigid.adjoint(mount), to_increment(result.motion)
    distance_m, angle_rad = sizes(into_base.dot(along))
    # Without the cross terms, by which an error of the depth's scale would turn the heading.
    rest, of_stamps = result.motion_covariance.copy(), np.zeros((6, 6))
    rest[:3, 3:] = rest[3:, :3] = 0
    if angle_rad > _CLEAR_TURN_RAD and "prior" not in result.rests_on:
        turn = along[3:, None]
        variance = 0.99 / (turn.T.dot(solve(rest[3:, 3:], turn)).item() + 1e-12)
        rest[3:, 3:] -= min(variance, _MAX_STAMP_SHARE**2) * turn * turn.T
        of_stamps = min(variance, stamp_variance) * along[:, None] * along
    rest, of_stamps = (into_base.dot(each).dot(into_base.T) for each in (rest, of_stamps))
    jitter = _JITTER_SHARE * solve(np.eye(6) + rest / _MAX_JITTER**2, rest)
    floor_m = _STEP_SHARE * distance_m + _TURN_ERROR_M_PER_RAD * angle_rad
    floor = np.diag([floor_m**2] * 3 + [(_STEP_SHARE * angle_rad) ** 2] * 3)
    return rest - jitter - jitter.T + floor, jitter + of_stamps / 2


def _is_one_near_surface(depth_m: Array) -> bool:
    """As a passer-by is, and a floor with far walls is not."""
    stride = max(1, len(depth_m) // 16)
    coarse = np.nan_to_num(depth_m[::stride, ::stride], posinf=0, neginf=0)
    above, below = coarse[:-1], coarse[1:]
    is_near = (below > _MOVER_DISTANCES_M[0]) & (below < _MOVER_DISTANCES_M[1])
    is_upright = np.abs(above - below) < _MOVER_SLOPE * below
    return bool(np.count_nonzero(is_near & is_upright) > _MOVER_SHARE * np.count_nonzero(below))
