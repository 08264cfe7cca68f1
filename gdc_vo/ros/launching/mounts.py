"""Where a camera sits on the base: as the user says, or as assumed for a bare camera."""

import math

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array


def read_mount(argument: str, text: str, root_is_optical: bool) -> Array:
    """base_from_root, from "x y z roll pitch yaw" of a camera body whose x axis looks forward."""
    try:
        numbers = [float(word) for word in text.strip("[]").replace(",", " ").split()]
    except ValueError:
        numbers = []
    if len(numbers) != 6 or not all(map(math.isfinite, numbers)):
        raise InputError(f"{argument} is {text!r}; it must be 'x y z roll pitch yaw', or none")
    if max(map(abs, numbers[3:])) > math.tau:
        raise InputError(f"{argument} is {text!r}; its angles must be in radians, not degrees")
    rotation = rigid.from_euler(*numbers[3:])[:3, :3]
    base_from_body = rigid.compose(rotation, np.array(numbers[:3]))
    return base_from_body @ rigid.BODY_FROM_OPTICAL if root_is_optical else base_from_body


class BareCamera:
    """Follows the links that others publish on TF, to tell a bare camera from one on a robot."""

    def __init__(self, base_frame: str, odom_frame: str, root_frame: str) -> None:
        self._base, self._odom, self._root = base_frame, odom_frame, root_frame
        self._links: dict[str, tuple[str, Array]] = {}

    def hear(self, parent: str, child: str, parent_from_child: Array) -> None:
        self._links[child] = parent, parent_from_child

    @property
    def mounted(self) -> bool:
        return self._root in self._links or self._root == self._base

    @property
    def base_is_described(self) -> bool:
        """Whether TF has more of the base than our odometry, as it has on any robot."""
        return any(
            parent == self._base or (child == self._base and parent != self._odom)
            for child, (parent, _) in self._links.items()
        )

    def assumed_mount(self, image_frame: str, is_optical: bool) -> "Array | None":
        """base_from_root, or None until the driver's links lead from the image to the root.

        It puts the image's frame where the node assumes it without TF, so the pose does not jump.
        """
        frame, frame_from_image = image_frame, rigid.identity()
        # No way up is longer than this, unless the links form a loop.
        for _ in range(len(self._links) + 1):
            if frame == self._root:
                base_from_image = rigid.BODY_FROM_OPTICAL if is_optical else rigid.identity()
                base_from_root: Array = base_from_image @ rigid.invert(frame_from_image)
                return base_from_root
            if frame not in self._links:
                break
            frame, parent_from_child = self._links[frame]
            frame_from_image = parent_from_child @ frame_from_image
        return None
