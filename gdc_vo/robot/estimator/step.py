"""One step of the filter, to a frame or to any other stamp."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.robot import faults
from gdc_vo.robot.estimator import (
    accelerometer_update,
    camera_update,
    gyro_update,
    propagation,
    wheel_update,
)
from gdc_vo.robot.estimator.state import IMU_VELOCITY, State
from gdc_vo.robot.faults import ACCELEROMETER, GYRO, WHEELS
from gdc_vo.robot.increments import Increment
from gdc_vo.robot.sensors.camera import CameraStep
from gdc_vo.robot.sensors.imu import AccelerometerReading, GyroReading

# Shorter intervals are run together with the next, since stamps are no finer than this.
_MIN_INTERVAL_S = 1e-4
# A measured speed is taken to last this long past the time at which the next one was due.
_OVERDUE_S = 0.5
# The accelerometer carries the position until the velocity is this uncertain, at rest and at speed.
_BRIDGING_SIGMAS_M_PER_S = (0.07, 0.2)
# A camera that is left out could be off by this much, in m/s and rad/s.
_FAULTY_CAMERA_SIGMA = 1.0
# Until the other cameras' frames of that time have come, one camera cannot pull the pose far.
_CAMERA_GATE = faults.chi_square_quantile(0.9999, 6)


class Readings(NamedTuple):
    """What the IMU and the wheels measured over an interval."""

    gyro: GyroReading | None
    accelerometer: AccelerometerReading | None
    wheels: Increment | None


class Epoch(NamedTuple):
    """The estimate at one stamp."""

    stamp_s: float
    frame: CameraStep | None
    state: State
    state_s: float
    """The state's own stamp, which stays behind over a very short interval."""
    known_until_s: dict[str, float]
    """For each camera and the wheels, how long its last measurement vouches for the speed."""
    used: tuple[str, ...] = ()
    """The sensors besides cameras that measured the last interval."""
    is_held: bool = True
    """Whether nothing tells the speed, so that the position stays."""
    is_followed: bool = False
    """Whether this camera was the only sensor, so that its step was taken as it is."""
    felt: accelerometer_update.Prediction | None = None

    @classmethod
    def origin(cls, stamp_s: float, cameras: Sequence[str]) -> "Epoch":
        known_until_s = dict.fromkeys((*cameras, WHEELS), -math.inf)
        return cls(stamp_s, None, State(len(cameras)), stamp_s, known_until_s)

    @property
    def is_bridged(self) -> bool:
        """Whether the accelerometer alone carries the position."""
        return not self.is_held and max(self.known_until_s.values()) < self.stamp_s


def step(
    before: Epoch,
    stamp_s: float,
    frame: CameraStep | None,
    readings: Readings,
    faulty: Collection[str],
) -> Epoch:
    """`faulty` names the sensors that are left out, and `faults.GYRO_BIAS` if that has stepped."""
    state, interval_s = before.state.copy(), stamp_s - before.state_s
    known_until_s = before.known_until_s.copy()
    if frame and frame.interval_s:
        known_until_s[frame.camera] = stamp_s + frame.interval_s + _OVERDUE_S
    if GYRO in faulty:  # The accelerometer is then likely to have the wrong axes too.
        readings = readings._replace(gyro=None, accelerometer=None)
    if WHEELS in faulty:
        readings = readings._replace(wheels=None)
    elif readings.wheels:
        known_until_s[WHEELS] = stamp_s + _OVERDUE_S
    now = Epoch(stamp_s, frame, state, stamp_s, known_until_s, (), False)
    now = now._replace(is_held=max(known_until_s.values()) < stamp_s)

    is_alone = len(state.anchors) == 1 and not any(readings) and known_until_s[WHEELS] < stamp_s
    if frame and is_alone and (before.frame or not interval_s):
        propagation.begin_interval(state, interval_s)
        if now.is_held:
            propagation.hold(state, turning_too=True)
        camera_update.follow(state, frame, interval_s)
        now = now._replace(is_followed=True)
    else:
        if interval_s < _MIN_INTERVAL_S:
            is_held = before.is_held and now.is_held
            now = now._replace(state_s=before.state_s, used=before.used, is_held=is_held)
            now = now._replace(felt=before.felt)
        else:
            now = _predict(now, before, readings, faulty)
        if frame:
            _see(now, frame, frame.camera in faulty)
        state.inject_pose_error()
    if frame and frame.correction is not None:
        pose = state.world_from_base
        state.move_all(pose.dot(frame.correction).dot(rigid.invert(pose)))
    return now


def _predict(now: Epoch, before: Epoch, readings: Readings, faulty: Collection[str]) -> Epoch:
    """Finds the interval's twist from the IMU and the wheels, and moves the base by it."""
    state, interval_s = now.state, now.stamp_s - before.state_s
    gyro, accelerometer, wheels = readings
    propagation.begin_interval(state, interval_s)
    if accelerometer:
        accelerometer_update.start_gravity(state, accelerometer)
    if faults.GYRO_BIAS in faulty:
        gyro_update.free_bias(state, interval_s)
    if accelerometer and before.felt:
        accelerometer = accelerometer_update.with_impact_limited(state, accelerometer)
    if ACCELEROMETER in faulty:
        accelerometer_update.free_gravity(state, interval_s)

    feels = bool(accelerometer and before.felt) and ACCELEROMETER not in faulty
    if is_held := now.is_held and not (feels and gyro and _can_bridge(state)):
        propagation.hold(state, turning_too=not gyro)
    if gyro:  # First, since the accelerometer's model is linearised about the rate.
        state.update(*gyro_update.measurement(state, gyro, interval_s))
    if wheels:
        state.update(*wheel_update.measurement(state, wheels, interval_s, bool(gyro)))
    feels, prediction = feels and not is_held, None
    if accelerometer:
        if feels:
            state.update(*accelerometer_update.measurement(state, accelerometer, interval_s))
        prediction = accelerometer_update.propagate(state, accelerometer, interval_s, feels)
    propagation.move(state, interval_s)
    used = [GYRO] * bool(gyro) + [ACCELEROMETER] * feels + [WHEELS] * bool(wheels)
    return now._replace(used=tuple(used), is_held=is_held, felt=prediction)


def _can_bridge(state: State) -> bool:
    """Holding the position is off by the speed, and going on by the speed's uncertainty."""
    least, most = _BRIDGING_SIGMAS_M_PER_S
    return state.sigma(IMU_VELOCITY) < min(max(math.hypot(*state.mean[IMU_VELOCITY]), least), most)


def _see(now: Epoch, frame: CameraStep, is_faulty: bool) -> None:
    state, camera = now.state, list(now.known_until_s).index(frame.camera)
    if not frame.interval_s:
        camera_update.anchor_here(state, camera)
        return
    if is_faulty:
        doubt = np.eye(6) * (_FAULTY_CAMERA_SIGMA * frame.interval_s) ** 2
        frame = frame._replace(drift=frame.drift + doubt)
    has_company = sum(until_s > now.stamp_s for until_s in now.known_until_s.values()) > 1
    if not has_company and not now.used:
        camera_update.update_alone(state, camera, frame)
    elif not has_company and frame.is_complete and not is_faulty:
        camera_update.update_with_imu(state, camera, frame)
    else:
        is_gated = len(state.anchors) > 1 and has_company and WHEELS not in now.used
        camera_update.update(state, camera, frame, _CAMERA_GATE if is_gated else math.inf)
