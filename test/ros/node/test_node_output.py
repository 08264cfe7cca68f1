"""What the node publishes."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import Path
from sensor_msgs.msg import Image, Imu, PointCloud2

from gdc_vo.geometry import rigid
from gdc_vo.ros.messages import fill_vector, header_at
from support.rig import EYE, base_motion, is_lost, pose_of, twist_of
from support.scenes import assert_close, body_pose, covered, largest_step_m, shoot, walk

AHEAD_AND_TILTED = body_pose(x=0.4, y=0.1, z=0.3, pitch=0.3) @ rigid.BODY_FROM_OPTICAL


def test_odometry_and_tf_follow_the_camera(rig):
    rig.start()
    shots = walk()[:20]
    last = rig.play(shots)[-1]
    assert (last.header.frame_id, last.child_frame_id) == ("odom", "base_link")
    assert_close(pose_of(last), base_motion(shots))
    link = rig.wait(lambda: rig.transforms("base_link")[19:], "TF")[0]
    assert link.header == last.header
    assert_close(
        rigid.from_fields(link.transform.translation, link.transform.rotation),
        pose_of(last),
        1e-9,
        1e-6,
    )
    assert rig.log.count("assuming a forward-looking camera") == 1

    values = rig.diagnostics()
    assert values["state"] == "tracking" and int(values["inliers"]) > 20
    assert float(values["delay_ms"]) > 0 and values["dropped_frames"] == "0"
    rates = [
        {v.key: v.value for v in report.status[0].values} for report in rig.heard["/diagnostics"]
    ]
    assert {"input_rate_hz", "output_rate_hz"} <= rates[0].keys()


def test_a_turn_on_the_spot_leaves_the_base_in_place(rig):
    rig.start()
    rig.link("base_link", EYE, AHEAD_AND_TILTED)
    answers = rig.play(shoot(lambda t: body_pose(yaw=0.6 * t) @ AHEAD_AND_TILTED, 31))
    assert_close(pose_of(answers[-1]), body_pose(yaw=0.6))
    assert np.mean([twist_of(a) for a in answers[1:]], axis=0) == pytest.approx(
        [0, 0, 0, 0, 0, 0.6], abs=0.01
    )
    assert "assuming" not in rig.log and "optical rotation" not in rig.log


def test_driving_forward_is_a_twist_of_pure_x(rig):
    rig.start(publish_tf=False, frame_id="chassis", odom_frame_id="vo")
    rig.link("chassis", EYE, AHEAD_AND_TILTED)
    answers = rig.play(
        shoot(lambda t: body_pose(yaw=0.4) @ body_pose(x=0.5 * t) @ AHEAD_AND_TILTED, 20)
    )
    for answer in answers[1:]:
        assert twist_of(answer) == pytest.approx([0.5, 0, 0, 0, 0, 0], abs=0.06)
    assert (answers[-1].header.frame_id, answers[-1].child_frame_id) == ("vo", "chassis")
    assert not rig.heard["/tf"]


def test_a_mount_that_comes_late_causes_no_jump(rig):
    rig.start()
    shots = shoot(lambda t: AHEAD_AND_TILTED, 8)
    rig.play(shots[:4])
    rig.link("base_link", EYE, AHEAD_AND_TILTED)
    assert_close(pose_of(rig.play(shots[4:])[-1]), np.eye(4))


def test_planar_mode_from_an_initial_pose(rig):
    rig.start(planar=True, initial_pose="1 2 0 0 0 1.5")
    answers = rig.play(walk()[:15])
    assert_close(pose_of(answers[0]), body_pose(1, 2, yaw=1.5), 1e-6, 1e-4)
    assert pose_of(answers[-1])[2] == pytest.approx([0, 0, 1, 0], abs=1e-9)
    assert not twist_of(answers[-1])[2:5].any() and twist_of(answers[-1])[0] > 0.1


def test_pause_resume_and_reset(rig):
    rig.start()
    held = pose_of(rig.play(walk()[:8])[-1])
    rig.call("pause_odom")
    rig.send(walk()[9][0])
    assert rig.diagnostics()["state"] == "paused" and len(rig.odometry) == 8
    rig.call("resume_odom")
    answers = rig.play(walk()[20:26])
    assert_close(pose_of(answers[0]), held, 1e-6, 1e-4)
    assert_close(pose_of(answers[-1]), held @ base_motion(walk()[20:26]))
    rig.call("reset_odom")
    assert_close(pose_of(rig.play(walk()[26:32])[-1]), base_motion(walk()[26:32]))


def test_wheel_odometry_carries_the_pose_through_a_blind_stretch(rig):
    rig.start(guess_frame_id="wheels", recovery_s=0)
    rig.link("base_link", EYE, AHEAD_AND_TILTED)
    shots = shoot(lambda t: body_pose(x=0.5 * t) @ AHEAD_AND_TILTED, 40)
    rig.calibrate(shots[0][0])
    for index, (capture, _) in enumerate(shots):
        # The wheels claim a tenth too much, which counts only while vision is lost.
        wheel_pose = body_pose(5, yaw=1) @ body_pose(x=0.55 * index / 30)
        rig.link("wheels", "base_link", wheel_pose, capture.stamp_s)
        rig.step(covered(capture) if 10 <= index < 25 else capture)
    poses = [pose_of(answer) for answer in rig.odometry]
    assert is_lost(rig.odometry[20]) and not is_lost(rig.odometry[-1])
    assert_close(poses[-1], body_pose(x=(0.5 * 23 + 0.55 * 16) / 30))
    assert largest_step_m(poses) < 0.025
    link = rig.wait(lambda: rig.transforms("wheels")[39:], "TF")[0]
    assert link.header.frame_id == "odom"
    assert {link.header.frame_id for link in rig.transforms("base_link")} == {"wheels"}
    assert_close(
        rigid.from_fields(link.transform.translation, link.transform.rotation) @ wheel_pose,
        poses[-1],
        1e-6,
        1e-4,
    )
    assert "another node" not in rig.log


def test_missing_wheel_odometry_is_a_warning(rig):
    rig.start(guess_frame_id="wheels")
    assert_close(pose_of(rig.play(walk()[:5])[-1]), base_motion(walk()[:5]))
    rig.wait_for_log("no TF from 'wheels'")


def test_the_imu_levels_the_start_and_guides_a_sudden_turn(rig):
    rig.start(wait_imu_to_init=True)
    base_from_imu, slope = body_pose(roll=1.0, yaw=2.0), body_pose(roll=0.1, pitch=0.2)
    rig.link("base_link", "imu", base_from_imu)
    rate = np.radians(25) * 30
    shots = shoot(lambda t: slope @ body_pose(yaw=rate * t) @ rigid.BODY_FROM_OPTICAL, 2)
    rig.calibrate(shots[0][0])
    rig.send(replace(shots[0][0], stamp_s=0.9))
    rig.wait_for_log("waiting for gravity")
    for stamp_s in np.arange(0.95, 1.06, 0.005):
        sample = Imu(header=header_at(stamp_s, "imu"))
        fill_vector(sample.angular_velocity, base_from_imu[:3, :3].T @ [0, 0, rate])
        fill_vector(sample.linear_acceleration, (slope @ base_from_imu)[:3, :3].T @ [0, 0, 9.81])
        rig.publish("/imu", sample, 100)
    rig.idle(0.3)
    first, second = rig.play(shots)
    assert_close(pose_of(first), slope, 1e-6, 0.01)
    assert_close(pose_of(second), slope @ body_pose(yaw=np.radians(25)), 0.01, 0.3)
    assert rig.diagnostics()["matcher"] == "optical flow"


def test_the_optional_topics_and_the_bounded_path(rig):
    rig.start(max_path_poses=5)
    paths, clouds, pictures = (
        rig.listen(*topic)
        for topic in (("/path", Path), ("/local_map", PointCloud2), ("/debug_image", Image))
    )
    shots = walk()[:20]
    last = rig.play(shots)[-1]
    rig.wait(
        lambda: paths and paths[-1].poses[-1].header == last.header and clouds and pictures,
        "the topics",
    )
    assert len(paths[-1].poses) == 5
    assert (pictures[-1].encoding, pictures[-1].width) == ("bgr8", 320)
    world_from_odom = shots[0][1] @ rigid.invert(rigid.BODY_FROM_OPTICAL)
    points_m = rigid.apply(
        world_from_odom, np.frombuffer(clouds[-1].data, np.float32).reshape(-1, 3)
    )
    assert len(points_m) > 50 and points_m[:, 0].max() == pytest.approx(3, abs=0.1)  # The far wall.


def test_the_paper_preset(rig):
    rig.start(preset="paper")
    assert_close(pose_of(rig.play(walk()[:6])[-1]), base_motion(walk()[:6]), 0.02, 0.5)
    assert rig.diagnostics()["matcher"] == "sift"
