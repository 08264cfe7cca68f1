import io
import shutil
import tarfile
import zipfile

import cv2
import numpy as np
import pytest

from gdc_vo import Camera, InputError
from gdc_vo.geometry import rigid
from gdc_vo.messages.pairing import StreamPairer, pair_stamps
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions
from gdc_vo.simulation import synthetic
from support.scenes import assert_close, score, shoot, track, walk


def write_images(shots, colour_name, depth_name, units_per_m):
    for index, (capture, _) in enumerate(shots):
        depth = np.rint(capture.depth_m * units_per_m).astype(np.uint16)
        for path, image in ((colour_name(index), capture.colour), (depth_name(index), depth)):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(cv2.imencode(".png", image)[1].tobytes())


def assert_tracks_its_truth(recording, frame_count):
    results = track(recording.captures())
    errors = score(results, recording.ground_truth)
    assert len(results) == frame_count and errors.rpe_m < 0.002 and errors.rpe_deg < 0.05


def test_pairing_is_one_to_one_and_nearest_first():
    assert pair_stamps([1.0, 1.015, 1.1, 1.2], [1.012, 1.121, 1.19]) == [(1, 0), (3, 2)]


def test_streams_pair_as_whole_lists_do():
    rng = np.random.default_rng(0)
    colour, depth = (np.cumsum(rng.uniform(0.025, 0.045, 300)).tolist() for _ in range(2))
    arrivals = sorted([(at + 0.3, True, at) for at in colour] + [(at, False, at) for at in depth])
    pairer = StreamPairer(0.02)
    pairs = [
        pair for _, is_colour, at in arrivals for pair in pairer.add(is_colour, at, None)
    ] + pairer.flush()
    assert [pair[::2] for pair in pairs] == [
        (colour[i], depth[j]) for i, j in pair_stamps(colour, depth)
    ]


def test_tum_says_where_its_calibration_came_from(room_folder, tmp_path, caplog):
    assert_tracks_its_truth(open_recording(room_folder), 12)
    folder = shutil.copytree(
        room_folder, tmp_path / "mon café", ignore=shutil.ignore_patterns("*.yaml")
    )
    assert (
        "assumed" in open_recording(folder).sources["intrinsics"] and "--intrinsics" in caplog.text
    )
    folder = folder.rename(tmp_path / "rgbd_dataset_freiburg3_office")
    assert "fx 535.4" in open_recording(folder).sources["intrinsics"]
    given = open_recording(folder, ReadOptions(Camera(9, 9, 1, 1), "given", depth_units_per_m=10))
    assert all("(given)" in source for source in given.sources.values())


def test_icl_nuim(tmp_path):
    shots = shoot(synthetic.hand_held_pose, 5, (640, 480), Camera(481.2, 480, 319.5, 239.5))
    write_images(
        shots, lambda i: tmp_path / f"rgb/{i}.png", lambda i: tmp_path / f"depth/{i}.png", 5000
    )
    (tmp_path / "associations.txt").write_text(
        "".join(f"{i} depth/{i}.png {i} rgb/{i}.png\n" for i in range(5))
    )
    published = [
        [i, *pose[:3, 3] * (1, -1, 1), *rigid.to_quaternion(pose) * (-1, 1, -1, 1)]
        for i, (_, pose) in enumerate(shots)
    ]
    np.savetxt(tmp_path / "livingRoom9.gt.freiburg", published[1:])
    assert_tracks_its_truth(open_recording(tmp_path), 5)


