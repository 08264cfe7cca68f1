"""A topic's serialised messages, by a raw subscription for as long as that one works.

Lyrical's rmw_fastrtps_cpp sends a message with a uint8[] in it, such as an image, on a channel that
its serialised take never reads. A silent driver looks just the same from here, so an ordinary
subscription is tried beside the raw one, and takes over only if it alone gets messages.
"""

import math
import time
from collections import deque
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message

from gdc_vo.ros.node.receiving.polling import subscribe

_SUSPECT_AFTER_S = 1.0
# Time for a message that the ordinary subscription has to reach the raw one too.
_HEAD_START_S = 0.7


class _Trial:
    """An ordinary subscription that only notes when it first got something."""

    def __init__(self, node: Node, kind: type, topic: str, profile: QoSProfile) -> None:
        self._heard_at_s = math.inf
        shallow = QoSProfile(
            depth=1, reliability=profile.reliability, durability=profile.durability
        )
        self.polled = subscribe(node, kind, topic, self._hear, shallow, raw=False)

    def has_won(self) -> bool:
        if self._heard_at_s == math.inf:
            self.polled.poll()
        return time.monotonic() - self._heard_at_s > _HEAD_START_S

    def _hear(self, _message: Any) -> None:
        self._heard_at_s = min(self._heard_at_s, time.monotonic())


class Inbox:
    """Keeps the last `profile.depth` messages until some thread takes them."""

    def __init__(self, node: Node, kind: type, topic: str, profile: QoSProfile) -> None:
        self._node, self._topic, self._terms = node, topic, (kind, topic, profile)
        self._latched = profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        self._waiting = deque[bytes](maxlen=profile.depth)
        self._polled = subscribe(node, kind, topic, self._keep, profile, raw=True)
        self._has_heard, self._silent_since_s = False, time.monotonic()
        self._trial: _Trial | None = None

    @property
    def subscription(self) -> Any:
        return self._polled.subscription

    def take(self) -> list[bytes]:
        """What has come since the last call."""
        self._polled.poll()
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def check(self) -> None:
        """Call it a few times a second, from the executor's thread."""
        if not self._seems_deaf():
            self._end_trial()
        elif self._trial is None:
            self._trial = _Trial(self._node, *self._terms)
        elif self._trial.has_won():
            kind, topic, profile = self._terms
            self.close()
            self._polled = subscribe(self._node, kind, topic, self._keep_plain, profile, raw=False)
            self._node.get_logger().info(
                f"this middleware gives no serialised messages on {topic}; taking them in the "
                "ordinary way, which costs more CPU"
            )

    def close(self) -> None:
        self._end_trial()
        self._node.destroy_subscription(self.subscription)

    def _keep(self, message: bytes) -> None:
        self._waiting.append(message)
        self._has_heard, self._silent_since_s = True, time.monotonic()

    def _keep_plain(self, message: Any) -> None:
        self._keep(serialize_message(message))

    def _seems_deaf(self) -> bool:
        def is_silent() -> bool:
            return time.monotonic() - self._silent_since_s > _SUSPECT_AFTER_S

        if not self.subscription.raw or (self._latched and self._has_heard) or not is_silent():
            return False
        if self._node.count_publishers(self._topic):
            self._polled.poll()
        else:
            self._silent_since_s = time.monotonic()
        return is_silent()

    def _end_trial(self) -> None:
        if self._trial:
            self._node.destroy_subscription(self._trial.polled.subscription)
            self._trial = None
