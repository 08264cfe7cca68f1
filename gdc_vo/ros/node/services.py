"""The node's services, and the topic that sets its pose."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_srvs.srv import Empty

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import frame_name

# Further than any robot drives, and still resolved to a micrometre.
_MAX_DISTANCE_M = 1e9


class Controls(Protocol):
    """What users may ask of the running node."""

    def reset(self, odom_from_base: "Array | None" = None) -> None: ...

    def pause(self) -> None: ...

    def resume(self) -> None: ...


class Services:
    """Checks each request, and passes it on to the controls."""

    def __init__(self, node: Node, controls: Controls, odom_frame: str) -> None:
        self._controls, self._odom_frame = controls, odom_frame
        self._warn = node.get_logger().warning
        actions = {"reset": controls.reset, "pause": controls.pause, "resume": controls.resume}
        for name, action in actions.items():
            node.create_service(Empty, f"~/{name}_odom", partial(self._serve, action))
        node.create_subscription(PoseWithCovarianceStamped, "~/set_pose", self._set_pose, 10)
        try:
            from rtabmap_msgs.srv import ResetPose  # type: ignore[import-not-found]
        except ImportError:
            return
        node.create_service(ResetPose, "~/reset_odom_to_pose", self._reset_to_pose)

    def _set_pose(self, message: PoseWithCovarianceStamped) -> None:
        if frame_name(message.header.frame_id) in ("", self._odom_frame):
            pose = message.pose.pose
            self._go_to(rigid.from_fields(pose.position, pose.orientation))
        else:
            self._warn(
                f"ignoring a pose in '{message.header.frame_id}' on set_pose; give it in "
                f"'{self._odom_frame}'"
            )

    def _reset_to_pose(self, request: Any, response: Any) -> Any:
        position_m = np.array([request.x, request.y, request.z])
        angles_rad = request.roll, request.pitch, request.yaw
        finite = np.isfinite(angles_rad).all()
        self._go_to(
            rigid.compose(rigid.from_euler(*angles_rad)[:3, :3], position_m) if finite else None
        )
        return response

    def _go_to(self, odom_from_base: "Array | None") -> None:
        if odom_from_base is not None and np.abs(odom_from_base).max() < _MAX_DISTANCE_M:
            self._attempt(partial(self._controls.reset, odom_from_base))
        else:
            self._warn(
                "ignoring a request to set the pose; its numbers must be finite, and a quaternion "
                "must have the length 1"
            )

    def _serve(self, action: Callable[[], None], _request: Any, response: Any) -> Any:
        self._attempt(action)
        return response

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self._warn(f"ignoring a request to start anew: {error}")
