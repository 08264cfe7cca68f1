"""What the IMU and the wheels tell a tracker before it looks at a frame."""

import math
from collections.abc import Collection
from functools import reduce

import numpy as np

from gdc_vo.robot import faults
from gdc_vo.robot.estimator import gyro_update, wheel_update
from gdc_vo.robot.estimator.history import History
from gdc_vo.robot.increments import from_increment
from gdc_vo.robot.sensors.camera import Hints
from gdc_vo.robot.sensors.imu import Imu
from gdc_vo.robot.sensors.wheels import Wheels
from gdc_vo.tracking.result import Result

_EXPOSURE_S = 0.01
# Over a longer time, the twist is not steady enough for one increment.
_PIECE_S, _MAX_INTERVAL_S = 0.2, 5.0


def hints_for(
    before: Result | None,
    stamp_s: float,
    history: History,
    imu: Imu,
    wheels: Wheels,
    faulty: Collection[str],
) -> Hints:
    if before is None or not 0 < (interval_s := stamp_s - before.stamp_s) < _MAX_INTERVAL_S:
        return Hints()
    state, hints = history.epochs[-1].state, Hints()
    count = math.ceil(interval_s / _PIECE_S)
    cuts_s = [before.stamp_s + interval_s * index / count for index in range(count + 1)]
    pieces = [wheels.read(*cuts_s[index : index + 2]) for index in range(count)]
    if all(pieces) and faults.WHEELS not in faulty:
        steps = [from_increment(wheel_update.calibrated(state, p).vector) for p in pieces if p]
        hints = Hints(reduce(np.dot, steps))
    if faults.GYRO not in faulty and (gyro := imu.read_gyro(before.stamp_s, stamp_s)):
        hints = hints._replace(turn_rad=gyro_update.calibrated(state, gyro, interval_s).vector[3:])
        if gyro := imu.read_gyro(stamp_s - _EXPOSURE_S / 2, stamp_s + _EXPOSURE_S / 2):
            turn_rad = gyro_update.calibrated(state, gyro, _EXPOSURE_S).vector[3:]
            hints = hints._replace(spin_rad_per_s=turn_rad / _EXPOSURE_S)
    return hints
