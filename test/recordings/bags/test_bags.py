import shutil
import tracemalloc
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

pytest.importorskip("rosbags")

from gdc_vo import InputError
from gdc_vo.cli.main import main
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions
from gdc_vo.simulation import synthetic
from support import encoders
from support.bags import COLOUR, DEPTH, INFO, Messages, strip_definitions, write_tum_bag
from support.scenes import SMALL, assert_close, body_pose, score, shared, track, walk

KINDS = {
    "ros1": (True, {}),
    "ros1 bz2": (True, {"compression": "BZ2"}),
    "ros1 lz4": (True, {"compression": "LZ4"}),
    "sqlite3": (False, {}),
    "sqlite3 by file": (False, {"compression": "FILE"}),
    "sqlite3 by message": (False, {"compression": "MESSAGE"}),
    "mcap": (False, {"mcap": True}),
    "mcap by chunk": (False, {"mcap": True, "compression": "STORAGE"}),
    "mcap by file": (False, {"mcap": True, "compression": "FILE"}),
}


def write(folder, kind="sqlite3", shots=None, name="walk", **stream):
    ros1, storage = KINDS[kind]
    messages = Messages(ros1)
    path = folder / (f"{name}.bag" if ros1 else name)
    return messages.write(path, messages.camera(shots or walk()[:10], **stream), **storage)


def data_file(path):
    return (
        next(file for file in path.iterdir() if file.suffix != ".yaml") if path.is_dir() else path
    )


def assert_holds_the_walk(path, count=10, options=None):
    captures = list(open_recording(path, options or ReadOptions()).captures())
    assert len(captures) in count if isinstance(count, range) else len(captures) == count
    for read, (written, _) in zip(captures, walk(), strict=False):
        assert (
            read.stamp_s == pytest.approx(written.stamp_s, abs=1e-6)
            and read.camera == written.camera
        )
        assert np.array_equal(read.colour, written.colour)
        assert np.abs(read.depth_m - written.depth_m).max() < 0.001


