"""Pairs colour with depth by their stamps."""

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

MAX_PAIR_GAP_S = 0.02
# A stamp less far back is a swapped message; one further back is a new clock.
CLOCK_STEP_S = 0.3
# How far both streams are read past a pair before it is given out.
LOOKAHEAD_S = 0.1
T = TypeVar("T")
Pair = tuple[float, T, float, T]


def pair_stamps(
    colour_s: Sequence[float], depth_s: Sequence[float], max_gap_s: float = MAX_PAIR_GAP_S
) -> list[tuple[int, int]]:
    """Index pairs into two ascending lists: one to one, nearest first."""
    starts = np.searchsorted(depth_s, np.subtract(colour_s, max_gap_s))
    ends = np.searchsorted(depth_s, np.add(colour_s, max_gap_s))
    candidates = sorted(
        (abs(stamp_s - depth_s[depth]), colour, depth)
        for colour, stamp_s in enumerate(colour_s)
        for depth in range(starts[colour], ends[colour])
    )
    depth_of: dict[int, int] = {}
    taken = set()
    for _, colour, depth in candidates:
        if colour not in depth_of and depth not in taken:
            depth_of[colour] = depth
            taken.add(depth)
    return sorted(depth_of.items())


class StreamPairer(Generic[T]):
    """The same pairing for two streams of any length, holding only a few messages."""

    _MAX_WAITING = 45

    def __init__(self, max_gap_s: float) -> None:
        self._max_gap_s = max_gap_s
        self._colour: dict[float, T] = {}
        self._depth: dict[float, T] = {}

    def add(self, is_colour: bool, stamp_s: float, item: T) -> list[Pair[T]]:
        """The pairs that no later message can improve on."""
        stream = self._colour if is_colour else self._depth
        if stamp_s < max(stream, default=stamp_s) - CLOCK_STEP_S:
            return self.flush() + self.add(is_colour, stamp_s, item)
        stream.setdefault(stamp_s, item)
        newest_s = min(max(self._colour, default=-math.inf), max(self._depth, default=-math.inf))
        pairs = self.flush(newest_s - LOOKAHEAD_S - self._max_gap_s)
        if len(stream) > self._MAX_WAITING:
            del stream[next(iter(stream))]
        return pairs

    def flush(self, before_s: float = math.inf) -> list[Pair[T]]:
        colour_s, depth_s = sorted(self._colour), sorted(self._depth)
        pairs = [
            (colour_s[i], self._colour.pop(colour_s[i]), depth_s[j], self._depth.pop(depth_s[j]))
            for i, j in pair_stamps(colour_s, depth_s, self._max_gap_s)
            if colour_s[i] < before_s
        ]
        for stream, limit_s in (
            (self._colour, before_s),
            (self._depth, before_s - self._max_gap_s),
        ):
            for stamp_s in [stamp_s for stamp_s in stream if stamp_s < limit_s]:
                del stream[stamp_s]
        return pairs
