"""Ways to draw triplets from nested pools of ranked matches."""

from functools import lru_cache
from typing import Protocol

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.gdc import Consistency

# Enough for 99 % confidence while about a third of the best matches are true.
_FIRST_BATCH = 16
# NumPy's overhead makes a smaller batch hardly cheaper.
_LATER_BATCH = 64
# Later draws are so concentrated that more of them find nothing new.
_MAX_GUIDED_DRAWS = _FIRST_BATCH + 3 * _LATER_BATCH


class Sampler(Protocol):
    """Draws batches of triplets, and knows how likely each is to be all true."""

    def draw(self, limit: int) -> tuple[int, Array]:
        """How many triplets were drawn (0 if none are left), and the (K, 3) that pass GDC."""

    def chance_within(self, inliers: Array) -> float:
        """The probability that one draw has all three matches among the inliers."""


class BlindSampler:
    """The paper's way: draw from the pools, then drop what fails GDC, if there is a test."""

    def __init__(self, pools: tuple[int, int, int], test: Consistency | None, seed: int) -> None:
        self._pools, self._rng = pools, np.random.default_rng(seed)
        self._consistent = None if test is None else test[:]
        # Batches double, so that an easy pair ends early. Few pass GDC, so those can be larger.
        self._batch = 32
        self._max_batch = 512 if test is None else 16384

    def draw(self, limit: int) -> tuple[int, Array]:
        count = min(self._batch, limit)
        self._batch = min(2 * self._batch, self._max_batch)
        first, second, third = (
            self._rng.integers(pool - taken, size=count) for taken, pool in enumerate(self._pools)
        )
        # Without replacement: step over the matches already taken.
        second += second >= first
        third += third >= np.minimum(first, second)
        third += third >= np.maximum(first, second)
        triplets = np.column_stack([first, second, third])
        if (agree := self._consistent) is not None:
            triplets = triplets[agree[first, second] & agree[first, third] & agree[second, third]]
        return count, triplets

    def chance_within(self, inliers: Array) -> float:
        chance = 1.0
        for taken, pool in enumerate(self._pools):
            chance *= max(0, int(inliers[:pool].sum()) - taken) / (pool - taken)
        return chance


