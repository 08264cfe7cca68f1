"""One fault detection for all sensors: which to leave out, from when, and what to tell the user."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.notices import Notice
from gdc_vo.robot import faults
from gdc_vo.robot.estimator.history import History
from gdc_vo.robot.estimator.step import Epoch
from gdc_vo.robot.evidence import RAMP_S, Evidence, gather_evidence
from gdc_vo.robot.faults import ACCELEROMETER, GYRO, GYRO_BIAS, INERTIA, WHEELS
from gdc_vo.robot.sensors.camera import MountedCamera
from gdc_vo.robot.sensors.imu import Imu
from gdc_vo.robot.sensors.wheels import Wheels

# A large fault shows at once in the short window, and a small one in the long.
_WINDOWS_S = (0.06, 0.24, 1.5)
# A sensor stays out for this long past its fault, and one that lags by more is not waited for.
_PATIENCE_S = 0.3
# The IMU and the wheels are read this far past their ends, and a clock that moves by this is new.
_REACH_S, _NEW_CLOCK_S = 0.03, 0.02
_ALARM_NIS = faults.chi_square_quantile(0.95, 6)
# The cost of a fault that has just been evident. It is up to three times this if the sensor has
# been out for long, and rises to 0 over the time that the fault lasts.
_STANDING_COST = -2.0
# In m/s or rad/s.
_MOVING, _UNDECIDED = 0.05, 0.08
# A sensor that has been out for longer than this, and than it was in, is set up wrongly.
_SET_UP_S, _RECORD_S = 0.7, 60.0


@dataclass(eq=False)
class Exclusion:
    """A time in which a sensor is not believed, by the test of one window."""

    sensor: str
    fault: faults.Fault
    window_s: float
    from_s: float
    shown_s: float
    """When the fault was last evident."""
    until_s: float = math.inf


class Health:
    """Weighs the hypotheses of `faults` over the latest windows."""

    def __init__(self, cameras: Mapping[str, MountedCamera], imu: Imu, wheels: Wheels) -> None:
        self._cameras, self._imu, self._wheels = cameras, imu, wheels
        self._clocks = {GYRO: imu.clock, WHEELS: wheels.clock}
        self._offsets_s = {sensor: clock.offset_s for sensor, clock in self._clocks.items()}
        self._exclusions: list[Exclusion] = []
        self._tested_s = dict.fromkeys(_WINDOWS_S, -math.inf)
        self._recorded_s = math.inf
        self._records_s: dict[str, Array] = defaultdict(lambda: np.zeros(2))
        """How long each sensor has lately been in and out, while the robot moved."""
        self.ambiguity, self._undecided_s = np.zeros((6, 6)), 0.0
        """What the twist's covariance must add, to cover the other likely hypotheses."""

    def faulty_at(self, stamp_s: float) -> set[str]:
        """The sensors that are left out then, and GYRO_BIAS if only that is in doubt."""
        return {
            GYRO_BIAS if each.fault.kind == "gyro bias" else each.sensor
            for each in self._exclusions
            if each.from_s < stamp_s <= each.until_s
        }

    def is_set_up_wrongly(self, sensor: str) -> bool:
        in_s, out_s = self._records_s[sensor]
        return bool(out_s > max(in_s, _SET_UP_S))

    def check(self, history: History) -> None:
        """Tests the windows that are due, and has the filter go again through what has changed."""
        self._acquit(history)
        now_s = history.end_s
        ends_s = [each.latest.stamp_s for each in self._cameras.values() if each.latest]
        ends_s += [self._imu.end_s + _REACH_S, self._wheels.end_s + _REACH_S]
        end = history.index_at(min([now_s, *(s for s in ends_s if s > now_s - _PATIENCE_S)]))
        end_s = history.epochs[end].stamp_s
        for window_s in _WINDOWS_S:
            start = history.index_at(end_s - window_s)
            if start < 0 or not self._is_due(history, end_s, window_s):
                continue
            epochs, self._tested_s[window_s] = history.epochs[start : end + 1], end_s
            if self._test(self._evidence(epochs, window_s, history), window_s):
                history.redo_after(epochs[0].stamp_s)
        self._keep_records(history.epochs[-1])
        self._exclusions = [each for each in self._exclusions if each.until_s > history.start_s]

    def notices(self) -> list[Notice]:
        found = [self._notice(each) for each in self._exclusions if each.until_s == math.inf]
        if self._undecided_s > _PATIENCE_S:
            found.append(Notice("undecided", _TEXTS["undecided"]))
        return [notice for notice in found if notice]

    def _is_due(self, history: History, end_s: float, window_s: float) -> bool:
        """Seldom, for as long as the filter's own residuals are small."""
        tested_s = self._tested_s[window_s]
        if end_s - tested_s < window_s / 5:
            return False
        if end_s - tested_s >= max(window_s / 3, _WINDOWS_S[1]):
            return True
        untested = history.epochs[history.index_at(tested_s) + 1 :]
        is_in_doubt = any(each.until_s == math.inf for each in self._exclusions)
        return is_in_doubt or any(epoch.state.largest_nis > _ALARM_NIS for epoch in untested)

    def _evidence(self, epochs: list[Epoch], window_s: float, history: History) -> Evidence:
        """A sensor that a shorter window has found out has no say in this one."""
        start_s = epochs[0].stamp_s
        shorter = [each for each in self._exclusions if each.window_s < window_s]
        left_out = {each.sensor for each in shorter if each.until_s > start_s}
        sensors = self._cameras, self._imu, self._wheels
        return gather_evidence(epochs, history.at(start_s - RAMP_S), *sensors, left_out)

    def _test(self, evidence: Evidence, window_s: float) -> bool:
        """Says whether it has found a new fault."""
        start_s, end_s, witnesses = evidence.start_s, evidence.end_s, evidence.witnesses
        standing, costs = {}, {}
        for each in self._exclusions:
            if each.window_s == window_s and each.until_s == math.inf:
                # What has gone on for long is likely to go on, and takes more evidence to clear.
                standing[each.sensor], out_s = each, self._records_s[each.sensor][1]
                lasts_s = each.fault.lasts_s * (1 + out_s)
                if (left := 1 - (end_s - each.shown_s) / (lasts_s + 1e-9)) > 0:
                    costs[each.sensor, each.fault.kind] = (
                        _STANDING_COST * (1 + min(out_s, 2)) * left
                    )
        diagnosis = faults.Diagnosis({}, set(), np.zeros((6, 6)))
        if len(witnesses) > 1 and (costs or not faults.agree(witnesses)):
            in_s, out_s = self._records_s[GYRO]
            possible = evidence.possible_faults(self._cameras, gyro_is_proven=in_s > 0.5 + out_s)
            diagnosis = faults.diagnose(witnesses, possible, costs)
        if window_s == _WINDOWS_S[0]:
            self.ambiguity = diagnosis.ambiguity
        heard = {each.sensor for each in witnesses if len(witnesses) > 1}
        found = diagnosis.faults.copy()
        for sensor, each in standing.items():
            if sensor in found and found[sensor].kind == each.fault.kind:
                each.shown_s = end_s if sensor in diagnosis.evident else each.shown_s
                del found[sensor]
            elif sensor in heard or (sensor, each.fault.kind) not in costs:
                each.until_s = end_s + _PATIENCE_S
        self._exclusions += [Exclusion(*each, window_s, start_s, end_s) for each in found.items()]
        return bool(found.keys() - {INERTIA})

    def _acquit(self, history: History) -> None:
        """Takes back the blame that a clock's offset turns out to explain."""
        for sensor, clock in self._clocks.items():
            if abs(clock.offset_s - self._offsets_s[sensor]) > _NEW_CLOCK_S:
                self._offsets_s[sensor], self._records_s[sensor] = clock.offset_s, np.zeros(2)
                self._exclusions = [each for each in self._exclusions if each.sensor != sensor]
                history.redo_after(-math.inf)

    def _keep_records(self, epoch: Epoch) -> None:
        now_s, twist = epoch.stamp_s, np.abs(epoch.state.twist)
        interval_s, self._recorded_s = min(max(now_s - self._recorded_s, 0), _PATIENCE_S), now_s
        faulty = self.faulty_at(now_s)
        seeing = [name for name, camera in self._cameras.items() if camera.sees_at(now_s)]
        present = {*seeing, *epoch.used, *faulty}
        if seeing and len(present) > 1:
            for sensor in present:
                if (twist[3:] if sensor == GYRO else twist).max() > _MOVING:
                    self._records_s[sensor] *= math.exp(-interval_s / _RECORD_S)
                    self._records_s[sensor][int(sensor in faulty)] += interval_s
        is_undecided = self.ambiguity.trace() > _UNDECIDED**2
        self._undecided_s = self._undecided_s + interval_s if is_undecided else 0.0

    def _notice(self, exclusion: Exclusion) -> Notice | None:
        sensor, kind = exclusion.sensor, exclusion.fault.kind
        is_set_up, lasted_s = self.is_set_up_wrongly(sensor), exclusion.shown_s - exclusion.from_s
        if sensor in self._cameras:
            # A frame or two that are off say nothing about a camera.
            is_lasting = lasted_s > exclusion.window_s + (1 if kind == "mistracks" else 0.15)
            kind = "wrong mount" if is_set_up else "outvoted"
            notices = self._cameras[sensor].named([Notice(kind, _TEXTS[kind])])
            return notices[0] if is_set_up or is_lasting else None
        if sensor == WHEELS:
            kind = "wheels disagree" if is_set_up else "slip"
        # Impacts and lifts are not the accelerometer's fault.
        is_lasting = is_set_up and self._records_s[sensor][1] > 4 * _SET_UP_S
        if sensor == INERTIA or (sensor == ACCELEROMETER and (kind == "lift" or not is_lasting)):
            return None
        kind = "gravity axes" if sensor == ACCELEROMETER else kind
        return Notice(kind, _TEXTS[kind].format(link=self._imu.tf_link))


