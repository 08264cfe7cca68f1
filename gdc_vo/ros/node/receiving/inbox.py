"""A topic's serialised messages, by a raw subscription for as long as that one works.

Lyrical's rmw_fastrtps_cpp sends a message with a uint8[] in it, such as an image, on a channel that
its serialised take never reads. A silent driver looks just the same from here, so an ordinary
subscription is tried beside the raw one, and takes over only if it alone gets messages.
"""

import threading
import time
from collections import deque
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message

from gdc_vo.ros.node.receiving.polling import subscribe

_SUSPECT_AFTER_S = 1.0
# Time for a message that the ordinary subscription has to reach the raw one too.
_HEAD_START_S = 0.2


class _Channel:
    """One subscription, and the messages that it has delivered."""

    def __init__(self, node: Node, kind: type, topic: str, profile: QoSProfile, raw: bool) -> None:
        self.raw, self.waiting = raw, deque[bytes](maxlen=profile.depth)
        self.has_heard, self.heard_at_s = False, time.monotonic()
        self.first_heard_at_s = float("inf")
        self.polled = subscribe(node, kind, topic, self._keep, profile, raw)

    def _keep(self, message: Any) -> None:
        self.waiting.append(message if self.raw else serialize_message(message))
        self.heard_at_s = time.monotonic()
        if not self.has_heard:
            self.has_heard, self.first_heard_at_s = True, self.heard_at_s


class Inbox:
    """Keeps the last `profile.depth` messages until some thread takes them."""

    def __init__(self, node: Node, kind: type, topic: str, profile: QoSProfile) -> None:
        self._node, self._topic, self._terms = node, topic, (kind, topic, profile)
        self._latched = profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        self._channel = _Channel(node, *self._terms, raw=True)
        self._trial: _Channel | None = None
        self._lock = threading.Lock()

    @property
    def subscription(self) -> Any:
        return self._channel.polled.subscription

    def take(self) -> list[bytes]:
        """What has come since the last call."""
        with self._lock:
            self._channel.polled.poll()
            waiting = self._channel.waiting
            return [waiting.popleft() for _ in range(len(waiting))]

    def check(self) -> None:
        """Call it a few times a second, from the executor's thread."""
        with self._lock:
            if not self._seems_deaf():
                self._end_trial()
            elif self._trial is None:
                self._trial = _Channel(self._node, *self._terms, raw=False)
            else:
                self._trial.polled.poll()
                if time.monotonic() - self._trial.first_heard_at_s > _HEAD_START_S:
                    self._channel, self._trial = self._trial, self._channel
                    self._end_trial()
                    self._node.get_logger().info(
                        f"this middleware gives no serialised messages on {self._topic}; taking "
                        "them in the ordinary way, which costs more CPU"
                    )

    def close(self) -> None:
        self._end_trial()
        self._node.destroy_subscription(self.subscription)

    def _seems_deaf(self) -> bool:
        channel = self._channel
        if not channel.raw or (self._latched and channel.has_heard):
            return False
        if time.monotonic() - channel.heard_at_s > _SUSPECT_AFTER_S:
            channel.polled.poll()
        is_silent = time.monotonic() - channel.heard_at_s > _SUSPECT_AFTER_S
        return is_silent and self._node.count_publishers(self._topic) > 0

    def _end_trial(self) -> None:
        if self._trial:
            self._node.destroy_subscription(self._trial.polled.subscription)
            self._trial = None
