"""What is published when images are blank, late or missing."""

import numpy as np
import pytest

from gdc_vo.geometry import rigid
from gdc_vo.messages.wheels import WheelSamples
from gdc_vo.robot.increments import to_increment
from support.scenes import body_pose, largest_step_m
from support.sensors import FRONT, REAR, Drive, View, imu_along, on_time, slalom

pytestmark = pytest.mark.usefixtures("scripted")
TOPIC = {"wheel_topic": "/wheel/odom"}


@pytest.fixture(scope="module")
def imu():
    return on_time(imu_along(slalom, np.arange(0.4, 14, 0.005)))


def between(start_s, end_s, instead):
    return lambda _, at, view: instead if start_s < at < end_s else view


def twist_errors(drive):
    """Of each but the first, against the true motion of the last 30 ms."""
    steps = [rigid.invert(slalom(at - 0.03)) @ slalom(at) for at in drive.stamps_s[1:]]
    twists = np.array([estimate.base.twist for estimate in drive.estimates[1:]])
    return twists - np.array([to_increment(step) for step in steps]) / 0.03


def new_maps(drive):
    """The stamps at which RTAB-Map's mapping node would start one, for its variances."""
    marks = [
        min(e.base.pose_covariance[0, 0], e.base.twist_covariance[0, 0]) for e in drive.estimates
    ]
    return [at for at, mark in zip(drive.stamps_s, marks, strict=True) if mark >= 9999]


@pytest.mark.parametrize("source", [TOPIC, {}], ids=["topic", "tf"])
@pytest.mark.parametrize("instead", [None, View(None)], ids=["unplugged", "blind"])
def test_the_wheels_and_the_imu_go_on_for_three_seconds(imu, source, instead):
    drive = Drive(slalom, {"": FRONT}, imu, slalom, **source).run(6, between(3, 6, instead))
    assert 0 < np.diff(drive.stamps_s).min() <= np.diff(drive.stamps_s).max() < 0.25
    assert np.abs(twist_errors(drive)[:, :3]).max() < 0.05
    assert (drive.errors().max(axis=0) < [0.05, 1]).all() and not new_maps(drive)
    during = drive.estimates[np.searchsorted(drive.stamps_s, 5)]
    assert during.lost and during.base.pose_covariance[0, 0] == 9999
    assert during.base.twist_covariance[0, 0] < 0.05**2
    assert during.rests_on == ("gyro", "wheels", "gravity") and not drive.estimates[-1].lost
    assert drive.kinds == ({"lost"} if instead else {"no images", "gap"})


def test_frames_that_are_on_time_are_the_only_messages(imu):
    drive = Drive(slalom, {"": FRONT}, imu, slalom).run(2, delays_s={"": 0.3})
    assert len(drive.estimates) == 30 and all(estimate.has_frame for estimate in drive.estimates)


def test_images_that_come_late_still_count(imu):
    drive = Drive(slalom, {"": FRONT}, imu, lambda at: slalom(at + 0.2 * np.clip(at - 3, 0, 1)))
    drive.run(2).run(3, start_s=3, delays_s={"": 0.6})
    assert 0 < np.diff(drive.stamps_s).min() <= np.diff(drive.stamps_s).max() < 0.25
    assert drive.errors()[-1, 0] < 0.03


@pytest.mark.parametrize("wheels", [slalom, None])
def test_a_rate_gives_smooth_poses_at_the_newest_stamp(imu, wheels):
    drive = Drive(slalom, {"": FRONT}, imu, wheels, publish_rate_hz=100, **TOPIC if wheels else {})
    drive.run(2, delays_s={"": 0.05})
    assert len(drive.stamps_s) > 185 and np.diff(drive.stamps_s[1:]).max() < 0.0201
    assert max(drive.ages_s[2:]) < 0.0051 and largest_step_m(drive.poses[2:]) < 0.02
    # At first the speed is not known, and the curve tilts the start.
    assert (drive.errors()[30:].max(axis=0) < [0.03, 1.5]).all()
    assert np.abs(twist_errors(drive)[30:]).max() < 0.08 and not drive.notices


def test_the_accelerometer_bridges_a_short_blindness_and_then_holds(imu):
    drive = Drive(slalom, {"": FRONT}, imu).run(13, between(5, 13.5, View(None)))
    bridged = [i for i, e in enumerate(drive.estimates) if "accelerometer" in e.rests_on]
    assert 1.5 < drive.stamps_s[bridged[-1]] - 5 < 8 and drive.errors()[bridged[15], 0] < 0.05
    sigmas = np.sqrt([drive.estimates[i].base.twist_covariance.diagonal()[:3] for i in bridged])
    assert (np.abs(twist_errors(drive)[np.array(bridged) - 1, :3]) < 4 * sigmas).all()
    assert sigmas[-1, 0] > 3 * sigmas[0, 0]
    held, last = drive.estimates[bridged[-1] + 1], drive.estimates[bridged[-1] + 5]
    assert last.base.odom_from_base[:3, 3] == pytest.approx(
        held.base.odom_from_base[:3, 3], abs=0.01
    )
    assert not last.base.twist[:3].any() and last.base.twist_covariance[0, 0] > 1


