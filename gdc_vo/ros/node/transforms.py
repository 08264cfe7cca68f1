"""The node's use of TF: look-ups for the pipeline, and our own transform."""

import re
import time
from collections import deque

import tf2_ros
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.messages.transforms import SAME_STAMP_S
from gdc_vo.messages.types import TransformStamped
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.messages import transform_message
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.receiving.inbox import Inbox
from gdc_vo.ros.node.receiving.links import REMEMBERED_MESSAGES, LinkFilter

_POLL_S = 0.002
_REMEMBERED_BROADCASTS = 1000
_AUTHORITY = "default_authority"


class Transforms:
    """The pipeline's TransformLookup on tf2. It also broadcasts the pose, and spots rivals.

    It fills tf2's buffer itself, because tf2's listener works on every joint of the robot. Use it
    from one thread at a time.
    """

    def __init__(self, node: Node, settings: NodeSettings, health: Health) -> None:
        self._settings, self._health = settings, health
        self._child = settings.guess_frame_id or settings.frame_id
        self._sent: deque[tuple[int, int, str, float]] = deque(maxlen=_REMEMBERED_BROADCASTS)
        self._buffer = tf2_ros.Buffer()
        self._links = LinkFilter([self._child] if settings.publish_tf else [])
        self._static_children: set[str] = set()
        self._static_rival = ""
        self._fixed: dict[tuple[str, str], Array] = {}
        resolve = node.resolve_topic_name
        self._moving = Inbox(node, TFMessage, resolve("/tf"), QoSProfile(depth=REMEMBERED_MESSAGES))
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._static = Inbox(node, TFMessage, resolve("/tf_static"), latched)
        self._broadcaster = tf2_ros.TransformBroadcaster(node) if settings.publish_tf else None

    def receive(self) -> bool:
        """Takes in what has come since the last call, and says whether any of it was needed."""
        needed = False
        for message in self._static.take():
            links, past = self._links.static(message)
            for link in links:
                if self._is_rival(link):
                    self._static_rival = link.header.frame_id
                self._buffer.set_transform_static(link, _AUTHORITY)
                self._static_children.add(link.child_frame_id)
            self._fixed.clear()
            self._store(past)
            needed = True
        for message in self._moving.take():
            if links := self._links.moving(message):
                self._store(links)
                needed = True
        return needed

    def check(self) -> None:
        """Call it a few times a second, from the executor's thread."""
        self._moving.check()
        self._static.check()
        if parent := self._static_rival:  # It is sent only once, but it lasts.
            self._health.warn("rival", self._advice_on_rival(parent, is_static=True))

    def look_up(
        self, target: str, source: str, stamp_s: float | None = None, wait_s: float = 0.0
    ) -> "Array | None":
        if target == source:
            return rigid.identity()
        if (target, source) in self._fixed:
            return self._fixed[target, source].copy()
        self._store(self._links.ask(target, source))
        deadline_s = time.monotonic() + wait_s
        found = self._find(target, source, stamp_s)
        while found is None and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)
            if self.receive():
                found = self._find(target, source, stamp_s)
        if found is None:
            return None
        pose = rigid.from_fields(found.transform.translation, found.transform.rotation)
        if pose is not None and self._links.between(target, source) <= self._static_children:
            self._fixed[target, source] = pose.copy()
        return pose

    def newest_stamp_s(self, target: str, source: str) -> float | None:
        self._store(self._links.ask(target, source))
        latest = self._ask(target, source, 0)
        # To tf2, a chain of static links has the stamp 0.
        return (stamp_seconds(latest.header.stamp) or None) if latest else None

    def forget_history(self) -> None:
        self._buffer.clear()
        self._links.forget_history()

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
        self._sent.appendleft(_signature(message))
        self._broadcaster.sendTransform(message)

    def _store(self, links: list[TransformStamped]) -> None:
        for link in links:
            if self._is_rival(link):
                self._health.warn("rival", self._advice_on_rival(link.header.frame_id, False))
            self._buffer.set_transform(link, _AUTHORITY)
            if link.child_frame_id in self._static_children:
                self._static_children.remove(link.child_frame_id)
                self._fixed.clear()

    def _is_rival(self, link: TransformStamped) -> bool:
        ours = self._settings.publish_tf and link.child_frame_id == self._child
        return ours and _signature(link) not in self._sent

    def _advice_on_rival(self, parent: str, is_static: bool) -> str:
        is_of_robot = is_static and not re.search("odom|map|world", parent)
        remedy = (
            f"set frame_id:={parent}, which is the robot's root"
            if is_of_robot and self._child == self._settings.frame_id
            else "turn off that publisher, or set publish_tf to false. If it is the wheels' "
            "driver, turn its TF off and give its topic as wheel_topic"
        )
        return (
            f"another node also publishes TF from '{parent}' to '{self._child}'. A frame has one "
            f"parent: {remedy}"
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
