"""Single faults, laid over a drive that has an IMU and wheels."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from scoreboard.scene import Poses, Scene
from scoreboard.scoring import CAMERA_BLIND, IMU_WRONG, WHEELS_WRONG

_LASTS_S = 2.5
_BIAS_STEP_RAD_PER_S, _SLIP_M_PER_S, _CLOCK_OFFSET_S = 0.08, 0.3, 0.15
# A slow filter in the accelerometer's driver flattens all that is shorter than this many samples.
_IMPACT_SAMPLES = 41


class Fault(NamedTuple):
    """`subject` is what a warning must name. A fault that may do no harm need not be named."""

    lay: Callable[[Scene], Scene]
    subject: str
    must_be_named: bool = True


def _during(scene: Scene, stamps_s: Array, lasts_s: float = _LASTS_S) -> Array:
    """From where the robot turns most in the middle half of its drive."""
    assert scene.imu
    felt_s, rates = scene.imu.stamps_s, np.linalg.norm(scene.imu.gyro_rad_per_s, axis=1)
    starts_s = np.quantile(felt_s, np.linspace(0.25, 0.75, 50))
    turned = np.interp([starts_s, starts_s + _LASTS_S], felt_s, rates.cumsum())
    start_s = starts_s[np.argmax(turned[1] - turned[0])]
    return np.asarray((stamps_s >= start_s) & (stamps_s < start_s + lasts_s))


def _gyro_sticks(scene: Scene) -> Scene:
    imu = scene.imu
    assert imu
    gyro = imu.gyro_rad_per_s * ~_during(scene, imu.stamps_s)[:, None]
    return replace(scene, imu=imu._replace(gyro_rad_per_s=gyro))


def _gyro_bias_steps(scene: Scene) -> Scene:
    imu = scene.imu
    assert imu
    bias = _BIAS_STEP_RAD_PER_S * imu.base_from_imu[2, :3]
    gyro = imu.gyro_rad_per_s + bias * _during(scene, imu.stamps_s, np.inf)[:, None]
    return replace(scene, imu=imu._replace(gyro_rad_per_s=gyro))


def _impacts_are_missed(scene: Scene) -> Scene:
    imu = scene.imu
    assert imu
    padded = np.pad(imu.force_m_per_s2, ((_IMPACT_SAMPLES // 2,) * 2, (0, 0)), "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, _IMPACT_SAMPLES, axis=0)
    return replace(scene, imu=imu._replace(force_m_per_s2=np.median(windows, axis=2)))


def _with_wheel_steps(scene: Scene, change: Callable[[Array, float], Array]) -> Scene:
    assert scene.wheels
    stamps_s, poses = scene.wheels
    steps, changed = np.linalg.inv(poses[:-1]) @ poses[1:], [poses[0]]
    faulty = _during(scene, stamps_s[1:])
    for step, step_s, is_faulty in zip(steps, np.diff(stamps_s), faulty, strict=True):
        changed.append(changed[-1] @ (change(step, step_s) if is_faulty else step))
    return replace(scene, wheels=Poses(stamps_s, np.array(changed)))


def _wheels_slip(scene: Scene) -> Scene:
    ahead = np.array([_SLIP_M_PER_S, 0, 0, 0, 0, 0])
    return _with_wheel_steps(scene, lambda step, step_s: step @ rigid.from_vector(ahead * step_s))


def _wheels_stop_counting(scene: Scene) -> Scene:
    return _with_wheel_steps(scene, lambda *_: rigid.identity())


def _wheels_fall_silent(scene: Scene) -> Scene:
    assert scene.wheels
    kept = ~_during(scene, scene.wheels.stamps_s)
    return replace(scene, wheels=Poses(*(column[kept] for column in scene.wheels)))


def _wheels_on_another_clock(scene: Scene) -> Scene:
    wheels = scene.wheels
    assert wheels
    wheels = wheels._replace(stamps_s=wheels.stamps_s + _CLOCK_OFFSET_S)
    return replace(scene, wheels=wheels, wheels_lead_s=_CLOCK_OFFSET_S)


def _camera_goes_blind(scene: Scene) -> Scene:
    blind = _during(scene, np.array([shot.stamp_s for shot in scene.shots])).tolist()
    pairs = zip(scene.shots, blind, strict=True)
    return replace(scene, shots=[shot._replace(is_blind=is_blind) for shot, is_blind in pairs])


def _camera_falls_silent(scene: Scene) -> Scene:
    shots = _camera_goes_blind(scene).shots
    return replace(scene, shots=[shot for shot in shots if not shot.is_blind])


FAULTS = {
    "gyro-sticks": Fault(_gyro_sticks, IMU_WRONG),
    "gyro-bias": Fault(_gyro_bias_steps, IMU_WRONG),
    "impacts-missed": Fault(_impacts_are_missed, IMU_WRONG, must_be_named=False),
    "wheels-slip": Fault(_wheels_slip, WHEELS_WRONG),
    "wheels-stop": Fault(_wheels_stop_counting, WHEELS_WRONG),
    "wheels-silent": Fault(_wheels_fall_silent, WHEELS_WRONG),
    "wheels-clock": Fault(_wheels_on_another_clock, WHEELS_WRONG),
    "camera-blind": Fault(_camera_goes_blind, CAMERA_BLIND),
    "camera-silent": Fault(_camera_falls_silent, CAMERA_BLIND),
}
