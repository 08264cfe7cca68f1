"""What tools leave in a bag's folder is never read as more of the bag."""

import shutil

import pytest

pytest.importorskip("rosbags")

from gdc_vo import InputError
from gdc_vo.recordings.bags.salvage import zstd
from gdc_vo.recordings.opening import open_recording
from support.bags import COLOUR, DEPTH, INFO, Messages
from support.scenes import walk


def write(path, frames=slice(0, 3), **storage):
    messages = Messages(ros1=path.suffix == ".bag")
    return messages.write(path, messages.camera(walk()[frames]), **storage)


def assert_read_once(path, count=3):
    recording = open_recording(path)
    stamps_s = [capture.stamp_s for capture in recording.captures()]
    assert stamps_s == pytest.approx([capture.stamp_s for capture, _ in walk()[:count]])
    assert recording.frame_count == count and recording.skipped == 0


@pytest.mark.parametrize("mcap", [False, True])
@pytest.mark.parametrize("unpacked_share", [1, 0.5, 0])
def test_an_unpacked_twin_whole_or_cut_off(tmp_path, caplog, mcap, unpacked_share):
    path = write(tmp_path / "bag", compression="FILE", mcap=mcap)
    (packed,) = path.glob("*.zstd")
    data = zstd.decompress(packed.read_bytes())
    packed.with_suffix("").write_bytes(data[: int(len(data) * unpacked_share)])
    assert_read_once(path)
    assert not caplog.text


def test_a_split_bag_of_which_one_part_was_unpacked(tmp_path):
    (tmp_path / "bag").mkdir()
    for part in range(3):
        (packed,) = write(tmp_path / str(part), slice(part, part + 1), compression="FILE").glob(
            "*d"
        )
        shutil.move(packed, tmp_path / f"bag/bag_{part}.db3.zstd")
    data = zstd.decompress((tmp_path / "bag/bag_1.db3.zstd").read_bytes())
    (tmp_path / "bag/bag_1.db3").write_bytes(data)
    assert_read_once(tmp_path / "bag")


@pytest.mark.parametrize("twin", ["walk.orig.bag", "walk.bag.active"])
def test_what_ros1s_tools_leave(tmp_path, twin):
    shutil.copy(write(tmp_path / "walk.bag"), tmp_path / twin)
    assert_read_once(tmp_path)


def test_ros1s_parts_are_named_by_their_own_time(tmp_path):
    for part in range(3):
        write(tmp_path / f"walk_2024-05-01-10-0{part}-00_{part}.bag", slice(part, part + 1))
    assert_read_once(tmp_path)


def test_a_copy_is_left_out_by_the_metadata_or_else_named(tmp_path):
    (file,) = write(tmp_path / "bag").glob("*.db3")
    shutil.copy(file, file.with_name(f"{file.stem} (copy).db3"))
    assert_read_once(tmp_path / "bag")
    (tmp_path / "bag/metadata.yaml").unlink()
    with pytest.raises(InputError, match=r"several bags; name one of .*\(copy\)"):
        open_recording(tmp_path / "bag")


def test_a_stream_that_is_there_in_two_compressed_forms(tmp_path):
    messages, shots = Messages(), walk()[:3]
    forms = [f"{COLOUR}/compressed", f"{DEPTH}/compressedDepth", INFO]
    entries = list(messages.camera(shots, "png", "16UC1 png", forms))
    entries += [(at, f"{DEPTH}/compressed", m) for at, topic, m in entries if topic == forms[1]]
    assert_read_once(messages.write(tmp_path / "bag", entries))


@pytest.mark.parametrize("encoding", ["mono16", "16UC1"])
@pytest.mark.parametrize("topic", ["/cam/ir/image_raw", "/depth_cam/infra1/image_raw"])
def test_infrared_of_16_bits_is_not_taken_for_depth(tmp_path, topic, encoding):
    messages = Messages()
    entries = list(messages.camera(walk()[:3], "mono16", "16UC1", (topic, DEPTH, INFO)))
    for _, _, infrared in entries[::3]:
        infrared.encoding = encoding
    assert_read_once(messages.write(tmp_path / "bag", entries))
