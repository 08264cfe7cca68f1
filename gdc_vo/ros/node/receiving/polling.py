"""Subscriptions that wait until they are asked, since waking rclpy's executor is what costs.

rclpy does not promise `Subscription.handle.take_message` or its `WaitSet`. Both are the same in
Humble, Jazzy and Kilted. Where a later release differs, the executor delivers each message in the
plain way, and we sleep in place of waiting.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from rclpy.qos import QoSProfile

_PLAIN_SLEEP_S = 0.005
_NOT_AS_KNOWN = (ImportError, AttributeError, TypeError, ValueError)


class _Gate(ReentrantCallbackGroup):  # type: ignore[misc]
    """A callback group that the executor does not wait on, until it is opened."""

    is_open = False

    def can_execute(self, entity: Any) -> bool:
        return self.is_open


class Polled:
    """Keeps a subscription from the executor, and runs its callback when `poll` is called."""

    def __init__(self, subscription: Any) -> None:
        self.subscription = subscription
        if not isinstance(subscription.callback_group, _Gate):
            subscription.callback_group = _Gate()
        self._gate: _Gate = subscription.callback_group
        # In Fast DDS an unread message also ends a wait for these, and the executor would spin.
        for handler in getattr(subscription, "event_handlers", ()):
            handler.callback_group = self._gate
        self._lock = threading.Lock()

    def poll(self) -> None:
        with self._lock:
            if not self._gate.is_open:
                for message in self._take_all():
                    self.subscription.callback(message)

    def _take_all(self) -> list[Any]:
        messages, kind, raw = [], self.subscription.msg_type, self.subscription.raw
        try:
            # Another thread may have destroyed the subscription just now.
            with suppress(InvalidHandle), (handle := self.subscription.handle):
                while taken := handle.take_message(kind, raw):
                    message, _ = taken
                    messages.append(message)
        except _NOT_AS_KNOWN:
            self._gate.is_open = True
        return messages


def subscribe(
    node: Node, kind: type, topic: str, keep: Callable[[Any], None], profile: QoSProfile, raw: bool
) -> Polled:
    return Polled(
        node.create_subscription(kind, topic, keep, profile, callback_group=_Gate(), raw=raw)
    )


def wait_for_any(node: Node, subscriptions: Sequence[Any], timeout_s: float) -> None:
    """Returns as soon as one of them has a message, and sometimes earlier."""
    if not any(item.callback_group.is_open for item in subscriptions):
        with suppress(InvalidHandle, *_NOT_AS_KNOWN):
            return _wait(node, subscriptions, timeout_s)
    return time.sleep(_PLAIN_SLEEP_S)


def _wait(node: Node, subscriptions: Sequence[Any], timeout_s: float) -> None:
    from rclpy.impl.implementation_singleton import rclpy_implementation

    with ExitStack() as in_use:
        in_use.enter_context(context := node.context.handle)
        waiting = rclpy_implementation.WaitSet(len(subscriptions), 0, 0, 0, 0, 0, context)
        waiting.clear_entities()
        for subscription in subscriptions:
            in_use.enter_context(subscription.handle)
            waiting.add_subscription(subscription.handle)
        waiting.wait(round(timeout_s * 1e9))
