"""The IMU as the base sees it."""

import math

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.notices import Notice
from gdc_vo.robot.fusion.filter import Filter
from gdc_vo.robot.fusion.jury import GYRO
from gdc_vo.robot.fusion.timeline import Sighting, Timeline
from gdc_vo.robot.imu import check, signal
from gdc_vo.robot.imu.clock import MAX_OFFSET_S, USUAL_SIGMA_S, ImuClock, SeenTurn
from gdc_vo.robot.imu.history import ImuHistory, Interval
from gdc_vo.robot.travel import Travel

_LOOK_EVERY_S = 0.2
_EXPOSURE_S = 0.01
# Samples that fit one offset this large are used, but the user should mend the clock.
_NOTABLE_OFFSET_S = 0.05
_MAX_MISFITS = 4
# A gyro knows nothing of how far the base has gone.
_NO_DISTANCE = np.diag([1e4, 1e4, 1e4, 0, 0, 0])
_TURN_ONLY = np.diag([0.0, 0, 0, 1, 1, 1])
_NO_COVARIANCE = np.zeros((3, 3))


class MountedImu:
    """Keeps an IMU's samples, and hands them to the filter for as long as they make sense."""

    def __init__(self, transforms: TransformLookup, base_frame: str) -> None:
        self._transforms, self._base_frame, self._frame = transforms, base_frame, base_frame
        self._history = ImuHistory()
        self.clock, self._check = ImuClock(self._history), check.GyroCheck()
        self._fed_clock = self.clock.offset_s, self.clock.sigma_s
        self._base_from_imu: Array | None = None
        self._signal, self._looked_s = signal.Signal(), -math.inf
        self._faults: list[Notice] = []
        self._checked_s: dict[str, float] = {}
        self._rate_rad_per_s = np.zeros(3)

    @property
    def is_condemned(self) -> bool:
        return self._check.is_condemned

    @property
    def may_guide(self) -> bool:
        """Whether the tracker should be told what the gyro says."""
        return not self._check.is_suspect

    def add(self, samples: ImuSamples) -> None:
        if len(samples.stamps_s):
            self._frame = samples.frame_id or self._base_frame
            self._history.add(samples)

    def trust_afresh(self) -> None:
        """For when what it was compared with has turned out to be wrong."""
        self._check = check.GyroCheck()

    def up(self, stamp_s: float, any_clock: bool) -> "tuple[Array | None, list[Notice]]":
        """The direction opposite to gravity, if the accelerometer shows it at about that time."""
        self._looked_s = -math.inf
        if not self._look(stamp_s) or self.is_condemned:
            return None, self._faults.copy()
        near = np.abs(self._history.stamps_s - stamp_s).min() <= 2 * MAX_OFFSET_S
        return self._signal.up if near or any_clock else None, self._faults.copy()

    def feed(self, timeline: Timeline, start_s: float, end_s: float) -> list[Notice]:
        """Gives the timeline what the IMU felt between two frames."""
        if not self._look(end_s):
            return self._faults
        if self.is_condemned:
            kind, text = self._check.diagnosis(f"from '{self._base_frame}' to '{self._frame}'")
            return [*self._faults, Notice(kind, f"{text}. The IMU is ignored meanwhile")]
        if not self._hand_over(timeline, start_s, end_s):
            return [*self._faults, *self._why_uncovered(start_s, end_s)]
        return [*self._faults, *self._remarks(timeline)]

    def spin_rad_per_s(self, stamp_s: float, base: Filter) -> "Array | None":
        """The base's rate of turn while a frame was exposed."""
        middle_s = stamp_s + self.clock.offset_s
        felt = self._history.between(middle_s - _EXPOSURE_S / 2, middle_s + _EXPOSURE_S / 2)
        if felt is None or self._base_from_imu is None:
            return None
        rate = self._base_from_imu[:3, :3].dot(felt.turn_rad) / _EXPOSURE_S
        return np.asarray(rate - base.gyro_bias_rad_per_s)

    def compare(self, timeline: Timeline, sighting: Sighting, base: Filter) -> None:
        """Learns from a camera's step what the IMU's clock is, and whether to believe its gyro."""
        name, end_s, travel = sighting.camera, sighting.stamp_s, sighting.travel
        doubt = timeline.jury.doubt(name, end_s)
        if not travel or self._base_from_imu is None or (doubt and doubt.accuser != GYRO):
            self._checked_s.pop(name, None)
            return
        rotation, start_s = self._base_from_imu[:3, :3], end_s - sighting.interval_s
        variance = float(travel.covariance[3:, 3:].trace())
        self.clock.add(SeenTurn(start_s, end_s, travel.vector[3:].dot(rotation), variance))
        was_condemned, start_s = self.is_condemned, self._checked_s.setdefault(name, start_s)
        if abs(end_s - start_s) >= check.WINDOW_S:
            self._checked_s[name] = end_s
            self._check_window(timeline, name, start_s, end_s, base)
        self._pass_on(timeline, was_condemned)

    def _pass_on(self, timeline: Timeline, was_condemned: bool) -> None:
        """What has been learnt of the IMU also holds for what it has said lately."""
        (offset_s, sigma_s), clock = self._fed_clock, self.clock
        if abs(clock.offset_s - offset_s) > 3 * USUAL_SIGMA_S:
            self.trust_afresh()
        has_moved = abs(clock.offset_s - offset_s) > USUAL_SIGMA_S or clock.sigma_s < sigma_s / 3
        is_stale = has_moved or (self.is_condemned and not was_condemned)
        has_gained = (self._check.proven_axes > timeline.proven_axes).any()
        timeline.proven_axes = self._check.proven_axes
        if is_stale:
            self._fed_clock = clock.offset_s, clock.sigma_s
            for start_s, end_s in timeline.forget_imu():
                self._hand_over(timeline, start_s, end_s)
        if is_stale or has_gained:
            timeline.reconsider()

    def _hand_over(self, timeline: Timeline, start_s: float, end_s: float) -> bool:
        offset_s, mount = self.clock.offset_s, self._base_from_imu
        felt = self._history.between(start_s + offset_s, end_s + offset_s)
        if felt is None or mount is None or self.is_condemned:
            return False
        if self._signal.gyro_works:
            turn = self._turn(felt, mount[:3, :3], end_s - start_s)
            timeline.odometers[GYRO].add(start_s, end_s, turn)
        if self._signal.force_works:
            force = Travel(mount[:3, :3].dot(felt.force_sum_m_per_s), _NO_COVARIANCE)
            timeline.forces.add(start_s, end_s, force)
            timeline.imu_in_base_m = mount[:3, 3]
        return True

    def _check_window(
        self, timeline: Timeline, camera: str, start_s: float, end_s: float, base: Filter
    ) -> None:
        odometer, offset_s = timeline.odometers[camera], self.clock.offset_s
        seen = odometer.between(start_s, end_s)
        felt = self._history.between(start_s + offset_s, end_s + offset_s)
        if seen and felt and self._base_from_imu is not None:
            length_s = end_s - start_s
            timing = odometer.unsteadiness(start_s, end_s)[0][3:] * min(
                self.clock.sigma_s, USUAL_SIGMA_S
            )
            of_bias = base.gyro_bias_covariance.diagonal() * length_s**2
            self._check.add(
                seen.vector[3:],
                self._base_from_imu[:3, :3].dot(felt.turn_rad)
                - base.gyro_bias_rad_per_s * length_s,
                np.sqrt(seen.covariance.diagonal()[3:] + of_bias + timing**2),
            )

    def _look(self, stamp_s: float) -> bool:
        """Looks the mount and the signal over now and then. False if the IMU is of no use."""
        if not len(self._history.stamps_s):
            return False
        if abs(stamp_s - self._looked_s) >= _LOOK_EVERY_S:
            before = self._base_from_imu
            self._base_from_imu = mount = self._transforms.look_up(self._base_frame, self._frame)
            link = f"from '{self._base_frame}' to '{self._frame}'"
            if mount is None:
                self._faults = [Notice("imu", f"no TF {link}; publish it to use the IMU")]
                return False
            self._looked_s = stamp_s
            self._signal = signal.examine(self._history, stamp_s, mount[:3, :3], link)
            self._faults = list(self._signal.faults)
            if before is not None and np.abs(mount - before).max() > 1e-3:
                text = f"the TF {link} changes, and only an IMU that is fixed to the base is used"
                self._signal, self._faults = signal.Signal(), [Notice("imu moves", text)]
        return self._base_from_imu is not None

    def _turn(self, felt: Interval, rotation: Array, interval_s: float) -> Travel:
        turn_rad = rotation.dot(felt.turn_rad)
        rate = turn_rad / interval_s
        change = math.hypot(*(rate - self._rate_rad_per_s).tolist())
        self._rate_rad_per_s, angle_rad = rate, math.hypot(*turn_rad.tolist())
        # Where the rate changes, it matters when exactly it did, and what no sample has shown.
        unsure_s = self.clock.sigma_s + felt.unsampled_s**2 / (4 * max(interval_s, _EXPOSURE_S))
        variance = self._signal.noise**2 * interval_s + (change * unsure_s) ** 2
        variance += (angle_rad**3 / 100) ** 2  # The sums hold to the second order.
        return Travel(np.concatenate([np.zeros(3), turn_rad]), _NO_DISTANCE + _TURN_ONLY * variance)

    def _why_uncovered(self, start_s: float, end_s: float) -> list[Notice]:
        first_s, last_s = self._history.stamps_s[[0, -1]].tolist()
        if start_s < first_s <= end_s + MAX_OFFSET_S:
            return []  # It has only just begun.
        if first_s > end_s or last_s < start_s - MAX_OFFSET_S:
            text = (
                f"the IMU's newest stamp is {last_s - end_s:+.2f} s from the image's, so it has "
                "stopped or has another clock. It is ignored meanwhile. Stamp both with one clock"
            )
            return [Notice("imu clock", text)]
        text = (
            f"the IMU's samples have a gap of over {self._history.max_gap_s:.2f} s, or come after "
            "the images; vision goes on alone there. Check the IMU's rate, delay and connection"
        )
        return [Notice("imu gap", text)]

    def _remarks(self, timeline: Timeline) -> list[Notice]:
        remarks = []
        offset_s = self.clock.offset_s
        # A gyro with other axes can fit some offset by chance, but is not confirmed by it.
        if (
            abs(offset_s) > _NOTABLE_OFFSET_S + 2 * self.clock.sigma_s
            and timeline.proven_axes.any()
        ):
            text = (
                f"the IMU's clock is {offset_s:+.3f} s from the camera's. That is allowed for, up "
                f"to {MAX_OFFSET_S} s, but it is better to stamp both with one clock"
            )
            remarks.append(Notice("imu offset", text))
        gravity = timeline.latest and timeline.latest.gravity
        if gravity and gravity.misfits >= _MAX_MISFITS:
            text = (
                "the accelerometer's gravity does not turn as the robot does, so it counts for "
                "little. Check that it has the same axes as the gyro"
            )
            remarks.append(Notice("gravity axes", text))
        return remarks
