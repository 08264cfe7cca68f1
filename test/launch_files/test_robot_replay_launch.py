"""The replay launch with a robot's bag, under the ros2 command."""

import subprocess

import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS 2 distribution")

from gdc_vo.recordings.pose_file import read_trajectory
from support.robots import drive
from support.scenes import assert_close


@pytest.mark.parametrize("wheels", ["guess_frame_id:=wheels", "params_file:=robot.yaml"])
def test_the_mount_the_wheels_and_the_imu_reach_the_node(drive_bag, tmp_path, wheels):
    (tmp_path / "robot.yaml").write_text("guess_frame_id: wheels\nwait_for_transform: 1\n")
    command = ["ros2", "launch", "gdc_vo", "tum_replay.launch.py", f"bag:={drive_bag}", "rate:=0.3"]
    subprocess.run([*command, wheels], cwd=tmp_path, timeout=90, check=True)
    capture, true_pose = drive()[18]  # A blind frame.
    pose = read_trajectory(tmp_path / "trajectory.tum").at(capture.stamp_s)
    assert_close(pose, true_pose, 0.015, 0.5)


def test_wheels_on_the_bags_odom_topic_bridge_a_gap_in_the_images(unplugged_bag, tmp_path):
    command = ["ros2", "launch", "gdc_vo", "tum_replay.launch.py", f"bag:={unplugged_bag}"]
    command += ["rate:=0.3", "wheel_topic:=/odom"]
    subprocess.run(command, cwd=tmp_path, timeout=90, check=True)
    capture, true_pose = drive()[20]  # It is not in the bag.
    pose = read_trajectory(tmp_path / "trajectory.tum").at(capture.stamp_s)
    assert_close(pose, true_pose, 0.025, 1)