def test_scenes_v2_on_synthetic_frames(tmp_path):
    shots = shoot(synthetic.hand_held_pose, 5, (640, 480), Camera(570.3, 570.3, 320, 240))
    scene = tmp_path / "imgs" / "scene_03"
    write_images(
        shots, lambda i: scene / f"{i:05}-color.png", lambda i: scene / f"{i:05}-depth.png", 10000
    )
    (tmp_path / "pc").mkdir()
    np.savetxt(
        tmp_path / "pc" / "03.pose",
        [[*np.roll(rigid.to_quaternion(pose), 1), *pose[:3, 3]] for _, pose in shots],
    )
    assert_tracks_its_truth(open_recording(scene), 5)
    assert open_recording(tmp_path).frame_count == 5
    (tmp_path / "imgs" / "scene_04").mkdir()
    with pytest.raises(InputError, match="scene_03, imgs/scene_04"):
        open_recording(tmp_path)


@pytest.mark.parametrize(
    "name",
    ["frame{}".format, lambda i: 1700000000 * 10**9 + i * 33333333, lambda i: f"{5 + i / 30:.6f}"],
)
def test_plain_folders(room_folder, tmp_path, name):
    write_images(
        walk()[:12],
        lambda i: tmp_path / f"Color/{name(i)}.png",
        lambda i: tmp_path / f"depth/{name(i)}.png",
        1000,
    )
    with pytest.raises(InputError, match="--intrinsics"):
        open_recording(tmp_path)
    results = track(
        open_recording(
            tmp_path, ReadOptions.from_user(None, room_folder / "calibration.yaml")
        ).captures()
    )
    assert results[-1].stamp_s - results[0].stamp_s == pytest.approx(11 / 30, abs=1e-5)
    assert_close(results[-1].world_from_camera, rigid.invert(walk()[0][1]) @ walk()[11][1])


def test_missing_and_corrupt_images_are_skipped_and_counted(room_folder, tmp_path, caplog):
    folder = shutil.copytree(room_folder, tmp_path / "room")
    colours, depths = sorted(folder.glob("rgb/*")), sorted(folder.glob("depth/*"))
    colours[0].unlink()
    colours[4].write_bytes(b"")
    depths[7].write_bytes(depths[7].read_bytes()[:500])
    recording = open_recording(folder)
    assert_tracks_its_truth(recording, 9)
    assert recording.skipped == 3 and colours[0].name in caplog.text


@pytest.mark.parametrize("kind", ["gztar", "zip"])
def test_archives(room_folder, tmp_path, kind):
    archive = shutil.make_archive(tmp_path / "room", kind, room_folder.parent, room_folder.name)
    recording = open_recording(tmp_path / archive)
    assert_tracks_its_truth(recording, 12)
    unpacked = recording.path
    del recording
    assert not unpacked.exists()


@pytest.mark.parametrize(
    "name", ["../../escaped", "a/../../../escaped", "{}/escaped", "link/escaped"]
)
def test_an_archive_cannot_write_outside_its_folder(tmp_path, monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with tarfile.open(tmp_path / "bad.tgz", "w:gz") as tar:
        link = tarfile.TarInfo("link")
        link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
        tar.addfile(link)
        tar.addfile(tarfile.TarInfo(name.format(tmp_path)), io.BytesIO())
    with pytest.raises(InputError):
        open_recording(tmp_path / "bad.tgz")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.tgz"]


def test_an_archive_that_swells_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("zeros", bytes(80 * 2**20))
    with pytest.raises(InputError, match="200 times its own size"):
        open_recording(tmp_path / "bomb.zip")


def test_icl_nuims_poses_under_the_name_groundtruth_txt(tmp_path):
    (tmp_path / "associations.txt").write_text("1 depth/1.png 1 rgb/1.png\n")
    (tmp_path / "groundtruth.txt").write_text("1 0 0.5 0 0 0 0 1\n2 0 0.6 0 0 0 0 1\n")
    assert open_recording(tmp_path).ground_truth.at(2 / 30)[1, 3] == pytest.approx(-0.6)
    (tmp_path / "groundtruth.txt").write_text("0.0333 0 0.5 0 0 0 0 1\n0.0667 0 0.6 0 0 0 0 1\n")
    assert open_recording(tmp_path).ground_truth.at(2 / 30)[1, 3] == pytest.approx(0.6, abs=0.001)
