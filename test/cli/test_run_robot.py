"""`gdc_vo run` with a robot's bag and the node's parameters."""

import json
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

pytest.importorskip("rosbags")

from gdc_vo.cli.main import main
from gdc_vo.evaluation.metrics import compare
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.simulation import synthetic
from support import interface
from support.bags import Messages
from support.robots import (
    AHEAD_AND_TILTED,
    EYE,
    SLOPE,
    drive,
    drive_entries,
    driven_pose,
    unplugged_drive_entries,
)
from support.runs import read_page
from support.scenes import assert_close, body_pose, covered, gap, shared, walk


def run(recording, out, *flags):
    """The summary, and the base's poses."""
    assert main(["run", str(recording), "--out", str(out), *map(str, flags)]) == 0
    summary = json.loads((out / "summary.json").read_text())
    return summary, read_trajectory(out / "odom.tum").world_from_camera


def kinds(summary):
    return {warning["kind"] for warning in summary["warnings"]}


def write_drive(folder, change=list, ros1=False, **how):
    messages = Messages(ros1)
    return messages.write(folder / "drive.bag", change(drive_entries(messages, **how)))


def test_every_parameter_of_the_node_is_a_flag():
    flags = interface.commands()["run"]
    assert [n for n in NodeSettings.declared() if f"--{n.replace('_', '-')}" not in flags] == []


@pytest.mark.parametrize(("ros1", "wheels"), [(False, "wheels"), (True, "odom")])
def test_the_mount_the_wheels_and_the_imu_are_used(tmp_path, ros1, wheels):
    bag = write_drive(tmp_path, ros1=ros1, wheels=wheels)
    summary, poses = run(bag, tmp_path, "--guess-frame-id", wheels)
    assert_close(poses[0], SLOPE, 1e-6, 0.01)
    assert_close(poses[19], driven_pose(1 + 19 / 30), 0.01, 0.5)  # The last blind frame.
    assert kinds(summary) == {"lost"} and summary["sources"]["imu"] == "/imu"
    camera = read_trajectory(tmp_path / "trajectory.tum").world_from_camera
    assert_close(camera[0], np.eye(4), 1e-9, 1e-6)
    assert_close(camera[10], rigid.invert(drive()[0][1]) @ drive()[10][1])


@pytest.mark.parametrize("ros1", [False, True])
def test_wheels_on_a_topic_and_an_imu_in_halves_bridge_a_gap_in_the_images(tmp_path, ros1):
    messages = Messages(ros1)
    bag = messages.write(tmp_path / "drive.bag", unplugged_drive_entries(messages))
    summary, poses = run(bag, tmp_path, "--wheel-topic", "odom")
    assert summary["sources"]["imu"] == "/cam/gyro/sample joined with /cam/accel/sample"
    assert summary["sources"]["wheels"] == "/odom" and summary["frames"] == 15
    stamps_s = read_trajectory(tmp_path / "odom.tum").stamps_s
    assert np.diff(stamps_s).min() > 0 and np.diff(stamps_s).max() <= 0.25
    # Only gravity tells of the slope, and the wheels are 5 % too fast for 0.2 m.
    for stamp_s, pose in zip(stamps_s, poses, strict=True):
        assert_close(pose, driven_pose(stamp_s), 0.025, 1)


def test_a_rate_gives_poses_between_the_frames(drive_bag, tmp_path):
    run(drive_bag, tmp_path, "--guess-frame-id", "wheels", "--publish-rate-hz", 100)
    intervals_s = np.diff(read_trajectory(tmp_path / "odom.tum").stamps_s)
    assert intervals_s.min() > 0 and np.median(intervals_s) == pytest.approx(0.01, abs=0.001)


def test_a_wheel_topic_that_is_not_in_the_bag_lists_those_that_are(unplugged_bag, tmp_path, capsys):
    assert main(["run", str(unplugged_bag), "--out", str(tmp_path), "--wheel-topic", "typo"]) == 2
    assert "one of the bag's odometry topics: /odom" in capsys.readouterr().err


