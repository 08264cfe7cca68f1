from functools import cache

import numpy as np
import pytest

from gdc_vo.geometry import rigid
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import TransformBuffer
from gdc_vo.robot.sensors.imu import Imu
from support.robots import BASE_FROM_IMU
from support.scenes import assert_close, body_pose, gap
from support.sensors import (
    FRONT,
    GYRO_BIAS,
    Drive,
    View,
    imu_along,
    imu_part,
    on_time,
    slalom,
    waved,
)

pytestmark = pytest.mark.usefixtures("scripted")
STAMPS_S = np.arange(0.9, 9.1, 0.005)


@cache
def sound_imu(path):
    return imu_along(path, STAMPS_S)


def blind_late(_, at, view):
    return View(None) if 6 < at < 8.5 else view


def blind_early(_, at, view):
    return View(None) if 4.5 < at < 5.8 else view


def turned(vectors, **angles):
    return vectors @ (rigid.invert(BASE_FROM_IMU) @ body_pose(**angles) @ BASE_FROM_IMU)[:3, :3]


def with_axes(imu, **angles):
    return ImuSamples("imu", imu.stamps_s, turned(imu[2], **angles), turned(imu[3], **angles))


FAULTS = {
    "rolled": ("gyro axes", lambda imu: with_axes(imu, roll=np.pi / 2)),
    "pitched": ("gyro axes", lambda imu: with_axes(imu, pitch=np.pi / 2)),
    "mirrored": ("gyro axes", lambda imu: imu._replace(gyro_rad_per_s=-imu[2])),
    "degrees": ("gyro unit", lambda imu: imu._replace(gyro_rad_per_s=np.degrees(imu[2]))),
    "dead gyro": ("gyro still", lambda imu: imu._replace(gyro_rad_per_s=0 * imu[2])),
    "zeros": ("gyro still", lambda imu: ImuSamples(*imu[:2], 0 * imu[2], 0 * imu[3])),
    "g": ("gravity unit", lambda imu: imu._replace(force_m_per_s2=imu[3] / 9.81)),
    "no force": ("gravity zeros", lambda imu: imu._replace(force_m_per_s2=0 * imu[3])),
    "upside down": ("gravity sign", lambda imu: imu._replace(force_m_per_s2=-imu[3])),
    "gaps": ("imu gap", lambda imu: imu._replace(gyro_rad_per_s=with_gaps(imu[2]))),
    "clock ahead": ("imu clock", lambda imu: imu._replace(stamps_s=imu[1] + 3600)),
    "clock behind": ("imu clock", lambda imu: imu._replace(stamps_s=imu[1] - 0.8)),
    "clock a second ahead": ("gyro axes", lambda imu: imu._replace(stamps_s=imu[1] + 1)),
}


def with_gaps(gyro):
    return np.where((STAMPS_S % 1 < 0.2)[:, None], np.nan, gyro)


def fed_imu(batches):
    imu = Imu(TransformBuffer(), "imu")
    for batch in batches:
        imu.add(batch)
        imu.examine(batch.stamps_s[-1])
    return imu


def test_turns_about_several_axes_are_composed_and_only_where_there_are_samples():
    samples = sound_imu(waved)
    unbiased = samples._replace(gyro_rad_per_s=with_gaps(samples.gyro_rad_per_s) - GYRO_BIAS)
    starts = range(0, len(STAMPS_S), 7)
    imu = fed_imu(imu_part(unbiased, slice(max(start - 2, 0), start + 7)) for start in starts)
    felt = rigid.from_vector(np.r_[0, 0, 0, imu.read(2.301, 2.899)[0].turn_rad])
    true = rigid.invert(waved(2.301) @ BASE_FROM_IMU) @ waved(2.899) @ BASE_FROM_IMU
    assert gap(felt, true)[1] < 0.1
    assert not any(imu.read(2.9, 3.3)) and not any(imu.read(9, 9.3))


