"""A subscription that follows what the topic's publishers offer.

A reliable subscriber hears nothing from a best-effort driver, a best-effort one can lose most
large images, and only a durable one gets a latched message.
"""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


class Listener:
    """One input of the node, whose topic and quality of service follow its publishers."""

    def __init__(
        self,
        node: Node,
        choices: dict[str, type],
        callback: Callable[[Any], None],
        depth: int,
        latched: bool = False,
    ) -> None:
        """Listens to the first of the resolved topics in `choices` that has a publisher."""
        self.topic = next(iter(choices))
        self.heard_at_s = time.monotonic()
        self._node, self._choices, self._callback = node, choices, callback
        self._depth, self._latched = depth, latched
        self._subscription: Any = None
        self._terms: tuple[str, bool, bool] | None = None
        self.follow()

    def follow(self) -> None:
        terms = self._offered() or self._terms or (self.topic, True, False)
        if terms == self._terms:
            return
        self.topic, reliable, latched = self._terms = terms
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        profile = QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        self._subscription = self._node.create_subscription(
            self._choices[self.topic], self.topic, self._hear, profile
        )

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

    def _hear(self, message: Any) -> None:
        self.heard_at_s = time.monotonic()
        self._callback(message)