def test_parameters_come_from_the_file_and_flags_override_them(drive_bag, tmp_path):
    (tmp_path / "s.yaml").write_text("planar: true\ninitial_pose: [9, 9, 0, 0, 0, 0]\n")
    flags = "--settings", tmp_path / "s.yaml", "--initial-pose", 1, -2, 0, 0, 0, 1.5, "--stride", 5
    summary, poses = run(drive_bag, tmp_path, *flags)
    assert_close(poses[0], body_pose(1, -2, yaw=1.5), 1e-6, 1e-4)
    assert not poses[:, 2, 3].any() and summary["node_settings"]["planar"]


def test_the_calibration_in_a_parameter_file_is_used_unless_a_flag_gives_one(room_folder, tmp_path):
    (tmp_path / "s.yaml").write_text("intrinsics: 1 2 3 4\ndistortion: [0.1]\ndepth_scale: 2500\n")
    flags = room_folder, tmp_path, "--settings", tmp_path / "s.yaml", "--stride", 12, "--overwrite"
    sources = run(*flags, "--intrinsics", 262, 262, 160, 120)[0]["sources"]
    assert "fx 262 fy 262 cx 160 cy 120, no distortion" in sources["intrinsics"]
    (tmp_path / "s.yaml").write_text("intrinsics: 263 263 160 120\ndistortion: [0.1, 0, 0, 0]\n")
    assert "fx 263 fy 263 cx 160 cy 120, plumb_bob" in run(*flags)[0]["sources"]["intrinsics"]
    assert "2500 units" in sources["depth scale"]


@pytest.mark.parametrize("flag", ["--guess-frame-id", "--frame-id"])
def test_a_frame_that_is_not_in_the_bag_lists_those_that_are(drive_bag, tmp_path, capsys, flag):
    assert main(["run", str(drive_bag), "--out", str(tmp_path / "out"), flag, "typo"]) == 2
    listed = "'typo'; its frames are base_link, earlier_run, eye, imu, marker, mast, mocap, wheels"
    assert listed in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_robots_file_suits_a_folder_but_a_flag_for_its_tf_does_not(room_folder, tmp_path, capsys):
    (tmp_path / "s.yaml").write_text("frame_id: chassis\nguess_frame_id: wheels\n")
    summary, _ = run(room_folder, tmp_path, "--settings", tmp_path / "s.yaml", "--stride", 6)
    assert kinds(summary) == {"guess"}
    out = str(tmp_path / "out")
    assert main(["run", str(room_folder), "--out", out, "--guess-frame-id", "wheels"]) == 2
    assert "it has no TF" in capsys.readouterr().err
    assert main(["run", str(room_folder), "--out", out, "--wait-imu-to-init"]) == 2
    assert "no frame was tracked: waiting for gravity" in capsys.readouterr().err


def test_several_imus_are_listed_with_the_flag(tmp_path, caplog):
    def twice(entries):
        return entries + [(at, "/b/imu", item) for at, topic, item in entries if topic == "/a/imu"]

    flags = write_drive(tmp_path, twice, imu_topic="/a/imu"), tmp_path, "--stride", 30
    assert "imu" not in run(*flags)[0]["sources"]
    assert "/a/imu, /b/imu; using none. Choose with --imu-topic" in caplog.text
    assert run(*flags, "--overwrite", "--imu-topic", "/b/imu")[0]["sources"]["imu"] == "/b/imu"


def test_a_robot_in_a_namespace_is_not_mixed_with_another(drive_bag, tmp_path):
    def of_two_robots(entries):
        other = [(1.0, "/other/tf_static", Messages().tf(0, "base_link", EYE, body_pose(x=9)))]
        return other + [(at, f"/rover{topic}", item) for at, topic, item in entries]

    flags = "--guess-frame-id", "wheels", "--stride", 5
    _, poses = run(write_drive(tmp_path, of_two_robots), tmp_path, *flags)
    assert poses == pytest.approx(run(drive_bag, tmp_path / "plain", *flags)[1])


