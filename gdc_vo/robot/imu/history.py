"""An IMU's recent samples as running sums, so that any interval costs the same to read."""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array, row_cross
from gdc_vo.messages.imu import ImuSamples

# Five seconds at 1.6 kHz.
_KEPT = 8192
# Samples may be missing for this long, or for a few of their usual periods if that is longer.
_MAX_GAP_S, _MAX_GAP_PERIODS, _SLOWEST_PERIOD_S = 0.05, 2.5, 0.06
# A sample that is older than the newest by less than this has only been overtaken.
_CLOCK_STEP_S = 0.5
# Far past any sensor's range, even in degrees. Larger numbers would spoil the sums for good.
_MAX_READING = 1e4
_GYRO, _FORCE = slice(0, 3), slice(3, 6)
_ANGLE, _SPEED, _SWEEP = slice(0, 3), slice(3, 6), slice(6, 9)


class Interval(NamedTuple):
    """What the IMU felt between two moments, in its own frame."""

    turn_rad: Array
    """A rotation vector."""
    force_sum_m_per_s: Array
    unsampled_s: float
    """The longest time in it that had no sample."""


class ImuHistory:
    """The last few seconds of an IMU's samples."""

    def __init__(self) -> None:
        self._stamps_s, self._readings = np.empty(2 * _KEPT), np.empty((2 * _KEPT, 6))
        self._sums = np.empty((2 * _KEPT, 9))
        self._count = 0

    @property
    def stamps_s(self) -> Array:
        return self._stamps_s[: self._count]

    @property
    def max_gap_s(self) -> float:
        recent_s = self.stamps_s[-9:].tolist()
        periods_s = sorted(b - a for a, b in zip(recent_s, recent_s[1:], strict=False))
        period_s = periods_s[len(periods_s) // 2] if periods_s else 0.0
        return max(_MAX_GAP_S, _MAX_GAP_PERIODS * min(period_s, _SLOWEST_PERIOD_S))

    def add(self, samples: ImuSamples) -> None:
        stamps_s = samples.stamps_s[-_KEPT:]
        readings = np.hstack([samples.gyro_rad_per_s, samples.force_m_per_s2])[-_KEPT:]
        periods_s = self._periods_s(stamps_s)
        if not (periods_s.min() > 0 and np.abs(readings).max() < _MAX_READING):
            stamps_s, readings = self._sound_part(stamps_s, readings)
        if not len(stamps_s):
            return
        if not self._count:
            self._stamps_s[0], self._readings[0], self._sums[0] = stamps_s[0], readings[0], 0
            self._count, stamps_s, readings = 1, stamps_s[1:], readings[1:]
        if self._count + len(stamps_s) > 2 * _KEPT:
            for table in (self._stamps_s, self._readings, self._sums):
                table[:_KEPT] = table[self._count - _KEPT : self._count]
            self._count = _KEPT
        self._append(stamps_s, readings)

    def between(self, start_s: float, end_s: float) -> Interval | None:
        """None if the samples do not cover that time. It reaches a little past their ends."""
        stamps_s = self.stamps_s
        if not self._count:
            return None
        first, last = stamps_s.searchsorted([start_s, end_s]).tolist()
        near_s = stamps_s[max(first - 1, 0) : last + 1]
        unsampled_s = max(near_s[0] - start_s, end_s - near_s[-1], 0.0)
        if len(near_s) > 1:
            unsampled_s = max(unsampled_s, (near_s[1:] - near_s[:-1]).max())
        if unsampled_s > _MAX_GAP_S and unsampled_s > self.max_gap_s:
            return None
        before = self._sums_at(start_s, first)
        gained = self._sums_at(end_s, last) - before
        # Turns about different axes do not simply add up, and this is what they leave over.
        coning = (gained[_SWEEP] - row_cross(before[_ANGLE], gained[_ANGLE])) / 2
        return Interval(gained[_ANGLE] + coning, gained[_SPEED], float(unsampled_s))

    def angles_rad(self, stamps_s: Array) -> Array:
        """The gyro's running sum at each stamp, along one more axis."""
        first, last = self.stamps_s.searchsorted([stamps_s.min(), stamps_s.max()]).tolist()
        part = slice(max(first - 1, 0), min(last + 1, self._count))
        columns = self._sums[part, _ANGLE].T
        return np.stack([np.interp(stamps_s, self._stamps_s[part], c) for c in columns], axis=-1)

    def latest(self, count: int, until_s: float = math.inf) -> tuple[Array, Array, Array]:
        """Stamps, gyro and force. Later samples count only if there are no others."""
        end = int(self.stamps_s.searchsorted(until_s, "right")) or self._count
        part = slice(max(end - count, 0), end)
        return self._stamps_s[part], self._readings[part, _GYRO], self._readings[part, _FORCE]

    def _periods_s(self, stamps_s: Array) -> Array:
        last_s = self._stamps_s[self._count - 1] if self._count else -math.inf
        return np.asarray(stamps_s - np.concatenate([[last_s], stamps_s[:-1]]))

    def _sound_part(self, stamps_s: Array, readings: Array) -> tuple[Array, Array]:
        """Without readings that are no numbers, repeats, or all that came before a clock step."""
        sound = (np.abs(readings) < _MAX_READING).all(axis=1) & np.isfinite(stamps_s)
        stamps_s, readings = stamps_s[sound], readings[sound]
        if not len(stamps_s):
            return stamps_s, readings
        if len(steps := np.flatnonzero(self._periods_s(stamps_s) < -_CLOCK_STEP_S)):
            self._count, stamps_s, readings = 0, stamps_s[steps[-1] :], readings[steps[-1] :]
        stamps_s, order = np.unique(stamps_s, return_index=True)
        new = stamps_s > (self._stamps_s[self._count - 1] if self._count else -math.inf)
        return stamps_s[new], readings[order[new]]

    def _append(self, stamps_s: Array, readings: Array) -> None:
        start, end = self._count, self._count + len(stamps_s)
        new, old, sums = slice(start, end), slice(start - 1, end - 1), self._sums
        self._stamps_s[new], self._readings[new], self._count = stamps_s, readings, end
        # Nothing is read across a gap, so a long one need not make the sums large.
        periods_s = np.minimum(stamps_s - self._stamps_s[old], 1.0)
        gains = (readings + self._readings[old]) * (periods_s[:, None] / 2)
        sums[new, :6] = sums[start - 1, :6] + gains.cumsum(axis=0)
        sweeps = row_cross(sums[old, _ANGLE], gains[:, _GYRO])
        sums[new, _SWEEP] = sums[start - 1, _SWEEP] + sweeps.cumsum(axis=0)

    def _sums_at(self, stamp_s: float, after: int) -> Array:
        stamps_s, sums = self._stamps_s, self._sums
        if 0 < after < self._count:
            share = (stamp_s - stamps_s[after - 1]) / (stamps_s[after] - stamps_s[after - 1])
            return np.asarray(sums[after - 1] + share * (sums[after] - sums[after - 1]))
        edge = min(after, self._count - 1)
        gains = self._readings[edge] * (stamp_s - stamps_s[edge])
        sweep = row_cross(sums[edge, _ANGLE], gains[_GYRO])
        return np.asarray(sums[edge] + np.concatenate([gains, sweep]))
