"""A robot's bag gives the same base poses through the node as through `gdc_vo run`."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
pytest.importorskip("rosbags")

from sensor_msgs.msg import Imu

from gdc_vo.cli.main import main
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.ros.messages import fill_vector, header_at
from gdc_vo.ros.player.settings import REPLAYED_WHEELS
from support import encoders, robots
from support.rig import pose_of
from support.scenes import assert_close


@pytest.fixture(scope="module")
def offline(drive_bag, tmp_path_factory):
    out = tmp_path_factory.mktemp("offline")
    assert main(["run", str(drive_bag), "--out", str(out), "--guess-frame-id", "wheels"]) == 0
    return read_trajectory(out / "odom.tum").world_from_camera


def assert_the_same(answers, offline):
    assert len(answers) == len(offline) == 30
    for answer, pose in zip(answers, offline, strict=True):
        assert_close(pose_of(answer), pose, 0.001, 0.05)


def test_with_the_bags_messages_published_as_they_were_recorded(rig, offline):
    rig.start(guess_frame_id="wheels")
    rig.link("base_link", robots.EYE, robots.AHEAD_AND_TILTED)
    rig.link("base_link", "imu", robots.BASE_FROM_IMU)
    rig.calibrate(robots.drive()[0][0])
    wheels, readings = robots.wheel_links(), robots.imu_readings()
    for capture, _ in robots.drive():
        while wheels[0][0] < capture.stamp_s + 0.03:
            stamp_s, pose = wheels.pop(0)
            rig.link("wheels", "base_link", pose, stamp_s)
        while readings[0].stamps_s[0] < capture.stamp_s + 0.03:
            frame_id, (stamp_s,), (gyro,), (force,) = readings.pop(0)
            sample = Imu(header=header_at(stamp_s, frame_id))
            fill_vector(sample.angular_velocity, gyro)
            fill_vector(sample.linear_acceleration, force)
            rig.publish("/imu", sample, 100)
        rig.idle(0.02)
        rig.step(capture, depth=encoders.depth(capture.depth_m, "32FC1"))
    assert_the_same(rig.odometry, offline)

    link = rig.wait(lambda: rig.transforms("wheels")[29:], "TF")[0]
    assert link.header.frame_id == "odom" and "another node" not in rig.log


@pytest.mark.slow
def test_with_the_player_which_leaves_out_rivals_and_the_truth(rig, drive_bag, offline, tmp_path):
    output = tmp_path / "out.tum"
    wheels = {"guess_frame_id": "wheels"}
    # Slowly, so that no frame is dropped while the tracker searches its map on a busy machine.
    rig.replay(drive_bag, output, wheels, robot=True, rate=0.1, **wheels)
    assert_the_same(rig.odometry, offline)
    assert_close(
        read_trajectory(output).world_from_camera[-1], offline[-1] @ robots.AHEAD_AND_TILTED, 0.001
    )
    links = [link for message in rig.heard["/tf"] for link in message.transforms]
    assert {(link.header.frame_id, link.child_frame_id) for link in links} == {
        ("odom", "wheels"),
        ("wheels", "base_link"),
        ("base_link", "imu"),
        ("base_link", "replay_optical_frame"),
    }
    assert "another node" not in rig.log


@pytest.mark.slow
def test_with_wheels_on_a_topic_and_a_gap_in_the_images(rig, unplugged_bag, tmp_path):
    assert main(["run", str(unplugged_bag), "--out", str(tmp_path), "--wheel-topic", "/odom"]) == 0
    offline = read_trajectory(tmp_path / "odom.tum")
    of_node = {"wheel_topic": REPLAYED_WHEELS}
    rig.replay(
        unplugged_bag, tmp_path / "out.tum", of_node, robot=True, rate=0.1, wheel_topic="/odom"
    )
    stamps_s = [stamp_seconds(answer.header.stamp) for answer in rig.odometry]
    assert np.diff(stamps_s).min() > 0 and np.diff(stamps_s).max() <= 0.25
    # The poses with no frame come at other stamps, since the node goes by their arrival.
    live = dict(zip(np.round(stamps_s, 5), rig.odometry, strict=True))
    poses = dict(zip(offline.stamps_s.round(5), offline.world_from_camera, strict=True))
    assert len(live.keys() & poses.keys()) >= 14
    for stamp_s in live.keys() & poses.keys():
        assert_close(pose_of(live[stamp_s]), poses[stamp_s], 0.001, 0.05)


def test_the_player_lists_the_bags_frames(rig, drive_bag):
    player = rig.start("player_node", bag=str(drive_bag), robot=True, guess_frame_id="typo")
    assert player.wait(20) == 2 and "'typo'; its frames are base_link," in rig.log
