"""A gyro and an accelerometer on two topics become one IMU."""

import numpy as np
import pytest

from gdc_vo.messages.imu import ImuJoiner, ImuSamples, accelerometer_topic
from gdc_vo.messages.transforms import Link, TransformBuffer
from support.scenes import body_pose


def gyro(start_s, end_s):
    stamps_s = np.arange(round(start_s * 200), round(end_s * 200)) / 200
    return ImuSamples("gyro", stamps_s, np.ones((len(stamps_s), 3)), np.zeros((len(stamps_s), 3)))


def accelerometer(start_s, end_s, frame="gyro"):
    """At 63 Hz. Its x reads the time."""
    stamps_s = np.arange(round(start_s * 63), round(end_s * 63)) / 63
    forces = np.outer(stamps_s, [1, 0, 0])
    return ImuSamples(frame, stamps_s, 0 * forces, forces)


@pytest.mark.parametrize("batch_s", [0.005, 0.035, 0.5])
def test_each_gyro_sample_comes_once_with_the_force_at_its_stamp(batch_s):
    joiner, edges_s = ImuJoiner(TransformBuffer()), np.arange(1, 2.5, batch_s)
    batches = [joiner.join(gyro(a, a + batch_s), accelerometer(a, a + batch_s)) for a in edges_s]
    stamps_s, _, forces = (np.concatenate([batch[i] for batch in batches]) for i in (1, 2, 3))
    assert np.array_equal(stamps_s[:280], gyro(1, 2.4).stamps_s)
    assert forces[:, 0] == pytest.approx(stamps_s)


def test_the_gyro_goes_on_when_the_accelerometer_stops():
    joined = ImuJoiner(TransformBuffer()).join(gyro(1, 3), accelerometer(1, 2))
    assert joined.stamps_s[-1] > 2.85 and not joined[3][joined.stamps_s > 2.1].any()


def test_a_clock_that_steps_back_leaves_no_old_force():
    joiner = ImuJoiner(TransformBuffer())
    joiner.join(gyro(10, 11), accelerometer(10, 11))
    joined = joiner.join(gyro(1, 2), accelerometer(1, 2.1))
    new = joined.stamps_s < 2
    assert new.sum() == 200 and joined[3][new, 0] == pytest.approx(joined.stamps_s[new])


def test_the_force_is_turned_into_the_gyros_frame():
    transforms = TransformBuffer()
    transforms.add(Link("gyro", "accel", 0, body_pose(yaw=np.pi / 2)), static=True)
    joined = ImuJoiner(transforms).join(gyro(1, 2), accelerometer(1, 2.1, "accel"))
    assert joined[3] == pytest.approx(np.outer(joined.stamps_s, [0, 1, 0]))


def test_the_other_halfs_name():
    assert accelerometer_topic("/camera/gyro/sample") == "/camera/accel/sample"
    assert accelerometer_topic("/gyroscope_bot/imu") == ""
