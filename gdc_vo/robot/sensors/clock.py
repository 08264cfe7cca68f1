"""Finds how far a sensor's stamps are from the cameras', by the motion that both have measured."""

import math

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.notices import Notice
from gdc_vo.robot.sensors.running_sum import RunningSum

MAX_OFFSET_S, _GRID_S = 0.55, 0.005
_OFFSETS_S = np.arange(-MAX_OFFSET_S, MAX_OFFSET_S + _GRID_S / 2, _GRID_S)
_BATCH_S, _MAX_WAIT_S = 0.4, 3.0
# Of the evidence so far, this share is kept at each batch, so a clock that drifts is followed.
_MEMORY = 0.99
# Most sensors are within a hundredth of a second, and about one in ten could be anywhere.
USUAL_SIGMA_S = 0.01
_PRIOR = np.exp(-0.5 * (_OFFSETS_S / USUAL_SIGMA_S) ** 2) + 0.002
_MIN_SIGMA_S, _MAX_SIGMA_S = 0.001, 0.04
# A sound sensor fits no worse than this many times the camera's own variance.
_MAX_MISFIT = 3.0
# A batch counts if its rates vary by so many times that variance. No one batch beats the prior.
_MIN_EXCITATION, _MAX_BATCH_COST = 1.2, 11.0
# In m or rad. Then what a sensor may be off by all through a batch, a second and as a share.
_MIN_STEP_SIGMA, _BIAS_SIGMA_PER_S, _SCALE_SIGMA = 3e-4, 0.02, 0.03
# An offset this large is allowed for, but the user should mend the clock.
_NOTABLE_OFFSET_S = 0.035


class ClockOffset:
    """Tries every offset on each batch of the cameras' steps, and weighs them by their fit."""

    def __init__(self, readings: RunningSum, columns: list[int]) -> None:
        self._readings, self._columns = readings, columns
        self._waiting: list[tuple[float, float, Array, Array]] = []
        self._costs = np.zeros(len(_OFFSETS_S))
        self.offset_s, self.sigma_s = 0.0, _MAX_SIGMA_S
        """What the sensor's stamp is later than the camera's, for the same moment."""

    def add(self, start_s: float, end_s: float, seen: Array, variances: Array) -> None:
        """A camera's step, as the sensor should have it in `columns`."""
        waiting = [step for step in self._waiting if abs(end_s - step[0]) < _MAX_WAIT_S]
        waiting.append((start_s, end_s, seen, variances))
        ready_s = min(self._readings.end_s, end_s + MAX_OFFSET_S) - MAX_OFFSET_S
        batch = [step for step in waiting if step[1] <= ready_s]
        if len(batch) > 1 and batch[-1][1] - batch[0][0] >= _BATCH_S:
            waiting = [step for step in waiting if step[1] > ready_s]
            self._weigh(*map(np.array, zip(*batch, strict=True)))
        self._waiting = waiting

    def notices(self, kind: str, whose: str) -> list[Notice]:
        if (
            abs(self.offset_s) < _NOTABLE_OFFSET_S + 2 * self.sigma_s
            or self.sigma_s == _MAX_SIGMA_S
        ):
            return []
        text = (
            f"{whose} clock is {self.offset_s:+.3f} s from the camera's. That is allowed for, up "
            "to 0.5 s, but it is better to stamp both with one clock"
        )
        return [Notice(kind, text)]

    def _weigh(self, starts_s: Array, ends_s: Array, seen: Array, variances: Array) -> None:
        lengths_s = (ends_s - starts_s)[:, None]
        rates, weights = seen / lengths_s, lengths_s**2 / (variances + _MIN_STEP_SIGMA**2)
        mean_rate = (weights * rates).sum(0) / weights.sum(0)
        # A steady motion shows no offset, and its noise would add up to a false one.
        if (weights * (rates - mean_rate) ** 2).mean() < _MIN_EXCITATION:
            return
        if not self._readings.pieces(starts_s.min() - MAX_OFFSET_S, ends_s.max() + MAX_OFFSET_S):
            return
        at_s = np.array([starts_s, ends_s])[:, None] + _OFFSETS_S[:, None]
        before, after = self._readings.at(at_s, self._columns)
        residuals = (after - before) / lengths_s - rates
        bias_variance = _BIAS_SIGMA_PER_S**2 + (_SCALE_SIGMA * mean_rate) ** 2
        of_bias = (weights * residuals).sum(1) ** 2 / (weights.sum(0) + 1 / bias_variance)
        misfits = ((weights * residuals**2).sum((1, 2)) - of_bias.sum(1)) / seen.size
        # For wheels that slip, or a gyro with other axes, all offsets fit about as badly.
        if misfits.min() < max(_MAX_MISFIT, np.median(misfits) / 50):
            costs = seen.size * np.log1p(misfits)
            self._costs = _MEMORY * self._costs + np.minimum(costs - costs.min(), _MAX_BATCH_COST)
            self._choose()

    def _choose(self) -> None:
        chances = _PRIOR * np.exp((self._costs.min() - self._costs) / 2)
        best = int(chances.argmax())
        if not 0 < best < len(_OFFSETS_S) - 1:
            return
        near = slice(best - 1, best + 2)
        offset_s = float(chances[near] @ _OFFSETS_S[near] / chances[near].sum())
        sigma_s = math.sqrt(chances @ (_OFFSETS_S - offset_s) ** 2 / chances.sum())
        self.sigma_s = min(max(sigma_s, _MIN_SIGMA_S), _MAX_SIGMA_S)
        # Each change counts a little of the motion twice, or not at all.
        if abs(offset_s - self.offset_s) > max(sigma_s / 2, _MIN_SIGMA_S):
            self.offset_s = offset_s
