"""Where a camera sits on the base."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.notices import Notice

NO_MOUNT = "no mount"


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
        self, transforms: TransformLookup, base_frame: str, add_optical_rotation: bool
    ) -> None:
        self._transforms, self._base_frame = transforms, base_frame
        self._add_optical_rotation = add_optical_rotation
        self._last_found: Mount | None = None
        self._said: Notice | None = None

    def at(self, camera_frame: str, stamp_s: float) -> tuple[Mount, list[Notice]]:
        found = self._transforms.look_up(self._base_frame, camera_frame, stamp_s)
        if found is None:
            found = self._transforms.look_up(self._base_frame, camera_frame)
        if found is not None:
            if self._add_optical_rotation:
                found = found @ rigid.BODY_FROM_OPTICAL
            if not self._is_only_assumed(found):
                self._last_found = Mount(found, camera_frame)
        mount = self._last_found
        if mount is None or mount.source != camera_frame:
            return Mount(rigid.BODY_FROM_OPTICAL, ""), self._once(
                NO_MOUNT,
                f"no TF from '{self._base_frame}' to '{camera_frame}'; assuming a forward-looking "
                "camera at the base. Publish the camera's mount, with static_transform_publisher "
                "or in the URDF",
            )
        _, y_up, z_up = mount.base_from_camera[2, :3]
        if not self._add_optical_rotation and abs(y_up) < 0.3 and z_up > 0.5:
            return mount, self._once(
                "optical rotation",
                f"'{camera_frame}' has z up, so unless the camera looks at the ceiling, its mount "
                "lacks the optical rotation (z forward, y down). Add that to TF, or set "
                "add_optical_rotation",
            )
        return mount, []

    def _is_only_assumed(self, base_from_camera: Array) -> bool:
        """If it counted as known, the real mount would later be taken for a camera that moved."""
        if np.abs(base_from_camera - rigid.BODY_FROM_OPTICAL).max() > 1e-9:
            return False
        marker = assumed_mount_frame(self._base_frame)
        return self._transforms.look_up(self._base_frame, marker) is not None

    def _once(self, kind: str, text: str) -> list[Notice]:
        said, self._said = self._said, Notice(kind, text)
        return [] if said == self._said else [self._said]
