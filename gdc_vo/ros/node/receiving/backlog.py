"""The queue of pairs between the receiving thread and the tracking thread."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from gdc_vo.messages.types import ImageMessage

# A burst from DDS, or the frames behind one slow frame, are worked off and not dropped. A tracker
# that is further behind than this, or gets no rest at all, is overloaded.
_MAX_LAG_S = 0.3
_MAX_BUSY_S = 2.0
_MAX_WAITING = 20


class Pair(NamedTuple):
    """A camera's colour image with its depth, and when they came, by the steady clock."""

    camera: str
    colour: ImageMessage
    depth: ImageMessage
    arrived_s: float


class Backlog:
    """Gives out every pair in turn. Under overload, it gives out only each camera's newest."""

    def __init__(
        self, dropped: Callable[[Pair], None], now_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._dropped, self._now_s = dropped, now_s
        self._waiting: dict[str, list[Pair]] = {}
        self._available = threading.Condition()
        self._rested_at_s, self._overloaded = now_s(), False

    def put(self, pair: Pair) -> None:
        with self._available:
            pairs = self._waiting.setdefault(pair.camera, [])
            pairs.append(pair)
            self._keep_newest(pairs, _MAX_WAITING)
            self._available.notify()

    def take(self, timeout_s: float) -> Pair | None:
        with self._available:
            if not self._waiting:
                self._available.wait(timeout_s)
                self._rested_at_s, self._overloaded = self._now_s(), False
            if not self._waiting:
                return None
            # The camera that has waited longest goes first, so that a fast one starves no other.
            camera, pairs = min(self._waiting.items(), key=lambda item: item[1][0].arrived_s)
            now_s = self._now_s()
            self._overloaded |= now_s - pairs[0].arrived_s > _MAX_LAG_S
            self._overloaded |= now_s - self._rested_at_s > _MAX_BUSY_S
            if self._overloaded:
                self._keep_newest(pairs, 1)
            if len(pairs) == 1:
                del self._waiting[camera]
            return pairs.pop(0)

    def _keep_newest(self, pairs: list[Pair], count: int) -> None:
        while len(pairs) > count:
            self._dropped(pairs.pop(0))
