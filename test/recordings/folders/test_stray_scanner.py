"""A phone's scan, with rendered frames in Stray Scanner's layout."""

import struct

import cv2
import numpy as np
import pytest

from gdc_vo import InputError
from gdc_vo.geometry import rigid
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions
from support.runs import run
from support.scenes import SMALL, walk


@pytest.fixture
def scan(tmp_path):
    shots, folder = walk()[:8], tmp_path / "scan"
    for name in ("depth", "confidence"):
        (folder / name).mkdir(parents=True)
    video = cv2.VideoWriter(str(folder / "rgb.mp4"), cv2.VideoWriter_fourcc(*"mp4v"), 30, SMALL)
    confidence, lines = np.full((120, 160), 2, np.uint8), []
    confidence[:10] = 0
    for number, (capture, pose) in enumerate(shots):
        video.write(capture.colour)
        depth_mm = np.rint(cv2.resize(capture.depth_m, (160, 120)) * 1000).astype(np.uint16)
        cv2.imwrite(str(folder / f"depth/{number:06d}.png"), depth_mm)
        cv2.imwrite(str(folder / f"confidence/{number:06d}.png"), confidence)
        cells = capture.stamp_s, f"{number:06d}", *pose[:3, 3], *rigid.to_quaternion(pose)
        lines.append(", ".join(map(str, cells)))
    video.release()
    header = "timestamp, frame, x, y, z, qx, qy, qz, qw"
    (folder / "odometry.csv").write_text("\n".join([header, *lines]))
    np.savetxt(folder / "camera_matrix.csv", shots[0][0].camera.matrix, delimiter=", ")
    header = "timestamp, a_x, a_y, a_z, alpha_x, alpha_y, alpha_z"
    lines = [f"{stamp_s:.2f}, -1, 0, 0, 0.1, 0, 0" for stamp_s in np.arange(0.9, 1.3, 0.01)]
    (folder / "imu.csv").write_text("\n".join([header, *lines]))
    return folder


def test_the_video_and_the_depth_follow_the_phones_poses(scan, tmp_path):
    summary = run(scan, tmp_path / "out", "--no-use-imu")
    assert summary["frames"] == summary["scored_frames"] == 8 and summary["ate_m"] < 0.005


def test_a_stride_doubtful_depth_and_the_imu(scan):
    recording = open_recording(scan, ReadOptions(use_imu=True))
    for capture, (shot, _) in zip(recording.captures(3), walk()[:8:3], strict=True):
        assert np.abs(capture.colour.astype(int) - shot.colour).mean() < 8
        assert not capture.depth_m[:10].any() and (capture.depth_m[10:] > 0).mean() > 0.9
        frame_id, stamps_s, gyro, force = recording.take_imu()
        assert 0 < stamps_s[-1] - capture.stamp_s < 0.04
    # On its side, with the image upright, the phone has its x up.
    base_from_imu = recording.transforms.look_up("base_link", frame_id)[:3, :3]
    assert base_from_imu @ force[0] == pytest.approx([0, 0, 9.81])
    assert base_from_imu @ gyro[0] == pytest.approx([0, 0, 0.1])


def test_a_huge_or_cut_video_is_refused_before_it_is_decoded(scan, monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: pytest.fail("it was opened"))
    data = bytearray((scan / "rgb.mp4").read_bytes())
    struct.pack_into(">HH", data, data.rindex(b"stsd") + 44, 30000, 30000)
    for content, phrase in ((data, "30000 x 30000, past the limit"), (data[:2000], "cut short")):
        (scan / "rgb.mp4").write_bytes(content)
        with pytest.raises(InputError, match=phrase):
            open_recording(scan)
