"""The robot's logic, which the node and the command share."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from gdc_vo import InputError, Odometry, Settings
from gdc_vo.geometry import rigid
from gdc_vo.notices import Notice
from gdc_vo.robot.sensors.mount import MountFinder
from support.robots import AHEAD_AND_TILTED, BASE_FROM_IMU, EYE, Robot, base_motion, steady_imu
from support.scenes import assert_close, body_pose, covered, gap, largest_step_m, shoot, walk


def poses_of(estimates):
    return [estimate.base.odom_from_base for estimate in estimates]


def later(shots, seconds):
    return [(replace(capture, stamp_s=capture.stamp_s + seconds), pose) for capture, pose in shots]


def test_with_no_tf_the_camera_looks_forward_and_that_is_said_once():
    robot = Robot()
    assert_close(poses_of(robot.play(walk()[:10]))[-1], base_motion(walk()[:10]))
    assert robot.times_said("assuming a forward-looking camera") == 1


def test_a_turn_on_the_spot_leaves_the_base_in_place():
    robot = Robot()
    robot.link("base_link", EYE, AHEAD_AND_TILTED)
    estimates = robot.play(shoot(lambda t: body_pose(yaw=0.6 * t) @ AHEAD_AND_TILTED, 31))
    assert_close(poses_of(estimates)[-1], body_pose(yaw=0.6))
    twist = np.mean([estimate.base.twist for estimate in estimates[1:]], axis=0)
    assert twist == pytest.approx([0, 0, 0, 0, 0, 0.6], abs=0.01)
    assert robot.notices == []


def test_a_mount_that_comes_late_causes_no_jump():
    robot, shots = Robot(), shoot(lambda t: AHEAD_AND_TILTED, 8)
    robot.play(shots[:4])
    robot.link("base_link", EYE, AHEAD_AND_TILTED)
    assert_close(poses_of(robot.play(shots[4:]))[-1], np.eye(4))


def test_a_mount_that_replaces_the_launch_files_assumption_causes_no_jump():
    robot, shots = Robot(), shoot(lambda t: AHEAD_AND_TILTED, 8)
    robot.link("base_link", "base_link_assumed_mount", np.eye(4))
    robot.link("base_link_assumed_mount", EYE, rigid.BODY_FROM_OPTICAL)
    robot.play(shots[:4])
    robot.link("base_link", EYE, AHEAD_AND_TILTED)
    assert_close(poses_of(robot.play(shots[4:]))[-1], np.eye(4))


def test_a_panning_head_leaves_the_base_still():
    robot = Robot()
    for at in np.arange(0.9, 1.5, 0.05):
        robot.link("base_link", EYE, body_pose(yaw=0.5 * (at - 1)) @ rigid.BODY_FROM_OPTICAL, at)
    shots = shoot(lambda t: body_pose(yaw=0.5 * t) @ rigid.BODY_FROM_OPTICAL, 10)
    assert_close(poses_of(robot.play(shots))[-1], np.eye(4))


@pytest.mark.parametrize("add", [False, True])
def test_a_mount_without_the_optical_rotation_is_named_or_mended(add):
    robot = Robot(add_optical_rotation=add)
    robot.link("base_link", EYE, np.eye(4))
    pose = poses_of(robot.play(walk()[:8]))[-1]
    assert_close(pose, base_motion(walk()[:8], rigid.BODY_FROM_OPTICAL if add else np.eye(4)))
    assert robot.times_said("lacks the optical rotation") == (0 if add else 1)


def test_planar_mode_from_an_initial_pose():
    estimates = Robot(planar=True, initial_pose="1 2 0 0 0 1.5").play(walk()[:15])
    assert_close(poses_of(estimates)[0], body_pose(1, 2, yaw=1.5), 1e-6, 1e-4)
    assert poses_of(estimates)[-1][2] == pytest.approx([0, 0, 1, 0], abs=1e-9)
    assert not estimates[-1].base.twist[2:5].any() and estimates[-1].base.twist[0] > 0.1


def test_a_restart_keeps_the_pose_and_a_reset_does_not():
    robot = Robot()
    held = poses_of(robot.play(walk()[:6]))[-1]
    robot.pipeline.restart()
    assert_close(poses_of(robot.play(walk()[20:26]))[-1], held @ base_motion(walk()[20:26]))
    robot.pipeline.reset()
    assert_close(poses_of(robot.play(walk()[26:32]))[-1], base_motion(walk()[26:32]))


def test_wheel_odometry_carries_the_pose_through_a_blind_stretch():
    robot = Robot(Settings(recovery_s=0), guess_frame_id="wheels")
    robot.link("base_link", EYE, AHEAD_AND_TILTED)
    estimates = []
    for index, (capture, _) in enumerate(shoot(lambda t: body_pose(t / 2) @ AHEAD_AND_TILTED, 40)):
        # The wheels claim a tenth too much, which is learnt while vision works.
        wheel_pose = body_pose(5, yaw=1) @ body_pose(x=0.55 * index / 30)
        robot.link("wheels", "base_link", wheel_pose, capture.stamp_s)
        estimates.append(robot.step(covered(capture) if 10 <= index < 25 else capture))
    assert estimates[20].result.lost and not estimates[-1].result.lost
    assert_close(poses_of(estimates)[-1], body_pose(x=0.5 * 39 / 30))
    assert largest_step_m(poses_of(estimates)) < 0.025


def test_missing_wheel_odometry_is_a_warning_and_is_awaited_only_once(monkeypatch):
    robot, waits_s = Robot(guess_frame_id="wheels"), []
    monkeypatch.setattr(
        robot.transforms, "look_up", lambda _, __, at=None, wait_s=0: waits_s.append(wait_s)
    )
    assert_close(poses_of(robot.play(walk()[:24:3]))[-1], base_motion(walk()[:24:3]))
    assert robot.notices[-1].kind == "guess" and robot.times_said("no TF from 'wheels'")
    assert sum(waits_s) == 0.1


def test_the_imu_levels_the_start_and_guides_a_sudden_turn():
    robot, slope = Robot(wait_imu_to_init=True), body_pose(roll=0.1, pitch=0.2)
    robot.link("base_link", "imu", BASE_FROM_IMU)
    rate = np.radians(25) * 30
    shots = shoot(lambda t: slope @ body_pose(yaw=rate * t) @ rigid.BODY_FROM_OPTICAL, 2)
    assert robot.step(replace(shots[0][0], stamp_s=0.9)) is None
    assert robot.times_said("waiting for gravity") == 1
    robot.pipeline.add_imu(steady_imu(np.arange(0.95, 1.06, 0.005), rate, slope))
    first, second = robot.play(shots)
    assert_close(first.base.odom_from_base, slope, 1e-6, 0.01)
    assert_close(second.base.odom_from_base, slope @ body_pose(yaw=np.radians(25)), 0.01, 0.5)
    assert second.result.matcher == "optical flow"


@pytest.mark.parametrize("use_imu", [True, False])
def test_an_imu_without_tf_is_named_unless_it_is_turned_off(use_imu):
    robot = Robot(use_imu=use_imu)
    robot.pipeline.add_imu(steady_imu(np.arange(0.9, 1.1, 0.01), 0, body_pose(pitch=0.3)))
    assert_close(robot.step(walk()[0][0]).base.odom_from_base, np.eye(4), 1e-9, 1e-6)
    assert robot.times_said("no TF from 'base_link' to 'imu'") == use_imu


def test_a_long_loss_holds_the_pose_until_the_place_is_found_again():
    robot = Robot()
    held = poses_of(robot.play(walk()[:5]))[-1]
    lost = robot.play([(covered(capture), pose) for capture, pose in walk()[5:75:3]])
    assert robot.times_said("tracking is lost") == len(lost)
    assert_close(poses_of(lost)[-1], held, 1e-9, 1e-4)
    assert not lost[-1].base.twist.any() and lost[-1].base.twist_covariance[0, 0] >= 100
    assert_close(poses_of(robot.play(walk()[75:]))[-1], base_motion(walk()))


@pytest.mark.parametrize(("shift_s", "phrase"), [(5, "no frames for 5"), (-5, "stepped back")])
def test_a_break_in_the_stream_goes_on_from_the_held_pose(shift_s, phrase):
    robot = Robot()
    held = poses_of(robot.play(later(walk()[:5], 10)))[-1]
    after = poses_of(robot.play(later(walk()[20:26], 10 + shift_s)))
    assert_close(after[-1], held @ base_motion(walk()[20:26]))
    assert robot.times_said(phrase) == 1


def test_the_trackers_warnings_and_a_wrong_depth_unit_are_passed_on(monkeypatch):
    notice, track = Notice("some kind", "do this"), Odometry.track
    monkeypatch.setattr(
        Odometry, "track", lambda *given, **more: replace(track(*given, **more), warnings=(notice,))
    )
    robot, capture = Robot(), walk()[0][0]
    robot.step(replace(capture, depth_m=capture.depth_m * 1000))
    assert notice in robot.notices and robot.times_said("wrong unit") == 1


def test_an_unknown_camera_is_refused():
    with pytest.raises(InputError, match="no camera called 'rear'"):
        Robot().pipeline.track(walk()[0][0].frame, EYE, camera="rear")


def tilted_drive(mount_from):
    robot, poses = Robot(), []
    for index, (capture, _) in enumerate(
        shoot(lambda t: body_pose(t / 2, yaw=t / 2) @ AHEAD_AND_TILTED, 36)
    ):
        if index == mount_from:
            robot.link("base_link", EYE, AHEAD_AND_TILTED)
        poses.append(robot.step(capture).base.odom_from_base)
    return poses


def test_a_mount_that_comes_late_leaves_odom_as_if_it_had_been_there():
    late, at_once = tilted_drive(mount_from=24), tilted_drive(mount_from=0)
    assert gap(late[23], at_once[23])[1] > 5
    assert_close(late[-1], at_once[-1], 1e-6, 1e-4)
    assert largest_step_m(late) < 0.05


def test_the_catch_up_after_a_loss_is_marked_so_that_no_filter_counts_it_twice():
    shots = [(covered(c) if 10 <= i < 25 else c, pose) for i, (c, pose) in enumerate(walk()[:40])]
    states = [estimate.base for estimate in Robot().play(shots)]
    counted = np.eye(4)  # As by robot_localization's differential mode, beside perfect wheels.
    for index, (before, now) in enumerate(pairwise(states)):
        is_believed = before.pose_covariance[0, 0] + now.pose_covariance[0, 0] < 1
        ours = rigid.invert(before.odom_from_base) @ now.odom_from_base
        counted = counted @ (ours if is_believed else base_motion(shots[index : index + 2]))
    assert_close(counted, base_motion(shots))
    assert_close(states[-1].odom_from_base, base_motion(shots))
    assert states[-1].pose_covariance[0, 0] < 1e-3


@pytest.mark.parametrize("rate_rad_per_s", [0, 0.5])
def test_a_mount_on_tf_is_awaited_for_as_long_as_it_may_move(monkeypatch, rate_rad_per_s):
    robot, waits_s = Robot(), []
    finder, look_up = (
        MountFinder(robot.transforms, "base_link", False, 0.1),
        robot.transforms.look_up,
    )

    def head(at):
        return body_pose(yaw=rate_rad_per_s * at) @ rigid.BODY_FROM_OPTICAL

    def live_look_up(target, source, at=None, wait_s=0):
        if wait_s:
            waits_s.append(at)
            robot.link("base_link", EYE, head(at + 0.02), at + 0.02)
        return look_up(target, source, at)

    monkeypatch.setattr(robot.transforms, "look_up", live_look_up)
    robot.link("base_link", EYE, head(0.9), 0.9)
    for at in np.arange(1, 5, 0.1):
        mount, notices = finder.at(EYE, at)
        assert_close(mount.base_from_camera, head(at), 1e-9, 1e-4)
        assert not notices
    assert waits_s[-1] == pytest.approx(4.9 if rate_rad_per_s else 3, abs=0.11)


def test_a_moving_mount_that_does_not_come_in_time_is_named():
    robot = Robot()
    for capture, _ in walk()[:4]:
        head = body_pose(yaw=capture.stamp_s) @ rigid.BODY_FROM_OPTICAL
        robot.link("base_link", EYE, head, capture.stamp_s - 0.01)
        robot.step(capture)
    assert robot.times_said("does not reach the image's stamp") == 3