@pytest.mark.parametrize("shifts_s", [[0] * 6 + [-900] * 6, [0] * 5 + [900] + [0] * 6])
def test_a_clock_that_jumps_costs_only_the_steps_across_the_jump(tmp_path, shifts_s):
    pytest.importorskip("plotly")
    messages, entries = Messages(), []
    for (capture, pose), shift_s in zip(walk(), shifts_s, strict=False):
        shot = replace(capture, stamp_s=1000 + capture.stamp_s + shift_s), pose
        entries += [(capture.stamp_s, *rest) for _, *rest in messages.camera([shot])]
    summary, _ = run(messages.write(tmp_path / "bag", entries), tmp_path)
    assert summary["frames"] >= 11 and "clock" in kinds(summary)
    assert read_page(tmp_path).data["end_s"] < 0.4
    first, last = np.loadtxt(tmp_path / "odom.tum")[[0, -1], 1:4]
    true_m = gap(walk()[0][1], walk()[11][1])[0]
    assert np.linalg.norm(last - first) == pytest.approx(true_m, rel=0.35)


def test_late_wheels_are_awaited_for_wait_for_transform(tmp_path):
    def late(entries):
        delayed = [(at + 0.4 * (topic == "/tf"), topic, item) for at, topic, item in entries]
        return sorted(delayed, key=lambda entry: entry[0])

    flags = write_drive(tmp_path, late), tmp_path, "--guess-frame-id", "wheels", "--stride", 5
    assert "guess" in kinds(run(*flags)[0])
    assert "guess" not in kinds(run(*flags, "--overwrite", "--wait-for-transform", 0.5)[0])


def test_a_slow_recording_is_not_taken_for_a_broken_one(tmp_path):
    shots = [(replace(c, stamp_s=1 + 3 * i), pose) for i, (c, pose) in enumerate(walk()[:12:4])]
    synthetic.write_tum_folder(tmp_path / "slow", shots)
    summary, poses = run(tmp_path / "slow", tmp_path)
    assert kinds(summary) == set() and gap(poses[0], poses[-1])[0] > 0.02


@pytest.mark.slow
def test_true_wheels_carry_fr1_desk_through_blank_images(desk_folder, tmp_path):
    desk, messages = open_recording(desk_folder), Messages()
    stamps_s, poses = desk.ground_truth.stamps_s, desk.ground_truth.world_from_camera
    bases = Trajectory(stamps_s, poses @ rigid.invert(AHEAD_AND_TILTED))

    def entries():
        wheels = list(zip(stamps_s, bases.world_from_camera, strict=True))[::-1]
        yield stamps_s[0], "/tf_static", messages.tf(0, "base_link", EYE, AHEAD_AND_TILTED)
        for index, capture in enumerate(islice(desk.captures(), 160)):
            while wheels[-1][0] < capture.stamp_s:
                at, pose = wheels.pop()
                yield at, "/tf", messages.tf(at, "wheels", "base_link", pose)
            shot = covered(capture) if 40 <= index < 115 else capture, None
            yield from messages.camera([shot], depth="16UC1")
        for at, pose in wheels[:-5:-1]:
            yield at, "/tf", messages.tf(at, "wheels", "base_link", pose)

    bag = messages.write(tmp_path / "bag", entries())
    summary, _ = run(bag, tmp_path, "--guess-frame-id", "wheels")
    errors = compare(read_trajectory(tmp_path / "odom.tum"), bases)
    assert summary["frames"] == len(errors.stamps_s) == 160 and summary["lost_frames"] >= 75
    assert errors.ate_m < 0.03


@pytest.mark.slow
def test_gazebos_robot_that_slides_along_a_kerb_with_spinning_wheels(tmp_path):
    bag = shared("gazebo/bump")
    run(bag, tmp_path, "--guess-frame-id", "wheels")
    poses = read_trajectory(tmp_path / "odom.tum")
    # By the bag's ground truth. The wheels count over 2 m more.
    assert rigid.distance_m(poses.at(25.0)) == pytest.approx(1.21, abs=0.04)
