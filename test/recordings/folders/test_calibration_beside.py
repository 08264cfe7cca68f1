"""Folders that bring their calibration along are read as they are."""

import json
import shutil

import cv2
import numpy as np
import pytest

from gdc_vo import Camera, InputError
from gdc_vo.geometry import rigid
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.pose_file import pose_line
from gdc_vo.recordings.recording import ReadOptions
from support.scenes import body_pose, walk

CAMERA = walk()[0][0].camera
FOUR = f"{CAMERA.fx} {CAMERA.fy} {CAMERA.cx} {CAMERA.cy}"


def write_images(folder, depth="depth", units_per_m=1000, colour=lambda image: image):
    for index, (capture, _) in enumerate(walk()[:3]):
        units = np.rint(capture.depth_m * units_per_m).astype(np.uint16)
        for name, image in (("color", colour(capture.colour)), (depth, units)):
            (folder / name).mkdir(exist_ok=True)
            cv2.imwrite(str(folder / name / f"{index}.png"), image)
    return folder


def assert_holds_the_walk(folder, camera=CAMERA):
    recording = open_recording(folder)
    capture = next(recording.captures())
    assert capture.camera.matrix == pytest.approx(camera.matrix) and not capture.notices
    assert np.abs(capture.depth_m - walk()[0][0].depth_m).max() < 0.001
    return recording


@pytest.mark.parametrize(("scale", "units_per_m"), [(None, 1000), (4000, 4000), (0.00025, 4000)])
def test_open3d(tmp_path, scale, units_per_m):
    content = {"intrinsic_matrix": CAMERA.matrix.T.ravel().tolist(), "depth_scale": scale}
    (tmp_path / "camera_intrinsic.json").write_text(
        json.dumps(dict(content, width=320, height=240))
    )
    assert_holds_the_walk(write_images(tmp_path, units_per_m=units_per_m))


def test_eth3d(room_folder, tmp_path, caplog):
    folder = shutil.copytree(room_folder, tmp_path / "eth", ignore=shutil.ignore_patterns("*.yaml"))
    (folder / "calibration.txt").write_text(FOUR)
    assert "calibration.txt" in assert_holds_the_walk(folder).sources["intrinsics"]
    assert not caplog.text


@pytest.mark.parametrize("colour_scale", [2, 1])
def test_scannet_with_whole_or_shrunk_colour(tmp_path, colour_scale):
    write_images(tmp_path, colour=lambda c: cv2.resize(c, None, fx=colour_scale, fy=colour_scale))
    for name in ("intrinsic", "pose"):
        (tmp_path / name).mkdir()
    for name, camera in (("color", CAMERA.scaled(2, 2)), ("depth", CAMERA)):
        matrix = rigid.compose(camera.matrix, np.zeros(3))
        np.savetxt(tmp_path / f"intrinsic/intrinsic_{name}.txt", matrix)
        np.savetxt(tmp_path / f"intrinsic/extrinsic_{name}.txt", np.eye(4))
    poses = [walk()[0][1], np.full((4, 4), -np.inf), walk()[2][1].T]
    for index, pose in enumerate(poses):
        np.savetxt(tmp_path / f"pose/{index}.txt", pose)
    truth = assert_holds_the_walk(tmp_path, CAMERA.scaled(colour_scale, colour_scale)).ground_truth
    assert truth.world_from_camera == pytest.approx(np.array([walk()[0][1], walk()[2][1]]))


def test_openloris_has_its_own_order_and_the_truth_of_the_base(tmp_path):
    write_images(write_images(tmp_path, "aligned_depth"), "depth", 7)
    for name in ("color", "depth", "aligned_depth"):
        lines = [f"{1 + index / 30} {name}/{index}.png\n" for index in range(3)]
        (tmp_path / f"{name}.txt").write_text("".join(lines))
    camera = (
        "  width: 320\n  height: 240\n  model: pinhole\n  intrinsics: !!opencv-matrix\n    data:"
    )
    (tmp_path / "sensors.yaml").write_text(
        f"%YAML:1.0\nd400_depth_optical_frame:\n{camera} [200, 160, 200, 120]\n"
        f"d400_color_optical_frame:\n{camera} {[CAMERA.fx, CAMERA.cx, CAMERA.fy, CAMERA.cy]}\n"
    )
    mount = body_pose(0.2, 0, 0.9) @ rigid.BODY_FROM_OPTICAL
    (tmp_path / "trans_matrix.yaml").write_text(
        "%YAML:1.0\ntrans_matrix:\n  - parent_frame: base_link\n"
        "    child_frame: d400_color_optical_frame\n"
        f"    matrix: !!opencv-matrix\n      data: {mount.ravel().tolist()}\n"
    )
    (tmp_path / "groundtruth.txt").write_text(pose_line(1, walk()[0][1] @ rigid.invert(mount)))
    truth = assert_holds_the_walk(tmp_path).ground_truth
    assert truth.world_from_camera[0] == pytest.approx(walk()[0][1], abs=1e-6)


def test_two_that_disagree_are_named_and_a_stray_file_is_passed_over(tmp_path, caplog):
    (write_images(tmp_path) / "calibration_notes.txt").write_text("to do")
    np.savetxt(tmp_path / "cam_K.txt", CAMERA.matrix)
    assert_holds_the_walk(tmp_path)
    assert "calibration_notes.txt" in caplog.text
    (tmp_path / "intrinsics.txt").write_text("200 200 160 120")
    with pytest.raises(InputError, match=r"cam_K.txt, from intrinsics.txt.*--calibration"):
        open_recording(tmp_path)


def test_a_calibration_of_another_size_is_doubted_in_a_file_and_in_a_flag(tmp_path):
    (write_images(tmp_path) / "K.txt").write_text("910 910 640 360")
    flag = ReadOptions.from_user(Camera(910, 910, 640, 360), None)
    for options, source in ((ReadOptions(), "K.txt"), (flag, "given")):
        (notice,) = next(open_recording(tmp_path, options).captures()).notices
        assert source in notice.text and "made for 1280 x 720" in notice.text


def test_dim_infrared_files_and_a_label(tmp_path):
    write_images(tmp_path, colour=lambda image: image[..., 1].astype(np.uint16) * 2)
    (tmp_path / "calib.txt").write_text(FOUR)
    (tmp_path / "rendered.txt").write_text("rendered room\n")
    recording = assert_holds_the_walk(tmp_path)
    assert next(recording.captures()).colour.mean() > 100
    assert recording.sources["rendered"] == "rendered room"