_TEXTS = {
    "undecided": "the sensors disagree, and either could be right. The twist's covariance says so",
    "outvoted": "the camera's motion disagrees with the other sensors', as when it follows "
    "something that moves, so it is left out for now",
    "wrong mount": "the camera's motion keeps disagreeing with the other sensors', so it is left "
    "out. Check the mounts in TF, unless it is watching something that moves",
    "slip": "the wheels seem to slip, or the robot is pushed or carried, so they are overruled. "
    "Nothing needs doing unless this is frequent",
    "wheels disagree": "the wheels' motion keeps disagreeing with the other sensors', so they are "
    "overruled. Check the camera's mount in TF, and the wheels' size and spacing",
    "gyro bias": "the gyro's bias has stepped, and is being measured anew. Nothing needs doing "
    "unless this is frequent",
    "gyro axes": "the gyro disagrees with the camera, and the IMU is ignored meanwhile. Check the "
    "TF {link}, the camera's mount, and that the IMU stamps with the camera's clock",
    "gyro unit": "the gyro seems to report degrees, so the IMU is ignored. Publish rad/s",
    "gyro still": "the gyro is stuck or reads next to zero while the robot turns, and the IMU is "
    "ignored meanwhile. Check its driver, and that it is fixed to the base",
    "gravity axes": "the accelerometer's gravity does not turn as the robot does, so it is left "
    "out. Check that it has the same axes as the gyro",
}
