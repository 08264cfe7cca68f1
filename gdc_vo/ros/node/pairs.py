"""Pairs colour with depth, and drops pairs that the tracking thread is too late for."""

import math
import threading
import time
from collections import deque
from typing import NamedTuple

import message_filters
from rclpy.duration import Duration
from rclpy.node import Node

from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.messages.pairing import CLOCK_STEP_S, MAX_PAIR_GAP_S
from gdc_vo.messages.types import ImageMessage
from gdc_vo.ros.node.health import Health

STREAMS = ("colour", "depth")
_QUEUE_SIZE = 12
# DDS delivers a resent image together with the next one. Such a burst is worked off, not dropped.
# Having had no rest for longer than this, the tracker is overloaded, and takes only the newest.
_MAX_BURST = 10
_MAX_BUSY_S = 0.2
# Less than one frame at 60 Hz, for as long as the rate is unknown.
_FIRST_SLOP_S = 0.015
_INTERVALS_NEEDED = 16
_STEADY_SPREAD_S = 0.002


class Pair(NamedTuple):
    """A colour image with its depth, and when the later of them came, by the steady clock."""

    colour: ImageMessage
    depth: ImageMessage
    arrived_s: float


class Pairs:
    """The queue of pairs between the receiving thread and the tracking thread."""

    def __init__(self, node: Node, health: Health, fixed_slop_s: float) -> None:
        self.paired_at_s = time.monotonic()
        self._node, self._health, self._fixed_slop_s = node, health, fixed_slop_s
        self._waiting: deque[Pair] = deque(maxlen=_MAX_BURST)
        self._rested_at_s = time.monotonic()
        self._available = threading.Condition()
        self._stamps_s = dict.fromkeys(STREAMS, -math.inf)
        self._blank_before: set[str] = set()
        self._paired_stamp_s = -math.inf
        self._intervals_s: deque[float] = deque(maxlen=4 * _INTERVALS_NEEDED)
        self._offsets_s: deque[float] = deque(maxlen=_INTERVALS_NEEDED)
        self._new_synchroniser()

    def add(self, stream: str, message: ImageMessage) -> None:
        self._health.counts[stream] += 1
        if stamp_seconds(message.header.stamp) == 0:
            if stream in self._blank_before:
                self._health.warn(
                    "blank", f"the {stream} images have no stamps; using their time of arrival"
                )
                message.header.stamp = self._node.get_clock().now().to_msg()
            self._blank_before.add(stream)
        else:
            self._blank_before.discard(stream)
        stamp_s = stamp_seconds(message.header.stamp)
        interval_s, self._stamps_s[stream] = stamp_s - self._stamps_s[stream], stamp_s
        if interval_s < -CLOCK_STEP_S:
            # It evicts its smallest stamps, so old ones would block it for good.
            self._new_synchroniser()
        elif 1e-3 < interval_s < math.inf:
            self._intervals_s.append(interval_s)
        self._synchroniser.slop = Duration(seconds=self._slop_s())
        self._inlets[stream].signalMessage(message)

    def take(self, timeout_s: float) -> Pair | None:
        with self._available:
            if not self._waiting:
                self._available.wait(timeout_s)
                self._rested_at_s = time.monotonic()
            if not self._waiting:
                return None
            overloaded = time.monotonic() - self._rested_at_s > _MAX_BUSY_S
            while overloaded and len(self._waiting) > 1:
                self._waiting.popleft()
                self._health.counts["overtaken"] += 1
            return self._waiting.popleft()

    def _slop_s(self) -> float:
        """The first pair within the slop wins, so it must not reach the neighbouring frame."""
        if self._fixed_slop_s or len(self._intervals_s) < _INTERVALS_NEEDED:
            return self._fixed_slop_s or _FIRST_SLOP_S
        # The short intervals tell the frame period, even if many frames are missing.
        intervals_s = sorted(self._intervals_s)
        period_s = intervals_s[len(intervals_s) // 5]
        # Only stamps that jitter, as a Kinect's, need more than half a frame.
        spread_s = max(self._offsets_s, default=0) - min(self._offsets_s, default=0)
        share = 0.505 if spread_s < _STEADY_SPREAD_S else 0.62
        return max(min(MAX_PAIR_GAP_S, share * period_s), 0.45 * intervals_s[0])

    def _new_synchroniser(self) -> None:
        self._inlets = {stream: message_filters.SimpleFilter() for stream in STREAMS}
        self._synchroniser = message_filters.ApproximateTimeSynchronizer(
            list(self._inlets.values()), _QUEUE_SIZE, self._slop_s()
        )
        self._synchroniser.registerCallback(self._offer)

    def _offer(self, colour: ImageMessage, depth: ImageMessage) -> None:
        self._health.counts["pairs"] += 1
        self.paired_at_s = time.monotonic()
        stamp_s = stamp_seconds(colour.header.stamp)
        if 0 <= self._paired_stamp_s - stamp_s <= CLOCK_STEP_S:
            self._health.counts["out of order"] += 1
            self._health.warn(
                "order",
                "dropping frames whose stamps repeat or are out of order; check the driver's clock",
            )
            return
        self._paired_stamp_s = stamp_s
        self._offsets_s.append(stamp_seconds(depth.header.stamp) - stamp_s)
        with self._available:
            self._health.counts["overtaken"] += len(self._waiting) == _MAX_BURST
            self._waiting.append(Pair(colour, depth, self.paired_at_s))
            self._available.notify()
