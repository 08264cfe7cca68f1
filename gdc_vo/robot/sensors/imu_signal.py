"""What an IMU's samples show by themselves: their noise, which way is up, and plain faults."""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.notices import Notice

GRAVITY_M_PER_S2 = 9.81
# A consumer gyro at rest is about this good.
_MIN_GYRO_NOISE_RAD_PER_S_ROOT_HZ = 2e-4
# 2000 degrees a second, where most gyros' range ends.
_MAX_RATE_RAD_PER_S = 35.0
# Of gravity's size: how close a reading must be to level the start by, and to be used at all.
_STEADY, _PLAUSIBLE = 0.2, 0.5


class Signal(NamedTuple):
    """The state of the latest samples."""

    gyro_works: bool = False
    accelerometer_works: bool = False
    gyro_noise: float = _MIN_GYRO_NOISE_RAD_PER_S_ROOT_HZ
    up: "Array | None" = None
    """In the base's frame, if the accelerometer shows little but gravity."""
    faults: tuple[Notice, ...] = ()


def examine(readings: Array, period_s: float, base_from_imu: Array, tf_link: str) -> Signal:
    """Each row of `readings` is the mean of two samples in a row: the gyro, then the force."""
    gyro, forces = readings[:, :3], readings[:, 3:]
    # The median, since an impact is no fault.
    force = base_from_imu.dot(np.median(forces, axis=0))
    size = math.hypot(*force) / GRAVITY_M_PER_S2
    of_gyro, of_force = _gyro_fault(gyro, forces), _force_fault(size, force[2], tf_link)
    noise = _MIN_GYRO_NOISE_RAD_PER_S_ROOT_HZ
    if len(gyro) > 3:
        # Real motion is smooth, so the second differences are noise, with one sample's variance.
        variance = float(np.square(gyro[2:] - 2 * gyro[1:-1] + gyro[:-2]).mean())
        noise = max(noise, math.sqrt(variance * period_s))
    is_steady = not (of_force or of_gyro) and abs(size - 1) < _STEADY
    return Signal(
        not of_gyro,
        not (of_force or of_gyro),
        noise,
        base_from_imu.dot(forces.mean(0)) if is_steady else None,
        tuple(fault for fault in (of_gyro, of_force) if fault),
    )


def _gyro_fault(gyro: Array, forces: Array) -> Notice | None:
    if np.abs(gyro).max() > _MAX_RATE_RAD_PER_S:
        text = "the gyro reads over 35 rad/s, so it seems to report degrees, and is ignored"
        return Notice("gyro unit", f"{text}. Publish rad/s")
    # A simulator's gyro reads exact zeros at rest, but then its accelerometer does not.
    if not gyro.any() and not forces.any():
        return Notice("gyro still", "the gyro reads only zeros, and is ignored. Check its driver")
    return None


def _force_fault(size: float, upward_m_per_s2: float, tf_link: str) -> Notice | None:
    """`size` is in units of gravity."""
    if size == 0:
        kind, cause = "gravity zeros", "reads only zeros. Turn it on in the IMU's driver"
    elif abs(size * GRAVITY_M_PER_S2 - 1) < _PLAUSIBLE:
        kind, cause = "gravity unit", "reads about 1, so it seems to report g. Publish m/s^2"
    elif not _PLAUSIBLE < size < 1 / _PLAUSIBLE:
        reading = f"reads {size * GRAVITY_M_PER_S2:.1f} m/s^2, where gravity alone is 9.8"
        kind, cause = "gravity size", f"{reading}. Publish it in m/s^2, with gravity left in"
    elif upward_m_per_s2 < -0.8 * GRAVITY_M_PER_S2:
        cause = f"says that the base is upside down. Check its sign, and the TF {tf_link}"
        kind = "gravity sign"
    else:
        return None
    return Notice(kind, f"gravity is not used, since the accelerometer {cause}")
