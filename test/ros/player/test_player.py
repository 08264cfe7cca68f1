"""The player and the node as two processes."""

import re
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import Path
from rosgraph_msgs.msg import Clock

from gdc_vo.evaluation.metrics import compare
from gdc_vo.geometry import rigid
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.pose_file import read_trajectory
from support.rig import is_lost, pose_of
from support.scenes import ROOT


@pytest.mark.slow
def test_fr1_desk_at_30_hz(rig, desk_folder, tmp_path):
    rig.replay(desk_folder, tmp_path / "out.tum")
    estimate = read_trajectory(tmp_path / "out.tum")
    errors = compare(estimate, open_recording(desk_folder).ground_truth)
    assert len(estimate.stamps_s) >= 0.95 * 573
    assert errors.ate_m < 0.025 and errors.rpe_m < 0.0105 and errors.rpe_deg < 0.59
    assert not any(map(is_lost, rig.odometry))


@pytest.mark.slow
def test_a_tum_bag_as_downloaded(rig, desk_folder, tmp_path):
    pytest.importorskip("rosbags")
    from support.bags import write_tum_bag

    desk = open_recording(desk_folder)
    captures = list(islice(desk.captures(), 30))
    bag = write_tum_bag(tmp_path / "rgbd_dataset_freiburg1_desk.bag", captures, desk.ground_truth)
    paths, ticks = rig.listen("/ground_truth_path", Path), rig.listen("/clock", Clock)
    rig.replay(bag, tmp_path / "out.tum", rate=0.5)
    estimate = read_trajectory(tmp_path / "out.tum")
    assert len(estimate.stamps_s) >= 28 and compare(estimate, desk.ground_truth).ate_m < 0.025
    assert [stamp_seconds(tick.clock) for tick in ticks] == pytest.approx(
        [capture.stamp_s for capture in captures], abs=1e-5, rel=0
    )
    assert all(answer.header.stamp in [tick.clock for tick in ticks] for answer in rig.odometry)
    assert {link.child_frame_id for message in rig.heard["/tf"] for link in message.transforms} == {
        "base_link"
    }
    truth = paths[-1].poses[-1]
    assert truth.header.frame_id == "odom"
    true_pose = rigid.from_fields(truth.pose.position, truth.pose.orientation)
    assert np.linalg.norm(true_pose[:3, 3] - pose_of(rig.odometry[-1])[:3, 3]) < 0.04


def test_an_earlier_trajectory_is_kept(rig, room_folder, tmp_path):
    (tmp_path / "out.tum").write_text("precious")
    rig.replay(room_folder, tmp_path / "out.tum", rate=0.25)
    assert (tmp_path / "out.tum").read_text() == "precious"
    assert len(read_trajectory(tmp_path / "out-2.tum").stamps_s) >= 11


def test_a_missing_recording(rig):
    assert rig.start("player_node", bag="/no/such.bag").wait(20) == 2
    assert "/no/such.bag does not exist" in rig.log


def test_the_demo(room_folder, tmp_path):
    command = [sys.executable, ROOT / "scripts" / "demo.py", room_folder]
    output = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=True
    ).stdout
    assert float(re.search(r"ATE ([\d.]+) cm", output)[1]) < 0.5
    with open(re.search(r"the plot is in (.+)", output)[1], "rb") as plot:
        assert plot.read(4) == b"\x89PNG"
