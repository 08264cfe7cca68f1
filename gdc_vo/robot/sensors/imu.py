"""The IMU: its samples, its mount and its clock."""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.notices import Notice
from gdc_vo.robot.increments import Increment
from gdc_vo.robot.sensors import imu_signal
from gdc_vo.robot.sensors.clock import MAX_OFFSET_S, USUAL_SIGMA_S, ClockOffset
from gdc_vo.robot.sensors.running_sum import CLOCK_STEP_S, RunningSum

# Five seconds at 1.6 kHz.
_KEPT = 8192
# Samples may be missing for this long, or for a few of their usual periods if that is longer.
_MAX_GAP_S, _MAX_GAP_PERIODS, _SLOWEST_PERIOD_S = 0.05, 2.5, 0.06
# Far past any sensor's range, even in degrees. Larger numbers would spoil the sums for good.
_MAX_READING = 1e4
_LOOK_EVERY_S, _LOOK_BACK_S = 0.2, 0.25
# On top of the vibration that the samples show. It also covers errors of scale and of timing.
_ACCELEROMETER_NOISE_M_PER_S2_ROOT_HZ = 0.03


class GyroReading(NamedTuple):
    """The turn over an interval, about the base's axes, with the gyro's bias still in it."""

    turn_rad: Array
    variance: float
    coning_rad: Array
    """The part of the turn that the integral of the rate lacks."""
    is_constant: bool
    """Whether all its samples are the same, which a live gyro's never are."""


class AccelerometerReading(NamedTuple):
    """The integral of the specific force over an interval, in the base's axes."""

    gain_m_per_s: Array
    mean_gain_m_per_s: Array
    """Its mean over the interval, as it grows from zero."""
    variance: float
    lever_arm_m: Array


