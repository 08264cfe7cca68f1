"""The node's use of TF: look-ups for the pipeline, and our own transform."""

import time
from collections import deque
from collections.abc import Callable

import tf2_ros
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.transforms import SAME_STAMP_S
from gdc_vo.messages.types import TransformStamped
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.messages import transform_message
from gdc_vo.ros.node.health import Health

_POLL_S = 0.002
_REMEMBERED_BROADCASTS = 300


class _WatchedBuffer(tf2_ros.Buffer):
    """Shows each transform to a watcher on its way in."""

    def __init__(self, watch: Callable[[TransformStamped], None]) -> None:
        super().__init__()
        self._watch = watch

    def set_transform(self, transform: TransformStamped, authority: str) -> None:
        self._watch(transform)
        super().set_transform(transform, authority)

    def set_transform_static(self, transform: TransformStamped, authority: str) -> None:
        self._watch(transform)
        super().set_transform_static(transform, authority)


class Transforms:
    """The pipeline's TransformLookup on tf2. It also broadcasts the pose, and spots rivals."""

    def __init__(self, node: Node, settings: NodeSettings, health: Health) -> None:
        self._settings, self._health = settings, health
        self._child = settings.guess_frame_id or settings.frame_id
        self._sent: deque[tuple[int, int, str, float]] = deque(maxlen=_REMEMBERED_BROADCASTS)
        self._buffer = _WatchedBuffer(self._watch_for_rivals)
        self._listener = tf2_ros.TransformListener(self._buffer, node)
        self._broadcaster = tf2_ros.TransformBroadcaster(node) if settings.publish_tf else None

    def look_up(
        self, target: str, source: str, stamp_s: float | None = None, wait_s: float = 0.0
    ) -> "Array | None":
        if target == source:
            return rigid.identity()
        deadline_s = time.monotonic() + wait_s
        while (found := self._find(target, source, stamp_s)) is None:
            if time.monotonic() >= deadline_s:
                return None
            time.sleep(_POLL_S)
        return rigid.from_fields(found.transform.translation, found.transform.rotation)

    def forget_history(self) -> None:
        self._buffer.clear()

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

    def _watch_for_rivals(self, link: TransformStamped) -> None:
        ours = self._settings.publish_tf and frame_name(link.child_frame_id) == self._child
        if ours and _signature(link) not in self._sent.copy():
            self._health.warn(
                "rival",
                f"another node also publishes TF from '{link.header.frame_id}' to "
                f"'{self._child}'. A frame has one parent: turn off that publisher, or set "
                "publish_tf to false, or give wheel odometry's frame as guess_frame_id",
            )

    def _find(self, target: str, source: str, stamp_s: float | None) -> TransformStamped | None:
        if stamp_s is None:
            return self._ask(target, source, 0)
        if (found := self._ask(target, source, stamp_s)) is not None:
            return found
        # The float may have rounded the stamp to just outside what the buffer holds.
        latest = self._ask(target, source, 0)
        if latest is None or abs(stamp_seconds(latest.header.stamp) - stamp_s) <= SAME_STAMP_S:
            return latest
        return self._ask(target, source, stamp_s + SAME_STAMP_S)

    def _ask(self, target: str, source: str, stamp_s: float) -> TransformStamped | None:
        """To tf2, the time 0 means the latest."""
        stamp = Time(nanoseconds=max(0, round(stamp_s * 1e9)))
        try:
            found: TransformStamped = self._buffer.lookup_transform(target, source, stamp)
        except tf2_ros.TransformException:
            return None
        return found


def _signature(link: TransformStamped) -> tuple[int, int, str, float]:
    stamp = link.header.stamp
    return stamp.nanosec, stamp.sec, link.header.frame_id, link.transform.translation.x
