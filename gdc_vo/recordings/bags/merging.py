"""Puts the pairs of a bag's cameras in the order of their stamps."""

from collections import deque
from collections.abc import Iterable, Iterator

from gdc_vo.recordings.bags.camera import RecordedPair

# A camera that has given nothing for this long is not waited for: it may be unplugged.
MAX_WAIT_S = 1.0
# Bounds the memory where the times of recording say nothing, such as when they are all the same.
_MAX_WAITING = 60


class Merger:
    """Holds each camera's pairs until it is known that no other camera has an earlier one."""

    def __init__(self, cameras: Iterable[str]) -> None:
        self._queues: dict[str, deque[RecordedPair]] = {name: deque() for name in cameras}

    def add(self, pairs: Iterable[RecordedPair]) -> None:
        for pair in pairs:
            self._queues[pair.camera].append(pair)

    def take(self, recorded_s: float) -> Iterator[RecordedPair]:
        """What can be given out, now that the bag has been read up to that time."""
        while waiting := [queue for queue in self._queues.values() if queue]:
            overdue = any(
                len(queue) > _MAX_WAITING or recorded_s - queue[0].arrived_ns / 1e9 > MAX_WAIT_S
                for queue in waiting
            )
            if len(waiting) < len(self._queues) and not overdue:
                return
            yield min(waiting, key=lambda queue: queue[0].stamp_s).popleft()
