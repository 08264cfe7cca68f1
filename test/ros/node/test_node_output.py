"""What the node publishes."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import Path
from sensor_msgs.msg import Image, PointCloud2

from gdc_vo.geometry import rigid
from support.rig import EYE, pose_of, twist_of
from support.robots import AHEAD_AND_TILTED, base_motion
from support.scenes import assert_close, body_pose, shoot, walk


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
    assert {"input_rate_hz", "output_rate_hz", "rests_on"} <= rates[0].keys()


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


def test_with_wheel_odometry_we_own_the_link_above_it(rig):
    rig.start(guess_frame_id="wheels")
    rig.calibrate(walk()[0][0])
    for index, (capture, _) in enumerate(walk()[:8]):
        # Stamps of today, which a float cannot hold exactly, and wheels at just those stamps.
        capture = replace(capture, stamp_s=capture.stamp_s + 1.7e9)
        wheel_pose = body_pose(5, yaw=1) @ base_motion(walk()[: index + 1])
        rig.link("wheels", "base_link", wheel_pose, capture.stamp_s)
        answer = rig.step(capture)
    link = rig.wait(lambda: rig.transforms("wheels")[7:], "TF")[0]
    assert link.header.frame_id == "odom"
    assert {link.header.frame_id for link in rig.transforms("base_link")} == {"wheels"}
    odom_from_wheels = rigid.from_fields(link.transform.translation, link.transform.rotation)
    assert_close(odom_from_wheels @ wheel_pose, pose_of(answer), 1e-6, 1e-4)
    assert "another node" not in rig.log and "no TF from 'wheels'" not in rig.log


def test_missing_wheel_odometry_is_a_warning(rig):
    rig.start(guess_frame_id="wheels")
    assert_close(pose_of(rig.play(walk()[:5])[-1]), base_motion(walk()[:5]))
    rig.wait_for_log("no TF from 'wheels'")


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
