"""A subscription that follows what the topic's publishers offer.

A reliable subscriber hears nothing from a best-effort driver, a best-effort one can lose most
large images, and only a durable one gets a latched message.
"""

import threading
import time

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from gdc_vo.ros.node.receiving.inbox import Inbox


class Listener:
    """One input of the node. It keeps the serialised messages until some thread takes them."""

    def __init__(
        self, node: Node, choices: dict[str, type], depth: int, latched: bool = False
    ) -> None:
        """Listens to the first of the resolved topics in `choices` that has a publisher."""
        self.heard_at_s = time.monotonic()
        self._node, self._choices = node, choices
        self._depth, self._latched = depth, latched
        self._left_over: list[bytes] = []
        self._lock = threading.Lock()
        self._subscribe(self._offered() or (next(iter(choices)), True, False))

    def take(self) -> tuple[list[bytes], type]:
        """What has come since the last call, and the type of those messages."""
        with self._lock:
            messages, self._left_over = self._left_over + self.inbox.take(), []
            if messages:
                self.heard_at_s = time.monotonic()
            return messages, self._choices[self.topic]

    def follow(self) -> None:
        if (terms := self._offered()) and terms != self._terms:
            with self._lock:
                same_topic = terms[0] == self.topic
                self._left_over = self._left_over + self.inbox.take() if same_topic else []
                self.inbox.close()
                self._subscribe(terms)
        self.inbox.check()

    def _subscribe(self, terms: tuple[str, bool, bool]) -> None:
        self.topic, reliable, latched = self._terms = terms
        profile = QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        self.inbox = Inbox(self._node, self._choices[self.topic], self.topic, profile)

    def _offered(self) -> tuple[str, bool, bool] | None:
        for topic in self._choices:
            if offers := [
                info.qos_profile for info in self._node.get_publishers_info_by_topic(topic)
            ]:
                reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
                durable = all(
                    offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers
                )
                return topic, reliable, durable and self._latched
        return None
