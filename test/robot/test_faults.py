"""One sensor fails while the others are sound: it is named, and does no harm."""

from functools import cache

import numpy as np
import pytest

from gdc_vo.geometry import rigid
from support.scenes import body_pose, largest_step_m
from support.sensors import FRONT, Drive, View, imu_along, on_time, slalom

pytestmark = pytest.mark.usefixtures("scripted")
STAMPS_S = np.arange(0.4, 9.7, 0.005)
# What a fault may cost, in m and degrees.
ALLOWED = [0.03, 1]
# The slalom starts in a curve, which tilts the first pose.
FLAT = {"planar": True}


def cruise(stamp_s):
    return body_pose(x=0.5 * (stamp_s - 1))


def at_the_kerb(stamp_s):
    return cruise(min(stamp_s, 3.02))


@cache
def sound_imu(path):
    return imu_along(path, STAMPS_S)


def with_gyro(path, change):
    imu = sound_imu(path)
    return on_time(imu._replace(gyro_rad_per_s=change(imu.gyro_rad_per_s, STAMPS_S[:, None])))


def assert_unharmed(drive, kinds):
    assert (drive.errors().max(axis=0) < ALLOWED).all()
    assert drive.kinds == kinds


def test_sound_sensors_are_not_blamed():
    assert_unharmed(
        Drive(slalom, {"": FRONT}, on_time(sound_imu(slalom)), slalom, **FLAT).run(8), set()
    )


def test_wheels_spin_at_a_kerb_and_the_imu_missed_the_impact():
    drive = Drive(at_the_kerb, {"": FRONT}, on_time(sound_imu(cruise)), cruise).run(4)
    assert_unharmed(drive, {"slip"})
    assert drive.first_said_s["slip"] < 3.2 and abs(drive.estimates[-1].base.twist[0]) < 0.05


def test_an_impact_that_one_sample_overstates_stops_a_blind_robot():
    forces = sound_imu(cruise).force_m_per_s2.copy()
    forces[np.searchsorted(STAMPS_S, 3.02)] += [-300, 0, 0] @ Drive.BASE_FROM_IMU[:3, :3]
    imu = on_time(sound_imu(cruise)._replace(force_m_per_s2=forces))
    drive = Drive(at_the_kerb, {"": FRONT}, imu, cruise)
    drive.run(3, lambda _, at, view: View(None) if at > 2.9 else view)
    assert drive.errors()[-1, 0] < 0.1 and drive.kinds == {"slip", "lost"}


@pytest.mark.parametrize("wheels", [None, slalom])
def test_a_gyro_that_sticks_in_a_turn_is_named_and_comes_back(wheels):
    imu = with_gyro(slalom, lambda gyro, at: gyro * (np.abs(at - 4.25) > 1.25))
    drive = Drive(slalom, {"": FRONT}, imu, wheels, **FLAT).run(8)
    assert_unharmed(drive, {"gyro still"})
    assert drive.first_said_s["gyro still"] < 3.5 and "gyro" in drive.estimates[-1].rests_on


@pytest.mark.parametrize("step_rad_per_s", [0.08, -0.06])
def test_a_step_of_the_gyros_bias_is_measured_anew(step_rad_per_s):
    step = step_rad_per_s * Drive.BASE_FROM_IMU[2, :3]
    imu = with_gyro(slalom, lambda gyro, at: gyro + step * (at > 3.5))
    drive = Drive(slalom, {"": FRONT}, imu, slalom, **FLAT).run(8)
    assert_unharmed(drive, {"gyro bias"})
    assert "gyro" in drive.estimates[-1].rests_on


def test_a_step_of_the_bias_and_a_later_slip_are_told_apart():
    def wheels(at):
        return cruise(at + 0.6 * np.clip(at - 5, 0, 1))

    imu = with_gyro(cruise, lambda gyro, at: gyro + 0.08 * Drive.BASE_FROM_IMU[2, :3] * (at > 3))
    assert_unharmed(Drive(cruise, {"": FRONT}, imu, wheels).run(6), {"gyro bias", "slip"})


def test_a_quarrel_with_the_gyro_leaves_the_levelled_past_as_it_was():
    def down_from_a_ramp(at):
        return body_pose(x=at - 1, pitch=0.05 * np.clip(2 - at, 0, 1))

    imu = with_gyro(down_from_a_ramp, lambda gyro, at: gyro + 0.5 * (np.abs(at - 6) < 0.5))
    drive = Drive(down_from_a_ramp, {"": FRONT}, imu).run(8.5)
    heights_m = np.array(drive.poses)[60:, 2, 3]
    assert np.ptp(heights_m) < 0.06 and drive.tilts_deg()[60:].max() < 1
    assert drive.kinds and {"gyro", "gravity"} <= set(drive.estimates[-1].rests_on)


@pytest.mark.parametrize("offset_s", [0.15, -0.15, 0.45])
def test_the_wheels_clock_is_found_before_they_carry_the_pose(offset_s):
    def stop_and_go(at):
        return slalom(at + 0.2 * np.sin(4 * (at - 1)))

    drive = Drive(stop_and_go, {"": FRONT}, wheels=stop_and_go, wheel_offset_s=offset_s)
    drive.run(4.5)
    drive.notices.clear()
    drive.run(3.5, lambda _, at, view: View(None) if 6 < at < 7.7 else view, start_s=5.54)
    assert drive.pipeline._wheels.clock.offset_s == pytest.approx(offset_s, abs=0.015)
    assert (drive.errors()[-1] < [0.04, 1.5]).all() and drive.kinds == {"wheel offset", "lost"}


def test_a_lift_is_no_fault():
    felt = imu_along(lambda at: body_pose(z=0.5 * np.clip(at - 3, 0, None) ** 2), STAMPS_S)
    upwards = 1.0 * Drive.BASE_FROM_IMU[2, :3] * (STAMPS_S[:, None] > 5)
    imu = on_time(felt._replace(force_m_per_s2=felt.force_m_per_s2 - upwards))
    assert_unharmed(Drive(lambda _: np.eye(4), {"": FRONT}, imu).run(8), set())


def test_the_tilt_of_a_start_while_speeding_up_is_taken_out():
    def speeding_up(at):
        return body_pose(x=0.225 * min(at, 2) ** 2 + 0.9 * max(at - 2, 0) - 0.225)

    drive = Drive(speeding_up, {"": FRONT}, on_time(sound_imu(speeding_up))).run(4)
    assert drive.tilts_deg()[0] > 2 and drive.tilts_deg()[-1] < 0.3 and not drive.notices


def test_an_accelerometer_with_other_axes_than_the_gyro_is_named():
    def turning(at):
        return body_pose(x=0.3 * np.sin(3 * (at - 1)), pitch=0.3 * np.sin(2 * (at - 1)))

    imu, mount = sound_imu(turning), Drive.BASE_FROM_IMU
    wrong = (rigid.invert(mount) @ body_pose(yaw=np.pi) @ mount)[:3, :3]
    drive = Drive(turning, {"": FRONT}, on_time(imu._replace(force_m_per_s2=imu[3] @ wrong))).run(8)
    assert drive.kinds == {"gravity axes"} and largest_step_m(drive.poses) < 0.08


def test_where_either_sensor_could_be_right_the_covariance_covers_both():
    mounts = {"a": FRONT, "b": FRONT}
    drive = Drive(lambda _: np.eye(4), mounts)
    drive.run(1, lambda name, at, view: View(cruise(at) @ FRONT) if name == "b" else view)
    assert max(estimate.base.twist_covariance[0, 0] for estimate in drive.estimates[4:]) > 0.1**2
