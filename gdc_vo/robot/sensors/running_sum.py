"""A sensor's latest readings as running sums, so that any interval costs the same to read."""

import math

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.transforms import SAME_STAMP_S

# A reading that is older than the newest by less than this has only been overtaken.
CLOCK_STEP_S = 0.5


class RunningSum:
    """Sums of increments over time. It is linear between stamps, and knows its gaps."""

    def __init__(self, width: int, kept: int) -> None:
        self._kept, self._count = kept, 0
        # The last column adds up the time that was not measured.
        self._stamps_s, self._sums = np.empty(2 * kept), np.empty((2 * kept, width + 1))
        self.end_s = -math.inf

    @property
    def stamps_s(self) -> Array:
        return self._stamps_s[: self._count]

    def restart(self, stamp_s: float) -> None:
        self._stamps_s[0], self._sums[0], self._count, self.end_s = stamp_s, 0, 1, stamp_s

    def extend(self, stamps_s: Array, increments: Array, are_gaps: "Array | bool") -> None:
        """Each increment ends at its stamp, and starts at the one before. At most `kept` a call."""
        if self._count + len(stamps_s) > 2 * self._kept:
            for table in (self._stamps_s, self._sums):
                table[: self._kept] = table[self._count - self._kept : self._count]
            self._count = self._kept
        start, self._count = self._count, self._count + len(stamps_s)
        self._stamps_s[start : self._count], self.end_s = stamps_s, float(stamps_s[-1])
        sums = self._sums[start - 1 : self._count]
        sums[1:, :-1] = increments
        sums[1:, -1] = (stamps_s - self._stamps_s[start - 1 : self._count - 1]) * are_gaps
        sums.cumsum(axis=0, out=sums)

    def append(self, stamp_s: float, increment: "Array | None") -> None:
        """None is a gap."""
        if not self._count:
            self.restart(stamp_s)
        elif stamp_s > self.end_s:
            values = np.zeros(1) if increment is None else increment
            self.extend(np.array([stamp_s]), values, increment is None)

    def pieces(
        self, start_s: float, end_s: float, reach_s: float = SAME_STAMP_S
    ) -> tuple[Array, Array] | None:
        """That time cut at the stamps: each piece's length and rate. None if it has a gap.

        The first and the last rate hold for `reach_s` past the ends.
        """
        stamps_s = self.stamps_s
        if self._count < 2 or start_s < stamps_s[0] - reach_s or end_s > self.end_s + reach_s:
            return None
        first, last = stamps_s.searchsorted([start_s + SAME_STAMP_S, end_s - SAME_STAMP_S]).tolist()
        first = min(max(first - 1, 0), self._count - 2)
        last = min(max(last, first + 1), self._count - 1)
        cuts_s, sums = stamps_s[first : last + 1].copy(), self._sums[first : last + 1]
        if sums[-1, -1] != sums[0, -1]:
            return None
        rates = (sums[1:, :-1] - sums[:-1, :-1]) / (cuts_s[1:] - cuts_s[:-1])[:, None]
        cuts_s[0], cuts_s[-1] = start_s, end_s
        return cuts_s[1:] - cuts_s[:-1], rates

    def at(self, stamps_s: Array, columns: list[int]) -> Array:
        """The sums at any array of stamps, along one more axis."""
        known_s, sums = self.stamps_s, self._sums[: self._count]
        first, last = known_s.searchsorted([stamps_s.min(), stamps_s.max()]).tolist()
        part = slice(max(first - 1, 0), last + 1)
        return np.stack([np.interp(stamps_s, known_s[part], sums[part, c]) for c in columns], -1)