class GuidedSampler:
    """Draws each match among those that agree with the ones drawn before it.

    The first batch follows the given ranking, which settles easy pairs. After that, matches are
    ranked again by their consistent triangles, and pairs with many are favoured.
    """

    def __init__(self, pools: tuple[int, int, int], test: Consistency, seed: int) -> None:
        self._pools, self._test = pools, test
        self._lots = _lots(seed, -(-pools[2] // 256) * 256)[:, :, : pools[2]]
        self._drawn = 0
        self._pairs: _WeightedPairs | None = None

    def draw(self, limit: int) -> tuple[int, Array]:
        size = min(_LATER_BATCH if self._drawn else _FIRST_BATCH, limit)
        first_lots, second_lots, third_lots = self._lots[:, self._drawn : self._drawn + size]
        count = len(first_lots)
        if not self._drawn:
            first = (first_lots[:, 0] * self._pools[0]).astype(np.intp)
            seconds = self._test[first]
            second = (seconds + second_lots)[:, : self._pools[1]].argmax(axis=1)
        else:
            if self._pairs is None:
                self._test = self._test[:]
                self._pairs = _WeightedPairs(self._pools, self._test)
            if not count or not len(self._pairs.chances):
                return 0, np.empty((0, 3), np.intp)
            first, second = self._pairs.draw(first_lots[:, 0])
            seconds = self._test[first]
        thirds = seconds & self._test[second]
        third = (thirds + third_lots).argmax(axis=1)
        rows = np.arange(count)
        self._drawn += count
        self._last_batch = first, second, seconds, thirds
        return count, np.array([first, second, third]).T[
            seconds[rows, second] & thirds[rows, third]
        ]

    def chance_within(self, inliers: Array) -> float:
        if self._pairs is not None:
            return self._pairs.chance_within(inliers)
        # Estimated from the candidates that the first batch had at each step.
        first, second, seconds, thirds = self._last_batch
        true_anchor = inliers[first]
        seconds = seconds[true_anchor, : self._pools[1]]
        thirds = thirds[true_anchor & inliers[second]]
        return (
            np.count_nonzero(inliers[: self._pools[0]])
            / self._pools[0]
            * np.count_nonzero(seconds & inliers[: self._pools[1]])
            / (np.count_nonzero(seconds) + 1)
            * np.count_nonzero(thirds & inliers)
            / (np.count_nonzero(thirds) + 1)
        )


@lru_cache(maxsize=2)
def _lots(seed: int, width: int) -> Array:
    """Every random number that the guided sampler can need. Seeding costs more than a batch."""
    # Kept below 1, so that a lot added to "disagrees" never ties with one added to "agrees".
    return np.random.default_rng(seed).random((3, _MAX_GUIDED_DRAWS, width), np.float32) * 0.999


class _WeightedPairs:
    """The consistent pairs within the pools of the ranking by triangles."""

    def __init__(self, pools: tuple[int, int, int], consistent: Array) -> None:
        count = len(consistent)
        entries = np.flatnonzero(consistent)
        first = entries // count
        second = entries - first * count
        once = np.flatnonzero(first < second)
        first, second = first[once], second[once]
        triangles = _common_neighbours(consistent, first, second)

        at_match = np.bincount(first, triangles, count) + np.bincount(second, triangles, count)
        neighbours = np.bincount(first, None, count) + np.bincount(second, None, count)
        rank = np.argsort(np.argsort(-at_match / (neighbours + 1), kind="stable"))
        rank1, rank2 = rank[first], rank[second]
        pooled = np.flatnonzero(
            (np.minimum(rank1, rank2) < pools[0])
            & (np.maximum(rank1, rank2) < pools[1])
            & (triangles > 0)
        )
        self._first, self._second = first[pooled], second[pooled]
        self._triangles = triangles[pooled]
        # Triangles beyond those that two matches with so many neighbours share by chance.
        by_chance = neighbours[self._first] * neighbours[self._second] / count
        weights = self._triangles / np.sqrt(by_chance + 1)
        # The eighth power puts most draws on the few pairs that stand out.
        weights *= weights
        weights *= weights
        weights *= weights
        self.chances: Array = weights / weights.sum()
        self._cumulative = np.cumsum(self.chances)

    def draw(self, lots: Array) -> tuple[Array, Array]:
        chosen = np.searchsorted(self._cumulative[:-1], lots)
        return self._first[chosen], self._second[chosen]

    def chance_within(self, inliers: Array) -> float:
        within = np.flatnonzero(inliers[self._first] & inliers[self._second])
        true_third = np.minimum(1, (np.count_nonzero(inliers) - 2) / self._triangles[within])
        return float((self.chances[within] * true_third).sum())


def _common_neighbours(consistent: Array, first: Array, second: Array) -> Array:
    """Counts with bit sets, which beats a matrix product on a graph this sparse."""
    count = len(consistent)
    packed = np.zeros((count, -(-count // 64) * 8), np.uint8)
    packed[:, : -(-count // 8)] = np.packbits(consistent, axis=1)
    words = np.ascontiguousarray(packed.view(np.uint64).T)
    common = words.take(first, axis=1) & words.take(second, axis=1)
    triangles: Array = _bit_count(common).sum(axis=0, dtype=np.uint16).astype(float)
    return triangles


def _bit_count(words: Array) -> Array:
    if hasattr(np, "bitwise_count"):
        return np.asarray(np.bitwise_count(words))
    # NumPy 1 has none: add neighbouring bits, pairs, nibbles and then bytes.
    bits, pairs, nibbles, bytes_ = (np.uint64(0x0101010101010101 * n) for n in (0x55, 0x33, 15, 1))
    words = words - ((words >> np.uint64(1)) & bits)
    words = (words & pairs) + ((words >> np.uint64(2)) & pairs)
    words = (words + (words >> np.uint64(4))) & nibbles
    return np.asarray((words * bytes_) >> np.uint64(56))
