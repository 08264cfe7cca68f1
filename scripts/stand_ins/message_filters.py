"""A stand-in for the two classes of ROS 2's message_filters that gdc_vo uses.

It keeps the original's quirks: the first pair within the slop wins, a full queue loses its
smallest stamp, and the lock is held during the callback.
"""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration
from rclpy.time import Time


class SimpleFilter:
    """Hands each message on to its callbacks."""

    def __init__(self) -> None:
        self._listeners: list[tuple[Callable[..., None], tuple[Any, ...]]] = []

    def registerCallback(self, callback: Callable[..., None], *extra: Any) -> int:
        self._listeners.append((callback, extra))
        return len(self._listeners) - 1

    def signalMessage(self, *messages: Any) -> None:
        for callback, extra in self._listeners:
            callback(*messages, *extra)


class ApproximateTimeSynchronizer(SimpleFilter):
    """For exactly two inputs."""

    def __init__(self, fs: list[SimpleFilter], queue_size: int, slop: float) -> None:
        super().__init__()
        self.slop = Duration(seconds=slop)
        self._capacity = queue_size
        self._waiting: tuple[dict[int, Any], ...] = ({}, {})
        self._lock = threading.Lock()
        for side, source in zip((0, 1), fs, strict=True):
            source.registerCallback(self._receive, side)

    def _receive(self, message: Any, side: int) -> None:
        own, other = self._waiting[side], self._waiting[1 - side]
        stamp_ns = Time.from_msg(message.header.stamp).nanoseconds
        with self._lock:
            own[stamp_ns] = message
            if len(own) > self._capacity:
                del own[min(own)]
            if stamp_ns not in own or not other:
                return
            partner_ns = min(other, key=lambda waiting_ns: abs(waiting_ns - stamp_ns))
            if abs(partner_ns - stamp_ns) < self.slop.nanoseconds:
                pair = [own.pop(stamp_ns), other.pop(partner_ns)]
                self.signalMessage(*(reversed(pair) if side else pair))