def test_a_long_run_at_a_high_rate_keeps_only_its_latest_samples():
    spin, starts = np.tile([0, 0, 0.5], (800, 1)), range(0, 40_000, 800)
    imu = fed_imu(ImuSamples("imu", np.arange(at, at + 800) / 1600, spin, spin) for at in starts)
    assert imu.read(21, 24)[0].turn_rad == pytest.approx([0, 0, 1.5])
    assert not any(imu.read(1, 2))


@pytest.mark.parametrize(
    ("path", "offset_s"),
    [(waved, 0.02), (waved, -0.015), (waved, 0.15), (slalom, 0), (slalom, 0.15)],
)
def test_the_gyro_carries_the_rotation_with_its_bias_and_clock_found(path, offset_s):
    imu = sound_imu(path)._replace(stamps_s=STAMPS_S + offset_s)
    drive = Drive(path, {"": FRONT}, (STAMPS_S, imu)).run(8, blind_late)
    assert drive.errors()[-1, 1] < 1.5
    if path is waved:  # The slalom is too smooth to show a small offset, or to suffer from one.
        assert drive.pipeline._imu.clock.offset_s == pytest.approx(offset_s, abs=0.008)
    assert "imu offset" in drive.kinds if offset_s > 0.1 else drive.kinds == {"lost"}
    assert Drive(path, {"": FRONT}).run(8, blind_late).errors()[-1, 1] > 10


def test_the_tracker_is_told_the_spin_in_its_own_frame():
    drive = Drive(waved, {"": FRONT}, on_time(sound_imu(waved))).run(4)
    before, after = (waved(drive.stamps_s[-1] + k * 0.001) @ FRONT for k in (-1, 1))
    true_spin = rigid.to_vector(rigid.invert(before) @ after)[3:] / 0.002
    assert drive.pipeline._cameras[""].odometry.hints[-1][2] == pytest.approx(true_spin, abs=0.01)


def test_gravity_holds_roll_and_pitch_while_the_robot_accelerates():
    def surging(at):
        return body_pose(x=2 * np.sin(at))  # Up to 2 m/s², which would pass for 11 degrees.

    drift = body_pose(pitch=0.0002)
    world = [np.eye(4)]

    def drifting(_, at, view):
        world[0] = world[0] @ surging(at) @ drift @ rigid.invert(surging(at))
        return View(world[0] @ view.world_from_camera)

    imu = on_time(imu_along(surging, np.arange(0.9, 21.1, 0.01)))
    assert Drive(surging, {"": FRONT}, imu).run(20, drifting).tilts_deg()[-150:].max() < 1
    assert Drive(surging, {"": FRONT}).run(20, drifting).tilts_deg()[-1] > 3


@cache
def without_imu(path):
    return Drive(path, {"": FRONT}).run(5, blind_early)


@pytest.mark.parametrize(
    ("path", "fault"),
    [*((waved, fault) for fault in FAULTS), *((slalom, f) for f in [*FAULTS][:5])],
)
def test_a_bad_imu_is_named_and_is_no_worse_than_none(path, fault):
    kind, spoil = FAULTS[fault]
    drive = Drive(path, {"": FRONT}, (STAMPS_S, spoil(sound_imu(path)))).run(5, blind_early)
    without = without_imu(path)
    assert kind in drive.kinds, drive.kinds
    for index in (51, -1):  # Once a wrong levelling is undone, just before vision fails; and after.
        true = path(drive.stamps_s[index])
        errors = [gap(run.poses[index], true) for run in (drive, without)]
        assert (np.subtract(*errors) < [0.015, 0.5]).all(), errors


def test_an_imu_that_moves_on_the_base_is_named_and_not_used():
    drive = Drive(slalom, {"": FRONT}, on_time(sound_imu(slalom)))
    for at in np.arange(1, 3, 0.1):
        drive.link("base_link", "imu", body_pose(yaw=at) @ BASE_FROM_IMU, at)
        drive.run(0.05, start_s=at)
    assert "imu moves" in drive.kinds and drive.estimates[-1].rests_on == ("camera",)
    assert_close(drive.poses[-1], slalom(drive.stamps_s[-1]), 0.02, 1)
