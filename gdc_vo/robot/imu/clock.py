"""Finds how far the IMU's stamps are from the cameras', by the turns that both have seen."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.imu.history import ImuHistory

MAX_OFFSET_S, _GRID_S = 0.25, 0.005
_OFFSETS_S = np.arange(-MAX_OFFSET_S, MAX_OFFSET_S + _GRID_S / 2, _GRID_S)
_BATCH_S, _MAX_WAIT_S = 0.4, 3.0
# Of the evidence so far, this share is kept at each batch, so a clock that drifts is followed.
_MEMORY = 0.99
# Most IMUs are within a hundredth of a second, and about one in ten could be anywhere.
USUAL_SIGMA_S, _MIN_SIGMA_S = 0.01, 0.001
_PRIOR = np.exp(-0.5 * (_OFFSETS_S / USUAL_SIGMA_S) ** 2) + 0.005
# A sound gyro fits no worse than this many times the camera's own variance.
_MAX_NOISE = 3.0
_MIN_TURN_SIGMA_RAD = 3e-4


class SeenTurn(NamedTuple):
    """A camera's rotation between two of its frames, about the IMU's axes."""

    start_s: float
    end_s: float
    turn_rad: Array
    variance: float


class ImuClock:
    """Tries every offset on each batch of turns, and weighs them by how well they fit."""

    def __init__(self, history: ImuHistory) -> None:
        self._history = history
        self._waiting: list[SeenTurn] = []
        self._costs, self._count = np.zeros(len(_OFFSETS_S)), 0.0
        self.offset_s, self.sigma_s = 0.0, _mean_and_sigma(_PRIOR / _PRIOR.sum())[1]
        """What the IMU's stamp is later than the camera's, for the same moment."""

    def add(self, seen: SeenTurn) -> None:
        self._waiting.append(seen)
        ready_s = self._history.stamps_s[-1] - MAX_OFFSET_S
        oldest_s = self._waiting[0].start_s
        if abs(seen.end_s - oldest_s) > _MAX_WAIT_S:
            del self._waiting[0]
        elif min(ready_s, seen.end_s) - oldest_s >= _BATCH_S:
            batch = [turn for turn in self._waiting if turn.end_s <= ready_s]
            self._waiting = [turn for turn in self._waiting if turn.end_s > ready_s]
            first_s = self._history.stamps_s[0] + MAX_OFFSET_S
            if len(batch := [turn for turn in batch if turn.start_s >= first_s]) > 1:
                self._weigh(*map(np.array, zip(*batch, strict=True)))

    def _weigh(self, starts_s: Array, ends_s: Array, turns_rad: Array, variances: Array) -> None:
        if not self._history.between(starts_s.min() - MAX_OFFSET_S, ends_s.max() + MAX_OFFSET_S):
            return
        at_s = np.array([starts_s, ends_s])[:, None] + _OFFSETS_S[:, None]
        before, after = self._history.angles_rad(at_s)
        lengths_s = (ends_s - starts_s)[:, None]
        misfits = (after - before - turns_rad) / lengths_s
        weights = lengths_s[:, 0] ** 2 / (variances + _MIN_TURN_SIGMA_RAD**2)
        # What is the same all through the batch is the gyro's bias.
        misfits -= (weights @ misfits / weights.sum())[:, None]
        self._costs = _MEMORY * self._costs + (misfits**2).sum(axis=2) @ weights
        self._count = _MEMORY * self._count + len(weights) - 1
        self._choose()

    def _choose(self) -> None:
        best = int(self._costs.argmin())
        least = float(self._costs[best])
        noise = max(least / self._count, 1.0)
        # For a gyro with other axes or units, all offsets fit about as badly.
        fits = noise < _MAX_NOISE or np.median(self._costs) > 2 * least
        if not fits or not 0 < best < len(_OFFSETS_S) - 1:
            return
        chances = _PRIOR * np.exp((least - self._costs) / (2 * noise))
        self.offset_s, self.sigma_s = _mean_and_sigma(chances / chances.sum())
        below, above = self._costs[[best - 1, best + 1]] - least
        if self.sigma_s < _GRID_S / 2 and below + above > 0:
            self.offset_s = _OFFSETS_S[best] + _GRID_S * (below - above) / (2 * (below + above))
        self.sigma_s = max(self.sigma_s, _MIN_SIGMA_S)


def _mean_and_sigma(chances: Array) -> tuple[float, float]:
    mean_s = float(chances @ _OFFSETS_S)
    return mean_s, float(np.sqrt(chances @ (_OFFSETS_S - mean_s) ** 2))
