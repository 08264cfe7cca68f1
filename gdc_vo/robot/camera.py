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
from gdc_vo.robot.fusion.timeline import Sighting
from gdc_vo.robot.mount import Mount, MountFinder
from gdc_vo.robot.rate_limit import RateLimit
from gdc_vo.robot.travel import Travel, to_travel
from gdc_vo.tracking.odometry import Odometry
from gdc_vo.tracking.result import Result
from gdc_vo.tracking.settings import Settings

_NO_MASK = ("", "none")


class BaseHints(NamedTuple):
    """What the other sensors say of the base's motion since this camera's last frame."""

    step: "Array | None" = None
    turn_rad: "Array | None" = None
    spin_rad_per_s: "Array | None" = None


class _Tie(NamedTuple):
    """The last frame before a loss, by which the motion through the loss can be had afterwards."""

    stamp_s: float
    fused_from_tracker: Array


class MountedCamera:
    """Tracks one camera's frames, and turns their steps into the base's."""

    def __init__(self, name: str, mask: str | None, finder: MountFinder, limit: RateLimit) -> None:
        self.name, self._mask, self._finder, self.rate_limit = name, mask, finder, limit
        self.mount = Mount(rigid.BODY_FROM_OPTICAL, "")
        self.latest: Result | None = None
        self.is_catching_up = False
        """Whether the tracker's pose is making up for a loss, and so moves more than the camera."""

    def restart(self, settings: Settings) -> None:
        if self._mask is not None:
            settings = replace(settings, mask="" if self._mask in _NO_MASK else self._mask)
        self.odometry, self._recovery_s = Odometry(settings), settings.recovery_s
        self.latest, self.is_catching_up = None, False
        self._mount_before = self.mount.base_from_camera
        self._world_from_fused: Array | None = None
        self.forget_fused_poses()

    def forget_fused_poses(self) -> None:
        self._tie: _Tie | None = None
        self._fused_from_camera: Array | None = None

    def find_mount(self, frame_id: str, stamp_s: float) -> list[Notice]:
        before, (self.mount, notices) = self.mount, self._finder.at(frame_id, stamp_s)
        # A mount that has only now become known was the same all along.
        same = self.latest is not None and before.source == self.mount.source
        self._mount_before = (before if same else self.mount).base_from_camera
        return notices

    def track(self, frame: Frame, hints: BaseHints) -> tuple[Result, Sighting]:
        before, mount = self.latest, self.mount.base_from_camera
        result = self.latest = self._follow(frame, hints)
        camera_from_base, shown = rigid.invert(mount), rigid.identity()
        if before is not None:
            shown = rigid.invert(before.world_from_camera).dot(result.world_from_camera)
        if not result.interval_s:
            self._note_loss(before, result)
            # With nothing measured, a mount that moves must not be taken for a base that does.
            shown = mount.dot(shown).dot(camera_from_base)
            return result, Sighting(self.name, frame.stamp_s, rigid.identity(), None, 0.0, shown)
        step = self._mount_before.dot(result.motion).dot(camera_from_base)
        self.is_catching_up = bool(np.abs(shown - result.motion).max() > 1e-7)
        shown = self._mount_before.dot(shown).dot(camera_from_base)
        into_base = rigid.adjoint(mount)
        travel = Travel(to_travel(step), into_base.dot(result.motion_covariance).dot(into_base.T))
        return result, Sighting(self.name, frame.stamp_s, step, travel, result.interval_s, shown)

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

    def _follow(self, frame: Frame, hints: BaseHints) -> Result:
        before, mount = self._mount_before, self.mount.base_from_camera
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

    def _note_loss(self, before: Result | None, result: Result) -> None:
        # A frame with a pose but no step is the first of a map, or has found the old place again.
        self.is_catching_up = not result.lost and self._tie is not None
        if before is None or self._fused_from_camera is None or not result.lost:
            return
        loss_s = result.stamp_s - self._tie.stamp_s if self._tie else math.inf
        if loss_s > self._recovery_s and (before.interval_s or not before.lost):
            fused_from_tracker = self._fused_from_camera.dot(rigid.invert(before.world_from_camera))
            self._tie = _Tie(before.stamp_s, fused_from_tracker)
