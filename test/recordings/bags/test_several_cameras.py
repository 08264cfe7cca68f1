"""Named cameras of one bag come as one stream, in the order of their stamps."""

import re
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rosbags")

from gdc_vo import InputError
from gdc_vo.cli.main import main
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions
from support.bags import Messages
from support.runs import run
from support.scenes import body_pose, shoot

BOTH = ReadOptions(cameras=("left", "right"))
OURS = "rgb/image", "depth/image", "rgb/camera_info"
REALSENSE = "color/image_raw", "aligned_depth_to_color/image_raw", "color/camera_info"


def stream(name, stamps_s, late_s=0.0, topics=OURS, size=(64, 48)):
    capture = shoot(lambda _: body_pose(), 1, size)[0][0]
    shots = [(replace(capture, stamp_s=stamp_s), None) for stamp_s in stamps_s]
    entries = Messages().camera(shots, topics=[f"/{name}/{topic}" for topic in topics])
    return [(at + late_s, topic, message) for at, topic, message in entries]


def read(tmp_path, entries, options=BOTH, stride=1):
    recording = open_recording(Messages().write(tmp_path / "bag", entries), options)
    return recording, [(round(c.stamp_s, 4), c.camera_name) for c in recording.captures(stride)]


def named(name, stamps_s):
    return [(round(stamp_s, 4), name) for stamp_s in stamps_s]


@pytest.mark.parametrize("late_s", [0, 0.4])
def test_cameras_of_other_rates_sizes_spellings_and_delays_are_merged(tmp_path, late_s):
    left_s, right_s = 10 + np.arange(60) / 30, 10.011 + np.arange(14) / 7
    entries = stream("left", left_s) + stream("robot/right", right_s, late_s, REALSENSE, (80, 48))
    recording, frames = read(tmp_path, entries)
    assert frames == sorted(named("left", left_s) + named("right", right_s))
    assert recording.frame_count == 74 and recording.skipped == 0
    assert "/robot/right/color/image_raw" in recording.sources["topics of right"]
    assert {(c.camera_name, c.camera.cx) for c in recording.captures()} == {
        ("left", 31.5),
        ("right", 39.5),
    }


def test_a_camera_that_is_unplugged_and_comes_back_loses_no_frame(tmp_path):
    left_s = 10 + np.arange(60) / 10
    right_s = np.r_[left_s[15:25], left_s[50:]]
    _, frames = read(tmp_path, stream("left", left_s) + stream("right", right_s))
    assert frames == sorted(named("left", left_s) + named("right", right_s))


def test_a_stride_thins_each_camera(tmp_path):
    left_s = 10 + np.arange(8) / 10
    _, frames = read(tmp_path, stream("left", left_s) + stream("right", left_s + 0.05), stride=2)
    assert frames == sorted(named("left", left_s[::2]) + named("right", left_s[::2] + 0.05))


def test_a_camera_on_another_clock_is_named_and_costs_the_other_no_frame(tmp_path, caplog):
    left_s = 100 + np.arange(30) / 10
    entries = stream("left", left_s) + stream("right", left_s - 90, 90)
    bag = Messages().write(tmp_path / "bag", entries)
    summary = run(bag, tmp_path / "out", "--cameras", "left", "right")
    # With no third sensor, either clock could be the right one.
    frames = {camera["frames"]: name for name, camera in summary["cameras"].items()}
    assert frames.keys() == {0, 30} and re.search(f"{frames[0]}: .*clock", caplog.text)


def test_the_names_that_are_there_are_listed(tmp_path, room_folder):
    path = Messages().write(tmp_path / "bag", stream("front", [1]) + stream("rear", [1]))
    with pytest.raises(InputError, match="no camera called 'left'; its cameras are front, rear"):
        open_recording(path, BOTH)
    with pytest.raises(InputError, match="--cameras front rear"):
        open_recording(path)
    with pytest.raises(InputError, match="no camera called 'left'"):
        open_recording(room_folder, BOTH)


def test_a_simulated_bag_gives_its_cameras_and_says_that_it_is_rendered(tmp_path):
    flags = ["--camera-count", "2", "--width", "96", "--height", "64", "--from-m", "20"]
    assert main(["simulate", str(tmp_path / "bag"), *flags, "--to-m", "20.2"]) == 0
    recording = open_recording(tmp_path / "bag", ReadOptions(cameras=("front", "rear")))
    assert recording.sources["rendered"] == "rendered course, seed 0"
    assert {(c.camera_name, c.frame_id) for c in recording.captures()} == {
        ("front", "front_optical_frame"),
        ("rear", "rear_optical_frame"),
    }