@pytest.mark.parametrize("kind", KINDS)
def test_every_storage_as_a_folder_or_a_bare_file(tmp_path, kind):
    path = write(tmp_path, kind)
    assert_holds_the_walk(path)
    assert_holds_the_walk(data_file(path))


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_bag_gives_what_it_holds(tmp_path, caplog, kind):
    path = write(tmp_path, kind)
    data = data_file(path).read_bytes()
    data_file(path).write_bytes(data[: len(data) * 2 // 3])
    assert_holds_the_walk(path, range(5, 8))
    assert "truncated" in caplog.text


def test_a_bag_from_humble_has_no_types(tmp_path):
    path = write(tmp_path)
    strip_definitions(path)
    assert_holds_the_walk(path)


@pytest.mark.parametrize("kind", ["ros1", "sqlite3", "mcap"])
def test_a_split_bag(tmp_path, kind):
    (tmp_path / "whole").mkdir()
    for index in range(11):
        file = data_file(write(tmp_path, kind, walk()[index : index + 1], f"part{index}"))
        shutil.move(file, tmp_path / "whole" / f"whole_{index}{file.suffix}")
    assert_holds_the_walk(tmp_path / "whole", 11)


def test_compressed_images(tmp_path):
    topics = f"{COLOUR}/compressed", f"{DEPTH}/compressedDepth", INFO
    assert_holds_the_walk(write(tmp_path, colour="png", depth="16UC1 rvl", topics=topics))


def test_several_cameras_are_listed_with_the_flag(tmp_path):
    messages = Messages()
    other = [topic.replace("cam/", "rear/") for topic in (COLOUR, DEPTH, INFO)]
    entries = [*messages.camera(walk()[:3]), *messages.camera(walk()[20:22], topics=other)]
    path = messages.write(tmp_path / "two", entries)
    with pytest.raises(InputError, match=f"{COLOUR}, {other[0]}; choose with --colour-topic"):
        open_recording(path)
    with pytest.raises(InputError, match=f"/typo is not in the bag.*{COLOUR}"):
        open_recording(path, ReadOptions(colour_topic="/typo"))
    assert_holds_the_walk(path, 3, ReadOptions(colour_topic=COLOUR))


def test_aligned_depth_and_colour_are_preferred(tmp_path):
    messages = Messages()
    extra = "/cam/infra1/image_rect_raw", "/cam/depth/image_rect_raw", "/cam/depth/camera_info"
    entries = [*messages.camera(walk()[:3]), *messages.camera(walk()[5:7], "mono8", topics=extra)]
    assert_holds_the_walk(messages.write(tmp_path / "all", entries), 3)


def test_a_bag_without_calibration_asks_for_it(tmp_path):
    messages = Messages()
    path = messages.write(
        tmp_path / "bare", [entry for entry in messages.camera(walk()[:3]) if entry[1] != INFO]
    )
    with pytest.raises(InputError, match="--intrinsics"):
        open_recording(path)
    assert_holds_the_walk(path, 3, ReadOptions(walk()[0][0].camera))


def test_a_bag_that_loops_is_read_whole_as_the_node_would(tmp_path):
    messages = Messages()
    entries = [
        *messages.camera(walk()[:30]),
        *((at + 9, *rest) for at, *rest in messages.camera(walk()[:10])),
    ]
    recording = open_recording(messages.write(tmp_path / "looped", entries))
    assert len(list(recording.captures())) == 40 and recording.skipped == 0


def test_unregistered_depth_is_registered_from_tf(tmp_path):
    messages, colour_from_depth = Messages(), body_pose(x=0.1, pitch=0.05)
    capture, pose = walk()[0]
    seen = synthetic.render(pose @ colour_from_depth, size=SMALL).depth_m
    entries = [entry for entry in messages.camera(walk()[:1]) if entry[1] != DEPTH] + [
        (1, "/tf_static", messages.tf(0, "eye", "infrared", colour_from_depth)),
        (1, "/cam/depth/image", messages.image(1, "infrared", encoders.depth(seen, "32FC1"))),
        (1, "/cam/depth/camera_info", messages.info(1, "infrared", capture.camera, SMALL)),
    ]
    depth_m = next(open_recording(messages.write(tmp_path / "raw", entries)).captures()).depth_m
    assert (
        np.percentile(np.abs(depth_m - synthetic.render(pose, size=SMALL).depth_m)[depth_m > 0], 95)
        < 0.03
    )


def test_a_real_realsense_recording():
    recording = open_recording(shared("realsense_viewer_640x480.bag"))
    (capture,) = recording.captures()
    assert capture.camera.fx == pytest.approx(613.2, abs=0.1)
    assert (
        "Depth Units" in recording.sources["depth scale"]
        and "extrinsics" in recording.sources["registration"]
    )
    assert (capture.frame.depth_m > 0).mean() > 0.6


def test_a_tum_bag_gives_the_same_as_its_folder(desk_folder, tmp_path):
    folder = open_recording(desk_folder)
    captures = list(islice(folder.captures(), 15))
    bag = open_recording(
        write_tum_bag(tmp_path / "rgbd_dataset_freiburg1_desk.bag", captures, folder.ground_truth)
    )
    results = track(bag.captures())
    assert len(results) == 15 and "published fr1" in bag.sources["intrinsics"]
    assert_close(results[-1].world_from_camera, track(captures)[-1].world_from_camera, 0.005, 0.2)
    assert score(results, bag.ground_truth).ate_m == pytest.approx(
        score(results, folder.ground_truth).ate_m, abs=1e-5
    )


def test_convert_writes_the_nodes_topics_and_the_truth(room_folder, tmp_path):
    from rosbags.rosbag2 import Reader

    assert main(["convert", str(room_folder), str(tmp_path / "bag")]) == 0
    assert_holds_the_walk(tmp_path / "bag", 12)
    with Reader(tmp_path / "bag") as reader:
        assert set(reader.topics) == {
            "/rgb/image",
            "/depth/image",
            "/rgb/camera_info",
            "/ground_truth",
        }
    recording = open_recording(tmp_path / "bag")
    assert score(track(recording.captures()), recording.ground_truth).ate_m < 0.002
    assert main(["convert", str(room_folder), str(tmp_path / "bag")]) == 2


@pytest.mark.parametrize("kind", ["ros1", "sqlite3", "mcap"])
def test_ten_times_the_length_takes_the_same_memory(tmp_path, kind):
    def peak_bytes(count):
        shots = [(replace(walk()[0][0], stamp_s=1 + i / 30), None) for i in range(count)]
        path = write(tmp_path, kind, shots, f"long{count}")
        tracemalloc.start()
        try:
            assert sum(1 for _ in open_recording(path).captures()) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(150) < 1.5 * peak_bytes(15)
