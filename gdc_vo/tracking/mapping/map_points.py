"""A fixed number of slots for points in the world. What was seen longest ago makes room."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median
from gdc_vo.tracking.images.view import View

# With the rests doubling, a point gets about two seconds to show up again.
MAX_MISSES = 7
_HITS_FOR_FULL_TRUST = 6
_PROBATION_FRAMES = 30
_FRAMES_PER_HIT = 20
_FREE = -1.0
_NOISE_LEARNING_RATE = 0.1
_MEDIAN_TO_SIGMA = 1.48


class InView(NamedTuple):
    """The points of the map that a view should see."""

    slots: Array
    points_m: Array
    """In the camera's frame."""
    pixels: Array

    def subset(self, indices: Array) -> "InView":
        return InView(*(values.take(indices, axis=0) for values in self))


class MapPoints:
    """What landmarks and surfels share: their places, their ages, and their record of hits."""

    def __init__(self, capacity: int) -> None:
        self.positions_m = np.zeros((capacity, 3))
        self._born = np.zeros(capacity)
        self._newest_first = np.arange(capacity)
        self._seen = np.full(capacity, _FREE)
        self._rests_until = np.full(capacity, np.inf)
        self._misses = np.zeros(capacity)
        self._hits = np.zeros(capacity)
        self._frame = 0

    def __len__(self) -> int:
        return int(np.count_nonzero(self._seen != _FREE))

    def live_slots(self) -> Array:
        return np.flatnonzero(self._seen != _FREE)

    def clear(self) -> None:
        self._seen[:], self._rests_until[:] = _FREE, np.inf

    def claim(self, positions_m: Array) -> Array:
        # A point that was often found is worth keeping for a return, in place of several others.
        hits = np.minimum(self._hits, _PROBATION_FRAMES) * (self._seen != _FREE)
        in_use = self._seen > self._frame - _PROBATION_FRAMES
        worth = self._seen + _FRAMES_PER_HIT * np.where(
            in_use & (hits > 0), _PROBATION_FRAMES, hits
        )
        slots = np.argpartition(worth, len(positions_m))[: len(positions_m)]
        self.positions_m[slots] = positions_m
        self._born[slots] = self._rests_until[slots] = self._frame
        # Until they are found again they are the first to go, so that noise cannot flush the map.
        self._seen[slots] = max(0, self._frame - _PROBATION_FRAMES)
        self._newest_first = np.argsort(-self._born, kind="stable")
        self._misses[slots] = self._hits[slots] = 0
        return slots

    def in_view(
        self, view: View, camera_from_world: Array, margin_px: float, among: "Array | bool" = True
    ) -> InView:
        """The oldest last, so that it wins its cell and a place seen again adds no drift."""
        awake = self._newest_first[
            ((self._rests_until <= self._frame) & among).take(self._newest_first)
        ]
        points_m = rigid.apply(camera_from_world, self.positions_m.take(awake, axis=0))
        visible, pixels = view.visible(points_m, margin_px)
        seen = InView(awake[visible], points_m.T.take(visible, axis=1).T, pixels)
        return seen if view.left_out is None else seen.subset(view.usable(pixels).nonzero()[0])

    def trust(self, slots: Array) -> Array:
        """A new point may lie on something that moves, so it must earn its vote by staying put."""
        return np.minimum((self._hits[slots] + 1) / _HITS_FOR_FULL_TRUST, 1.0)

    def record(self, slots: Array, found: Array, max_misses: int = MAX_MISSES) -> None:
        """A point that is missed rests twice as long each time, so that others get its cell."""
        self._frame += 1
        hit, missed = slots[found], slots[~found]
        self._seen[hit], self._misses[hit] = self._frame, 0
        self._hits[hit] += 1
        misses = self._misses[missed]
        self._rests_until[missed] = self._frame + 2**misses - 1
        self._misses[missed] = misses + 1
        self.forget(missed[misses + 1 >= max_misses])

    def forget(self, slots: Array) -> None:
        self._seen[slots], self._rests_until[slots] = _FREE, np.inf


class NoiseLevel:
    """Scales a noise model until its residuals have unit spread: sensors differ a hundredfold."""

    def __init__(self, lowest: float) -> None:
        self.scale, self._lowest = 1.0, lowest

    def learn(self, residuals: Array) -> None:
        if len(residuals) > 20:
            spread = _MEDIAN_TO_SIGMA * median(np.abs(residuals))
            self.scale = min(
                max(self.scale * (spread + 1e-3) ** _NOISE_LEARNING_RATE, self._lowest), 5
            )
