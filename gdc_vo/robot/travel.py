"""The base's motion as one sensor measured it, in a form that can be added up and compared."""

import bisect
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.transforms import SAME_STAMP_S

# Long enough to work the filter's whole history through again.
_KEPT_S = 4.0


class Travel(NamedTuple):
    """The base's twist times the time that it lasted: m, then rad, in the base's own axes."""

    vector: Array
    covariance: Array


def to_travel(step: Array) -> Array:
    """Seen from halfway through the turn, so that driving along an arc has no sideways part."""
    vector = rigid.to_vector(step)
    vector[:3] = vector[:3].dot(cv2.Rodrigues(vector[3:] / 2)[0])
    return vector


def from_travel(vector: Array) -> Array:
    half_turn = cv2.Rodrigues(vector[3:] / 2)[0]
    return rigid.compose(half_turn.dot(half_turn), half_turn.dot(vector[:3]))


class Odometer:
    """One sensor's recent steps, from which its travel between any two moments can be read."""

    def __init__(self) -> None:
        self._starts_s: list[float] = []
        self._ends_s: list[float] = []
        self._steps: list[Travel] = []

    @property
    def end_s(self) -> float:
        return self._ends_s[-1] if self._ends_s else -np.inf

    def clear(self) -> None:
        del self._starts_s[:], self._ends_s[:], self._steps[:]

    def add(self, start_s: float, end_s: float, step: Travel) -> None:
        """In time order."""
        self._starts_s.append(start_s)
        self._ends_s.append(end_s)
        self._steps.append(step)
        while self._ends_s[0] < end_s - _KEPT_S:
            del self._starts_s[0], self._ends_s[0], self._steps[0]

    def between(self, start_s: float, end_s: float) -> Travel | None:
        """None if any of that time was not measured."""
        if end_s > self.end_s + SAME_STAMP_S or end_s <= start_s:
            return None
        if (start_s, end_s) == (self._starts_s[-1], self._ends_s[-1]):
            return self._steps[-1]
        indices, shares, covered_s = self._overlapping(start_s, end_s), [], 0.0
        for index in indices:
            first_s, last_s = self._starts_s[index], self._ends_s[index]
            overlap_s = min(last_s, end_s) - max(first_s, start_s)
            shares.append(overlap_s / (last_s - first_s))
            covered_s += overlap_s
        if not shares or covered_s < end_s - start_s - SAME_STAMP_S * (len(shares) + 1):
            return None
        vectors, covariances = zip(*self._steps[indices.start : indices.stop], strict=True)
        weights = np.array(shares)
        return Travel(weights.dot(vectors), np.array(covariances).T.dot(weights))

    def unsteadiness(self, start_s: float, end_s: float) -> tuple[Array, float]:
        """The range of each speed over a time that was measured, and its longest step."""
        indices = self._overlapping(start_s, end_s)
        lengths_s = np.array([self._ends_s[i] - self._starts_s[i] for i in indices])
        speeds = np.array([self._steps[i].vector for i in indices]) / lengths_s[:, None]
        return speeds.max(axis=0) - speeds.min(axis=0), float(lengths_s.max())

    def _overlapping(self, start_s: float, end_s: float) -> range:
        return range(
            bisect.bisect_right(self._ends_s, start_s), bisect.bisect_left(self._starts_s, end_s)
        )
