"""Pairs one camera's colour images with its depth images."""

import math
import time
from collections import deque
from collections.abc import Callable

import message_filters
from rclpy.duration import Duration

from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.messages.pairing import CLOCK_STEP_S, MAX_PAIR_GAP_S
from gdc_vo.messages.types import ImageMessage, Stamp
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.receiving.backlog import Backlog, Pair

STREAMS = ("colour", "depth")
_QUEUE_SIZE = 12
# For a stream that comes late: two seconds at 30 Hz.
_MAX_QUEUE_SIZE = 72
# Less than one frame at 60 Hz, for as long as the rate is unknown.
_FIRST_SLOP_S = 0.015
_INTERVALS_NEEDED = 16
_STEADY_SPREAD_S = 0.002
_GAP_WINDOW, _MAX_GAP_SHARE = 100, 0.1
_UNPAIRED_IMAGES, _UNPAIRED_S = 3, 2.5


class Pairs:
    """Pairs images by their stamps, and puts the pairs that are in order on the backlog."""

    def __init__(
        self,
        camera: str,
        backlog: Backlog,
        health: Health,
        fixed_slop_s: float,
        now: Callable[[], Stamp],
    ) -> None:
        self._camera, self._backlog, self._health = camera, backlog, health
        self._counts, self._fixed_slop_s, self._now = health.counts[camera], fixed_slop_s, now
        self._stamps_s = dict.fromkeys(STREAMS, -math.inf)
        self._blank_before: set[str] = set()
        self._paired_stamp_s = -math.inf
        self._unpaired = dict.fromkeys(STREAMS, 0)
        self._first_unpaired_s = self._last_arrival_s = 0.0
        self._intervals_s: deque[float] = deque(maxlen=4 * _INTERVALS_NEEDED)
        self._offsets_s: deque[float] = deque(maxlen=_INTERVALS_NEEDED)
        self._colour_intervals_s: list[float] | None = []
        self._lone_depths = 0
        self._slop_in_use_s, self._queue_size = self._slop_s(), _QUEUE_SIZE
        self._new_synchroniser()

    def add(self, stream: str, message: ImageMessage) -> None:
        self._count(stream, message)
        stamp_s = stamp_seconds(message.header.stamp)
        interval_s, self._stamps_s[stream] = stamp_s - self._stamps_s[stream], stamp_s
        if interval_s < -CLOCK_STEP_S:
            # It evicts its smallest stamps, so old ones would block it for good.
            self._new_synchroniser()
        elif 1e-3 < interval_s < math.inf:
            self._intervals_s.append(interval_s)
            if stream == STREAMS[0]:
                self._watch_for_gaps(interval_s)
        self._wait_for_late_stream()
        if (slop_s := self._slop_s()) != self._slop_in_use_s:
            self._synchroniser.slop, self._slop_in_use_s = Duration(seconds=slop_s), slop_s
        self._inlets[stream].signalMessage(message)

    def add_pair(self, colour: ImageMessage, depth: ImageMessage) -> None:
        """For images that came in one message."""
        self._count(STREAMS[0], colour)
        self._count(STREAMS[1], depth)
        self._offer(colour, depth)

    @property
    def depth_behind_s(self) -> float:
        """How far the newest depth's stamp is behind the newest colour's."""
        return self._stamps_s["colour"] - self._stamps_s["depth"]

    def fails_to_pair(self) -> bool:
        """Whether both streams have kept coming for a while with no pair among them."""
        many = min(self._unpaired.values()) >= _UNPAIRED_IMAGES
        return many and self._last_arrival_s - self._first_unpaired_s > _UNPAIRED_S

    def _count(self, stream: str, message: ImageMessage) -> None:
        self._counts[stream] += 1
        self._last_arrival_s = time.monotonic()
        if not all(self._unpaired.values()):
            self._first_unpaired_s = self._last_arrival_s
        self._unpaired[stream] += 1
        if stamp_seconds(message.header.stamp) != 0:
            self._blank_before.discard(stream)
            return
        if stream in self._blank_before:
            self._warn("blank", f"the {stream} images have no stamps; using their time of arrival")
            message.header.stamp = self._now()
        self._blank_before.add(stream)

    def _wait_for_late_stream(self) -> None:
        """The queue starts short, since each image in it costs memory and CPU."""
        if min(self._unpaired.values()) >= _UNPAIRED_IMAGES and self._intervals_s:
            late_frames = abs(self.depth_behind_s) / self._period_s()
            if self._queue_size - 1 < late_frames <= _MAX_QUEUE_SIZE - _QUEUE_SIZE:
                self._queue_size = round(late_frames) + _QUEUE_SIZE
                self._new_synchroniser()

    def _watch_for_gaps(self, interval_s: float) -> None:
        """Colour that is lost on the way leaves its depth alone. A skipped frame has none."""
        if (intervals_s := self._colour_intervals_s) is None:
            return
        intervals_s.append(interval_s)
        if len(intervals_s) < _GAP_WINDOW:
            return
        period_s = sorted(intervals_s)[_GAP_WINDOW // 5]
        gaps = sum(item > 1.7 * period_s for item in intervals_s)
        before, self._lone_depths = self._lone_depths, self._counts["depth"] - self._counts["pairs"]
        self._colour_intervals_s = []
        if gaps > _MAX_GAP_SHARE * _GAP_WINDOW and self._lone_depths - before > gaps / 3:
            self._colour_intervals_s = None  # Once is enough, since it may be the driver's way.
            self._warn(
                "missing",
                f"images go missing: {gaps} of the last {_GAP_WINDOW} came after a gap. Unless "
                "the driver skips them, let camera.launch.py start it, or see 'Images lost on "
                "the way' in docs/cameras.md",
            )

    def _period_s(self) -> float:
        """The short intervals tell it, even if many frames are missing."""
        return sorted(self._intervals_s)[len(self._intervals_s) // 5]

    def _warn(self, kind: str, text: str) -> None:
        self._health.warn(kind, text, self._camera)

    def _slop_s(self) -> float:
        """The first pair within the slop wins, so it must not reach the neighbouring frame."""
        if self._fixed_slop_s or len(self._intervals_s) < _INTERVALS_NEEDED:
            return self._fixed_slop_s or _FIRST_SLOP_S
        # Only stamps that jitter, as a Kinect's, need more than half a frame.
        spread_s = max(self._offsets_s, default=0) - min(self._offsets_s, default=0)
        share = 0.505 if spread_s < _STEADY_SPREAD_S else 0.62
        return max(min(MAX_PAIR_GAP_S, share * self._period_s()), 0.45 * min(self._intervals_s))

    def _new_synchroniser(self) -> None:
        self._inlets = {stream: message_filters.SimpleFilter() for stream in STREAMS}
        self._synchroniser = message_filters.ApproximateTimeSynchronizer(
            list(self._inlets.values()), self._queue_size, self._slop_in_use_s
        )
        self._synchroniser.registerCallback(self._offer)

    def _offer(self, colour: ImageMessage, depth: ImageMessage) -> None:
        self._counts["pairs"] += 1
        self._unpaired = dict.fromkeys(STREAMS, 0)
        stamp_s = stamp_seconds(colour.header.stamp)
        if 0 <= self._paired_stamp_s - stamp_s <= CLOCK_STEP_S:
            self._counts["out of order"] += 1
            self._warn(
                "order",
                "dropping frames whose stamps repeat or are out of order; check the driver's clock",
            )
            return
        self._paired_stamp_s = stamp_s
        self._offsets_s.append(stamp_seconds(depth.header.stamp) - stamp_s)
        self._backlog.put(Pair(self._camera, colour, depth, time.monotonic()))
