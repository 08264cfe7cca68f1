"""The one RANSAC loop. The settings choose its pools, its GDC test and its sampler."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.gdc import Consistency
from gdc_vo.pose.sampling import BlindSampler, GuidedSampler, Sampler
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.pose.solver import MatchedPoints, solve_triplets
from gdc_vo.pose.theory import iterations_for_chance

# Blind draws can make a million hypotheses. Rivals are sought among this many of the best.
_KEPT_HYPOTHESES = 256
# Sorting out the others is put off for this many batches, which the guided sampler never reaches.
_MAX_BATCHES = 16
# Fitting again stops paying after this many rounds, or when a round adds under a tenth.
_MAX_REFITS, _LEAST_GROWTH = 3, 1.1


@dataclass
class Statistics:
    """Counts of triplets: drawn, past the GDC filter, and solved and scored."""

    drawn: int = 0
    passed: int = 0
    scored: int = 0


class Consensus(NamedTuple):
    """A motion, and how well each match agrees with it: from 1 if exactly to 0 if not at all."""

    transform: Array
    support: Array


class _Hypotheses(NamedTuple):
    """The motions that a batch of triplets gave, each with its total support."""

    rotations: Array
    translations_m: Array
    scores: Array


class Search:
    """Draws triplets, solves them, and remembers the motions that most matches agree with."""

    def __init__(
        self, matches: MatchedPoints, test: Consistency | None, settings: RansacSettings
    ) -> None:
        self.statistics = Statistics()
        self._matches, self._settings = matches, settings
        pools = settings.pools(len(matches))
        self._sampler: Sampler = (
            GuidedSampler(pools, test, settings.seed)
            if settings.guided and test is not None
            else BlindSampler(pools, test, settings.seed)
        )
        self._batches: list[_Hypotheses] = []
        self._best: Consensus | None = None
        self._best_score = 0.0

    def best(self) -> Consensus | None:
        """Draws until a triplet of the best consensus was drawn with the wanted confidence."""
        needed = math.inf
        while self.statistics.drawn < needed and self._draw(needed):
            if self._best:
                chance = self._sampler.chance_within(self._best.support > 0)
                needed = iterations_for_chance(chance, self._settings.confidence)
        return self._best

    def contenders(self, count: int) -> list[Consensus]:
        """After `best`: up to `count` motions that rest on different matches, the best first."""
        # The guided sampler has few draws, and a rival needs them all to be found.
        while isinstance(self._sampler, GuidedSampler) and self._draw(math.inf):
            pass
        rotations, translations_m, scores = self._best_hypotheses()
        support = self._matches.support(rotations, translations_m)
        left = np.where(np.count_nonzero(support, axis=1) >= 3, scores, 0)
        found: list[Consensus] = []
        while len(found) < count and left.any():
            index = left.argmax()
            transform = rigid.compose(rotations[index], translations_m[index])
            found.append(self._grown(Consensus(transform, support[index])))
            # A motion with half its support from these matches is the same one again.
            left[support[:, found[-1].support > 0].sum(axis=1) > scores / 2] = 0
            left[index] = 0
        return found

    def _draw(self, needed: float) -> bool:
        """Tries one batch, and says whether there was one."""
        left = min(needed, self._settings.max_iterations) - self.statistics.drawn
        if left <= 0:
            return False
        drawn, triplets = self._sampler.draw(int(left))
        if not drawn:
            return False
        rotations, translations_m = solve_triplets(
            self._matches.points1_m[triplets], self._matches.points2_m[triplets]
        )
        self.statistics.drawn += drawn
        self.statistics.passed += len(triplets)
        self.statistics.scored += len(rotations)
        if len(rotations):
            self._score(rotations, translations_m)
        return True

    def _score(self, rotations: Array, translations_m: Array) -> None:
        support = self._matches.support(rotations, translations_m)
        scores = support.sum(axis=1)
        self._batches.append(_Hypotheses(rotations, translations_m, scores))
        if len(self._batches) > _MAX_BATCHES:
            self._batches = [self._best_hypotheses()]
        winner = scores.argmax()
        if scores[winner] > self._best_score and np.count_nonzero(support[winner]) >= 3:
            transform = rigid.compose(rotations[winner], translations_m[winner])
            self._best = self._grown(Consensus(transform, support[winner]))
            self._best_score = self._best.support.sum()

    def _best_hypotheses(self) -> _Hypotheses:
        every = _Hypotheses(*map(np.concatenate, zip(*self._batches, strict=True)))
        kept = np.argsort(-every.scores, kind="stable")[:_KEPT_HYPOTHESES]
        return _Hypotheses(*(part[kept] for part in every))

    def _grown(self, consensus: Consensus) -> Consensus:
        """Fits again to the inliers while that wins more: three noisy points miss distant ones."""
        matches = self._matches
        for _ in range(_MAX_REFITS):
            inliers = consensus.support.nonzero()[0]
            if _LEAST_GROWTH * len(inliers) > len(matches):
                break
            refitted = rigid.fit(matches.points1_m[inliers], matches.points2_m[inliers])
            support = matches.support_of(refitted)
            if support.sum() <= consensus.support.sum() or np.count_nonzero(support) < 3:
                break
            consensus = Consensus(refitted, support)
            if np.count_nonzero(support) <= _LEAST_GROWTH * len(inliers):
                break
        return consensus