class Imu:
    """Keeps an IMU's samples, and reads them over any interval of the cameras' clock."""

    def __init__(self, transforms: TransformLookup, base_frame: str) -> None:
        self._transforms, self._base_frame, self._frame = transforms, base_frame, base_frame
        self._sums, self._last_reading = RunningSum(6, _KEPT), np.zeros(6)
        self.clock, self._max_gap_s = ClockOffset(self._sums, [0, 1, 2]), _MAX_GAP_PERIODS * 0.06
        self._base_from_imu: Array | None = None
        self.signal, self._looked_s = imu_signal.Signal(), -math.inf

    @property
    def end_s(self) -> float:
        return self._sums.end_s - self.clock.offset_s

    @property
    def tf_link(self) -> str:
        return f"from '{self._base_frame}' to '{self._frame}'"

    def add(self, samples: ImuSamples) -> None:
        stamps_s = samples.stamps_s[-_KEPT:]
        readings = np.hstack([samples.gyro_rad_per_s, samples.force_m_per_s2])[-_KEPT:]
        sound = (np.abs(readings) < _MAX_READING).all(axis=1) & np.isfinite(stamps_s)
        if not sound.any():
            return
        self._frame = samples.frame_id or self._base_frame
        stamps_s = np.concatenate([[self._sums.end_s], stamps_s[sound]])
        readings = np.vstack([self._last_reading, readings[sound]])
        periods_s = stamps_s[1:] - stamps_s[:-1]
        if len(starts := np.flatnonzero((periods_s < -CLOCK_STEP_S) | (periods_s == math.inf))):
            stamps_s, readings = stamps_s[starts[-1] + 1 :], readings[starts[-1] + 1 :]
            self._sums.restart(float(stamps_s[0]))
        if len(starts) or periods_s.min() <= 0:
            stamps_s, order = np.unique(np.maximum(stamps_s, stamps_s[0]), return_index=True)
            readings, periods_s = readings[order], np.diff(stamps_s)
        if len(periods_s):
            are_gaps = periods_s > self._max_gap_s
            gains = (readings[1:] + readings[:-1]) * (periods_s * ~are_gaps / 2)[:, None]
            self._sums.extend(stamps_s[1:], gains, are_gaps)
        self._last_reading = readings[-1]

    def read(
        self, start_s: float, end_s: float, gyro_only: bool = False
    ) -> tuple[GyroReading | None, AccelerometerReading | None]:
        offset_s, mount = self.clock.offset_s, self._base_from_imu
        pieces = self._sums.pieces(start_s + offset_s, end_s + offset_s, self._max_gap_s)
        if pieces is None or mount is None or not self.signal.gyro_works:
            return None, None
        (lengths_s, rates), feels = pieces, self.signal.accelerometer_works and not gyro_only
        gyro = self._turn(lengths_s, rates[:, :3], mount[:3, :3])
        return gyro, _speed_gain(lengths_s, rates[:, 3:], mount) if feels else None

    def read_gyro(self, start_s: float, end_s: float) -> GyroReading | None:
        return self.read(start_s, end_s, gyro_only=True)[0]

    def compare_clock(self, start_s: float, end_s: float, seen: Increment) -> None:
        if self._base_from_imu is not None:
            turn_rad = seen.vector[3:].dot(self._base_from_imu[:3, :3])
            self.clock.add(
                start_s, end_s, turn_rad, np.full(3, seen.covariance[3:, 3:].trace() / 3)
            )

    def up(self, stamp_s: float, any_clock: bool) -> "Array | None":
        """The direction opposite to gravity, if the accelerometer shows it at about that time."""
        self._looked_s = -math.inf
        self.examine(stamp_s)
        near = np.abs(self._sums.stamps_s - stamp_s).min(initial=math.inf) <= MAX_OFFSET_S
        return self.signal.up if near or any_clock else None

    def examine(self, stamp_s: float) -> None:
        """Looks the mount and the signal over, now and then."""
        stamps_s = self._sums.stamps_s
        if not len(stamps_s) or abs(stamp_s - self._looked_s) < _LOOK_EVERY_S:
            return
        before = self._base_from_imu
        self._base_from_imu = mount = self._transforms.look_up(self._base_frame, self._frame)
        if mount is None:
            text = f"no TF {self.tf_link}; publish it to use the IMU"
            self.signal = imu_signal.Signal(faults=(Notice("imu", text),))
            return
        if before is not None and np.abs(mount - before).max() > 1e-3:
            text = (
                f"the TF {self.tf_link} changes, and only an IMU that is fixed to the base is used"
            )
            self.signal = imu_signal.Signal(faults=(Notice("imu moves", text),))
            self._looked_s = stamp_s
            return
        period_s, readings = _SLOWEST_PERIOD_S, self._last_reading[None]
        end_s = min(max(stamp_s, stamps_s[:2][-1]), stamps_s[-1])
        if pieces := self._sums.pieces(max(end_s - _LOOK_BACK_S, stamps_s[0]), end_s):
            self._looked_s, readings = stamp_s, pieces[1]
        if len(stamps_s) > 8:
            period_s = min(float(np.median(np.diff(stamps_s[-9:]))), period_s)
        self._max_gap_s = max(_MAX_GAP_S, _MAX_GAP_PERIODS * period_s)
        self.signal = imu_signal.examine(readings, period_s, mount[:3, :3], self.tf_link)

    def notices(self, start_s: float, end_s: float) -> list[Notice]:
        """About that interval, which ends at a frame."""
        notices = [*self.signal.faults, *self.clock.notices("imu offset", "the IMU's")]
        if self._base_from_imu is None or not math.isfinite(start_s) or start_s >= end_s:
            return notices
        offset_s, first_s = self.clock.offset_s, float(self._sums.stamps_s[0])
        is_covered = self._sums.pieces(start_s + offset_s, end_s + offset_s, self._max_gap_s)
        comes_late = offset_s < 0 and self._sums.end_s > end_s + offset_s - MAX_OFFSET_S
        if is_covered or comes_late or start_s + offset_s < first_s <= end_s + MAX_OFFSET_S:
            return notices
        if first_s > end_s or self._sums.end_s < start_s - MAX_OFFSET_S:
            text = (
                f"the IMU's newest stamp is {self._sums.end_s - end_s:+.2f} s from the image's, so "
                "it has stopped or has another clock. It is ignored meanwhile. Stamp both with one "
                "clock"
            )
            return [*notices, Notice("imu clock", text)]
        text = (
            f"the IMU's samples have a gap of over {self._max_gap_s:.2f} s, or come after the "
            "images; vision goes on alone there. Check the IMU's rate, delay and connection"
        )
        return [*notices, Notice("imu gap", text)]

    def _turn(self, lengths_s: Array, rates: Array, base_from_imu: Array) -> GyroReading:
        turns = rates * lengths_s[:, None]
        angles, interval_s = turns.cumsum(axis=0), float(lengths_s.sum())
        # Coning: turns about different axes do not simply add up.
        (_, xy, xz), (yx, _, yz), (zx, zy, _) = angles.T.dot(turns).tolist()
        coning_rad = base_from_imu.dot([yz - zy, zx - xz, xy - yx]) / 2
        turn_rad = base_from_imu.dot(angles[-1]) + coning_rad
        # Where the rate changes, it matters when exactly it did, and what no sample has shown.
        unsure_s = min(self.clock.sigma_s, USUAL_SIGMA_S) + interval_s / (4 * len(rates) ** 2)
        change = math.hypot(*(rates[-1] - rates[0]).tolist())
        variance = self.signal.gyro_noise**2 * interval_s + (change * unsure_s) ** 2
        is_constant = len(rates) > 2 and change < 1e-7
        return GyroReading(turn_rad, variance, coning_rad, is_constant)


def _speed_gain(lengths_s: Array, forces: Array, base_from_imu: Array) -> AccelerometerReading:
    ends_s = lengths_s.cumsum()
    interval_s, rotation = float(ends_s[-1]), base_from_imu[:3, :3]
    shares_after = 1 - (ends_s - lengths_s / 2) / interval_s
    gain, mean_gain = lengths_s.dot(forces), (lengths_s * shares_after).dot(forces)
    # What changes from sample to sample is vibration or an impact, which sampling gets wrong.
    variance = float(np.square(forces[1:] - forces[:-1]).sum()) * (interval_s / len(forces)) ** 2
    variance += _ACCELEROMETER_NOISE_M_PER_S2_ROOT_HZ**2 * interval_s
    return AccelerometerReading(
        rotation.dot(gain), rotation.dot(mean_gain), variance, base_from_imu[:3, 3]
    )
