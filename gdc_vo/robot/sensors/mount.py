"""Where a camera sits on the base."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.notices import Notice

NO_MOUNT = "no mount"
# A mount that has not moved in so long is not waited for, until it does.
_FIXED_AFTER_S = 2.0
_PUBLISH = "Publish the camera's mount, with static_transform_publisher or in the URDF"
_OF_GAZEBO = (
    "This looks like Gazebo's own name for a sensor: set the sensor's gz_frame_id and "
    "optical_frame_id to an optical frame of your URDF"
)


def assumed_mount_frame(base_frame: str) -> str:
    """The frame that the launch file hangs a bare camera on, to show that it only assumes so."""
    return f"{base_frame}_assumed_mount"


class Mount(NamedTuple):
    """A camera's place on the base at one moment."""

    base_from_camera: Array
    source: str
    """The TF frame that it was looked up for, or "" if it is only assumed."""


class MountFinder:
    """Looks one camera's mount up, and says once what is wrong with it."""

    def __init__(
        self,
        transforms: TransformLookup,
        base_frame: str,
        add_optical_rotation: bool,
        wait_s: float = 0.0,
    ) -> None:
        self._transforms, self._base_frame = transforms, base_frame
        self._add_optical_rotation, self._wait_s = add_optical_rotation, wait_s
        self._last_found: Mount | None = None
        self._said: Notice | None = None
        self._first: tuple[float, Array] | None = None
        self._has_moved = False
        self._stale: Array | None = None

    def at(self, camera_frame: str, stamp_s: float) -> tuple[Mount, list[Notice]]:
        found = self._transforms.look_up(self._base_frame, camera_frame, stamp_s)
        if found is None:
            found = self._await(camera_frame, stamp_s)
        else:
            self._stale = None
        if found is not None:
            self._first = self._first or (stamp_s, found)
            self._has_moved = self._has_moved or _differ(found, self._first[1])
            if self._add_optical_rotation:
                found = found @ rigid.BODY_FROM_OPTICAL
            if not self._is_only_assumed(found):
                self._last_found = Mount(found, camera_frame)
        mount = self._last_found
        if mount is None or mount.source != camera_frame:
            return Mount(rigid.BODY_FROM_OPTICAL, ""), self._once(
                NO_MOUNT,
                f"no TF from '{self._base_frame}' to '{camera_frame}'; assuming a forward-looking "
                f"camera at the base. {_OF_GAZEBO if _is_gazebos(camera_frame) else _PUBLISH}",
            )
        x_up, y_up, z_up = mount.base_from_camera[2, :3]
        # Turned twice, an upright camera seems to lie on its side.
        if self._add_optical_rotation and x_up > 0.7:
            return mount, self._once(
                "optical rotation",
                f"'{camera_frame}' has y down, so unless the camera lies on its side, it is an "
                "optical frame already. Set add_optical_rotation to false",
            )
        if not self._add_optical_rotation and abs(y_up) < 0.3 and z_up > 0.5:
            return mount, self._once(
                "optical rotation",
                f"'{camera_frame}' has z up, so unless the camera looks at the ceiling, its mount "
                "lacks the optical rotation (z forward, y down). Add that to TF, or set "
                "add_optical_rotation",
            )
        if self._has_moved and self._stale is not None:
            text = (
                f"the TF from '{self._base_frame}' to '{camera_frame}' moves, but does not reach "
                "the image's stamp, so the latest is used. Publish it more often, or raise "
                "wait_for_transform"
            )
            return mount, [Notice("late mount", text)]
        return mount, []

    def _await(self, camera_frame: str, stamp_s: float) -> "Array | None":
        """For a mount that is on /tf, and may move. Failing that, the latest will have to do."""
        latest = self._transforms.look_up(self._base_frame, camera_frame)
        if latest is None:
            return None
        first_s, first = self._first or (stamp_s, latest)
        is_fixed = stamp_s - first_s > _FIXED_AFTER_S and not _differ(latest, first)
        has_stopped = self._stale is not None and not _differ(latest, self._stale)
        if (is_fixed and not self._has_moved) or has_stopped:
            return latest
        found = self._transforms.look_up(self._base_frame, camera_frame, stamp_s, self._wait_s)
        self._stale = latest if found is None else None
        return latest if found is None else found

    def _is_only_assumed(self, base_from_camera: Array) -> bool:
        """If it counted as known, the real mount would later be taken for a camera that moved."""
        if np.abs(base_from_camera - rigid.BODY_FROM_OPTICAL).max() > 1e-9:
            return False
        marker = assumed_mount_frame(self._base_frame)
        return self._transforms.look_up(self._base_frame, marker) is not None

    def _once(self, kind: str, text: str) -> list[Notice]:
        said, self._said = self._said, Notice(kind, text)
        return [] if said == self._said else [self._said]


def _differ(first: Array, second: Array) -> bool:
    return bool(np.abs(first - second).max() > 1e-6)


def _is_gazebos(frame: str) -> bool:
    """It joins the names of the model, the link and the sensor."""
    return frame.replace("::", "/").count("/") >= 2