@pytest.mark.parametrize(("blind_s", "count"), [(0.07, 0), (2, 1)])
def test_a_new_map_is_asked_for_only_where_the_tie_is_broken(blind_s, count):
    drive = Drive(slalom, {"": FRONT}).run(4, between(2.01, 2.01 + blind_s, View(None)))
    assert len(new_maps(drive)) == count
    assert np.abs(twist_errors(drive)[:18, 0]).max() < 0.15  # Not zero at the first blank frame.


def test_a_pose_that_is_set_asks_for_one_new_map():
    drive = Drive(slalom, {"": FRONT}).run(1)
    drive.pipeline.set_pose(body_pose(5, -3))
    assert new_maps(drive.run(1, start_s=2)) == [2]


def test_a_reset_with_no_camera_does_not_stop_the_poses(imu):
    drive = Drive(slalom, {"": FRONT}, imu, slalom).run(1)
    drive.pipeline.reset()
    drive.run(2, lambda *_: None, start_s=2)
    moved = rigid.invert(slalom(2.15)) @ slalom(drive.stamps_s[-1])
    assert drive.stamps_s[-1] > 3.8 and drive.poses[-1] == pytest.approx(moved, abs=0.15)


def test_wheels_that_stop_are_awaited_once(monkeypatch):
    drive, waits_s = Drive(slalom, {"": FRONT}, wheels=slalom).run(1), []
    look_up, drive._wheels = drive.transforms.look_up, None

    def waiting(target, source, at=None, wait_s=0):
        waits_s.append(wait_s)
        return look_up(target, source, at)

    monkeypatch.setattr(drive.transforms, "look_up", waiting)
    assert drive.run(1, start_s=2).kinds == {"guess"} and sum(waits_s) == 0.1


@pytest.mark.parametrize("offset_s", [15, -15, 5])
def test_wheels_on_another_clock_are_named_with_the_difference(offset_s):
    drive = Drive(slalom, {"": FRONT}, wheels=slalom, wheel_offset_s=offset_s, **TOPIC).run(2)
    assert drive.kinds == {"guess"} and drive.times_said(f"is {offset_s:+.1f} s from the image's")
    assert len(drive.estimates) == 30 and drive.errors()[-1, 0] < 0.01


def with_nan(samples):
    return samples._replace(positions_m=samples.positions_m * np.nan)


def with_zero_quaternion(samples):
    return samples._replace(quaternions_xyzw=samples.quaternions_xyzw * 0)


def seen_from(pose, child, samples):
    poses = [pose[0] @ slalom(at) @ pose[1] for at in samples.stamps_s]
    quaternions = np.array([rigid.to_quaternion(each) for each in poses])
    return WheelSamples("odom", child, samples.stamps_s, np.array(poses)[:, :3, 3], quaternions)


AXLE = body_pose(x=-0.4, z=-0.1, yaw=1)
SPOILERS = {
    "NaN": ("wheel numbers", 3.1, with_nan),
    "zero quaternion": ("wheel numbers", 3.1, with_zero_quaternion),
    "restart": ("wheel jump", 9, lambda s: seen_from((rigid.invert(slalom(3)), np.eye(4)), "", s)),
    "other child": ("wheel frame", 9, lambda s: seen_from((np.eye(4), AXLE), "axle", s)),
    "unknown child": ("wheel frame", 3.1, lambda s: seen_from((np.eye(4), AXLE), "typo", s)),
}


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_bad_message_of_the_wheels_is_named_and_does_not_reach_the_pose(fault):
    kind, until_s, spoil = SPOILERS[fault]
    drive = Drive(slalom, {"": FRONT}, wheels=slalom, **TOPIC)
    drive.link("base_link", "axle", AXLE)
    drive.spoil_wheels = lambda s: spoil(s) if 3 < s.stamps_s[0] < until_s else s
    drive.run(3.5, between(2.5, 3.5, View(None)))
    assert drive.kinds == {kind, "lost"} and "wheels" in drive.estimates[-1].rests_on
    assert (drive.errors().max(axis=0) < [0.03, 1]).all()


def test_frames_that_are_refused_use_up_nothing():
    def change(name, at, view):
        return View("refused") if name == "rear" else between(3, 5, View(None))(name, at, view)

    drive = Drive(slalom, {"front": FRONT, "rear": REAR}, wheels=slalom).run(5, change)
    assert drive.errors()[:, 0].max() < 0.03


@pytest.mark.parametrize("has_sensors", [False, True])
@pytest.mark.parametrize("offset_s", [5, -5])
def test_one_camera_on_another_clock_is_the_one_left_out(imu, offset_s, has_sensors):
    mounts = {"rear": REAR, "front": FRONT} if has_sensors else {"front": FRONT, "rear": REAR}
    drive = Drive(slalom, mounts, *(imu, slalom) * has_sensors)
    drive.camera_offsets_s["rear"] = offset_s
    drive.run(3, lambda name, at, view: None if name == "front" and 2.5 < at < 2.9 else view)
    assert np.diff(drive.stamps_s).min() > 0 and drive.errors()[:, 0].max() < 0.02
    assert drive.kinds - {"no images"} == {"late: rear"} and drive.times_said("5.0 s")
