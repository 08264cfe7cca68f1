"""IMU messages as arrays, and a gyro joined with an accelerometer that has its own topic."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.cdr import stamped_tables
from gdc_vo.messages.transforms import TransformLookup

# An Imu holds the orientation, the gyro and the force, each with its covariance.
_DOUBLES, _GYRO, _FORCE = 37, np.s_[:, 13:16], np.s_[:, 25:28]
# An accelerometer that gives no sample for this long has stopped.
_MAX_FORCE_GAP_S = 0.1
_MAX_KEPT_FORCES = 20_000


class ImuSamples(NamedTuple):
    """A batch of one IMU's samples, in the order of their arrival. It may be empty."""

    frame_id: str
    stamps_s: Array
    gyro_rad_per_s: Array
    """(N, 3)."""
    force_m_per_s2: Array
    """(N, 3): what the accelerometer reads, which points up at rest."""


NO_IMU_SAMPLES = ImuSamples("", np.empty(0), np.empty((0, 3)), np.empty((0, 3)))


def read_imu(messages: Iterable[bytes]) -> ImuSamples:
    """From serialised sensor_msgs/Imu."""
    batches = [
        ImuSamples(frame_id, stamps_s, values[_GYRO], values[_FORCE])
        for (frame_id,), stamps_s, values in stamped_tables(messages, 1, _DOUBLES)
    ]
    return batches[0] if len(batches) == 1 else _in_a_row(NO_IMU_SAMPLES, *batches)


def accelerometer_topic(gyro_topic: str) -> str:
    """Where drivers put the other half of an IMU. "" if the name is not that of a gyro."""
    topic = re.sub(r"/gyro(?=(_\d+)?(/|$))", "/accel", gyro_topic)
    return topic if topic != gyro_topic else ""


class ImuJoiner:
    """Gives each gyro sample the force at its stamp, however the two topics are batched."""

    def __init__(self, transforms: TransformLookup) -> None:
        self._transforms = transforms
        self._waiting = self._forces = NO_IMU_SAMPLES

    def join(self, gyro: ImuSamples, accelerometer: ImuSamples) -> ImuSamples:
        """A gyro sample waits for the next force. If none comes, its force is zero."""
        self._keep(accelerometer)
        frame_id, stamps_s, rates, _ = waiting = _in_a_row(self._waiting, gyro)
        if not len(stamps_s):
            return NO_IMU_SAMPLES
        known_until_s = self._forces.stamps_s.max(initial=-np.inf)
        waits = (stamps_s > known_until_s) & (np.abs(stamps_s[-1] - stamps_s) <= _MAX_FORCE_GAP_S)
        self._waiting = _part(waiting, np.flatnonzero(waits)[-_MAX_KEPT_FORCES:])
        forces = self._forces_at(stamps_s[~waits], frame_id)
        self._forces = _part(self._forces, self._forces.stamps_s >= stamps_s[-1] - 1)
        return ImuSamples(frame_id, stamps_s[~waits], rates[~waits], forces)

    def _keep(self, accelerometer: ImuSamples) -> None:
        forces = _in_a_row(self._forces, accelerometer)
        # What lies ahead of the newest sample is from before the clock stepped back.
        present = np.flatnonzero(forces.stamps_s <= forces.stamps_s[-1:] + _MAX_FORCE_GAP_S)
        in_order = present[np.argsort(forces.stamps_s[present], kind="stable")]
        self._forces = _part(forces, in_order[-_MAX_KEPT_FORCES:])

    def _forces_at(self, stamps_s: Array, frame_id: str) -> Array:
        own_frame, known_s, _, known = self._forces
        if not len(known_s):
            return np.zeros((len(stamps_s), 3))
        forces = np.column_stack([np.interp(stamps_s, known_s, axis) for axis in known.T])
        after = np.searchsorted(known_s, stamps_s)
        neighbours_s = known_s[np.clip([after - 1, after], 0, len(known_s) - 1)]
        forces[np.abs(neighbours_s - stamps_s).min(axis=0) > _MAX_FORCE_GAP_S] = 0
        if own_frame and frame_id and own_frame != frame_id:
            gyro_from_own = self._transforms.look_up(frame_id, own_frame)
            return forces if gyro_from_own is None else forces @ gyro_from_own[:3, :3].T
        return forces


def _in_a_row(*batches: ImuSamples) -> ImuSamples:
    frame_id = next((batch.frame_id for batch in batches[::-1] if len(batch.stamps_s)), "")
    _, *columns = zip(*batches, strict=True)
    return ImuSamples(frame_id, *map(np.concatenate, columns))


def _part(samples: ImuSamples, rows: Array) -> ImuSamples:
    frame_id, *columns = samples
    return ImuSamples(frame_id, *(column[rows] for column in columns))
