"""The node's use of TF: the camera's mount, wheel odometry, and our own transform."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import tf2_ros
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import frame_name
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.messages import transform_message
from gdc_vo.ros.node.health import Health

_POLL_S = 0.002
_REMEMBERED_BROADCASTS = 300


class _WatchedBuffer(tf2_ros.Buffer):
    def __init__(self, watch: Callable[[Any], None]) -> None:
        super().__init__()
        self._watch = watch

    def set_transform(self, transform: Any, authority: str) -> None:
        self._watch(transform)
        super().set_transform(transform, authority)

    def set_transform_static(self, transform: Any, authority: str) -> None:
        self._watch(transform)
        super().set_transform_static(transform, authority)


class Transforms:
    def __init__(self, node: Node, settings: NodeSettings, health: Health) -> None:
        self._node, self._settings, self._health = node, settings, health
        self._child = settings.guess_frame_id or settings.frame_id
        self._sent: deque[tuple[Any, ...]] = deque(maxlen=_REMEMBERED_BROADCASTS)
        self._mounts: dict[str, Array] = {}
        self._mount_said = ""
        self._wheels_were_missing = False
        self.buffer = _WatchedBuffer(self._watch_for_rivals)
        self._listener = tf2_ros.TransformListener(self.buffer, node)
        self._broadcaster = tf2_ros.TransformBroadcaster(node) if settings.publish_tf else None

    def look_up(self, target: str, source: str, stamp: Any = None) -> "Array | None":
        """target_from_source at the stamp, or the latest."""
        if target == source:
            return rigid.identity()
        try:
            found = self.buffer.lookup_transform(
                target, source, Time.from_msg(stamp) if stamp else Time()
            )
        except tf2_ros.TransformException:
            return None
        return rigid.from_fields(found.transform.translation, found.transform.rotation)

    def mount(self, camera_frame: str, stamp: Any) -> tuple[Array, bool]:
        """base_from_camera, and whether TF gave it."""
        base = self._settings.frame_id
        mount = self.look_up(base, camera_frame, stamp)
        if mount is None:
            mount = self.look_up(base, camera_frame)
        if mount is None:
            mount = self._mounts.get(camera_frame)
        if mount is None:
            self._say_once(
                f"no TF from '{base}' to '{camera_frame}'; assuming a forward-looking camera at "
                "the "
                "base. Publish the camera's mount, with static_transform_publisher or in the URDF"
            )
            return rigid.BODY_FROM_OPTICAL, False
        self._mounts = {camera_frame: mount}
        if self._settings.add_optical_rotation:
            return mount @ rigid.BODY_FROM_OPTICAL, True
        if abs(mount[2, 1]) < 0.3 and mount[2, 2] > 0.5:
            self._say_once(
                f"'{camera_frame}' has z up, so unless the camera looks at the ceiling, its mount "
                "lacks the optical rotation (z forward, y down). Add that to TF, or set "
                "add_optical_rotation"
            )
        return mount, True

    def wheel_pose(self, stamp: Any) -> "Array | None":
        """guess_from_base. Once it has gone missing, frames do not wait for it."""
        guess, base = self._settings.guess_frame_id, self._settings.frame_id
        if not guess:
            return None
        known = self.look_up(guess, base) is not None
        patient = known or not self._wheels_were_missing
        deadline_s = time.monotonic() + self._settings.wait_for_transform * patient
        while (pose := self.look_up(guess, base, stamp)) is None and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)
        self._wheels_were_missing = pose is None
        if pose is None:
            self._health.warn(
                "guess",
                f"no TF from '{guess}' to '{base}' at the image's stamp; going on without wheel "
                "odometry. Check guess_frame_id, or raise wait_for_transform",
            )
        return pose

    def broadcast(
        self, header: Header, odom_from_base: Array, guess_from_base: "Array | None"
    ) -> None:
        """With wheel odometry, we own the link above it, so that the base keeps one parent."""
        if self._broadcaster is None:
            return
        odom_from_child = odom_from_base
        if self._settings.guess_frame_id:
            if guess_from_base is None:
                guess_from_base = self.look_up(self._child, self._settings.frame_id)
            if guess_from_base is None:
                return
            odom_from_child = odom_from_base @ rigid.invert(guess_from_base)
        message = transform_message(header, self._child, odom_from_child)
        self._sent.append(_signature(message))
        self._broadcaster.sendTransform(message)

    def _watch_for_rivals(self, link: Any) -> None:
        ours = self._settings.publish_tf and frame_name(link.child_frame_id) == self._child
        if ours and _signature(link) not in self._sent.copy():
            self._health.warn(
                "rival",
                f"another node also publishes TF from '{link.header.frame_id}' to "
                f"'{self._child}'. A "
                "frame has one parent: turn off that publisher, or set publish_tf to false, or "
                "give "
                "wheel odometry's frame as guess_frame_id",
            )

    def _say_once(self, text: str) -> None:
        if text != self._mount_said:
            self._mount_said = text
            self._node.get_logger().warning(text)


def _signature(link: Any) -> tuple[Any, ...]:
    stamp = link.header.stamp
    return stamp.nanosec, stamp.sec, link.header.frame_id, link.transform.translation.x
