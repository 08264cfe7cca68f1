"""One camera, as different programs write it."""

import json

import cv2
import numpy as np
import pytest

from gdc_vo import Camera, InputError
from gdc_vo.recordings.calibration import read_calibration
from support.scenes import shared

PLAIN = Camera(517.3, 516.5, 318.6, 255.3)
LENS = Camera(517.3, 516.5, 318.6, 255.3, (0.2, -0.9, 0.005, 0.002, 1.1))
K, D, SIZE, UNKNOWN = PLAIN.matrix, list(LENS.distortion), (640, 480), (0, 0)
BY_ROWS, BY_COLUMNS = K.ravel().tolist(), K.T.ravel().tolist()
FOUR_BY_FOUR = np.block([[K, np.zeros((3, 1))], [np.eye(4)[3]]])


def table(matrix, separator=" "):
    return "\n".join(separator.join(map(str, row)) for row in matrix.tolist())


def echo(matrix="k", lens="d"):
    return (
        "header:\n  stamp:\n    sec: 5\n  frame_id: eye\nheight: 480\nwidth: 640\n"
        f"distortion_model: plumb_bob\n{lens}: {D}\n{matrix}:\n"
        + "".join(f"- {value}\n" for value in BY_ROWS)
        + "binning_x: 0\nroi:\n  x_offset: 0\n  height: 0\n  width: 0\n---\n"
    )


FORMS = {
    "ros": (
        f"image_width: 640\nimage_height: 480\ncamera_matrix:\n  data: {BY_ROWS}\n"
        f"distortion_coefficients:\n  data: {D}",
        LENS,
        SIZE,
    ),
    "ros, by columns": (f"camera_matrix:\n  data: {BY_COLUMNS}", PLAIN, UNKNOWN),
    "echo": (echo(), LENS, SIZE),
    "echo, pasted": (f"me@robot:~$ ros2 topic echo /info\n{echo() * 2}header:\n  st^C", LENS, SIZE),
    "echo of ROS 1": (echo("K", "D"), LENS, SIZE),
    "echo of a crop": (
        echo().replace("0\n  height: 0\n  width: 0", "100\n  height: 480\n  width: 440"),
        Camera(517.3, 516.5, 318.6 - 100, 255.3, D),
        (440, 480),
    ),
    "open3d": (
        json.dumps({"width": 640, "height": 480, "intrinsic_matrix": BY_COLUMNS}),
        PLAIN,
        SIZE,
    ),
    "opencv's tutorial": (json.dumps({"mtx": K.tolist(), "dist": [D]}, indent="\t"), LENS, UNKNOWN),
    "matlab": (
        json.dumps(
            {
                "IntrinsicMatrix": K.T.tolist(),
                "RadialDistortion": [0.2, -0.9, 1.1],
                "TangentialDistortion": [0.005, 0.002],
                "ImageSize": [480, 640],
            }
        ),
        LENS,
        SIZE,
    ),
    "realsense": (
        json.dumps(
            {
                "depth": {"fx": 390, "fy": 390, "ppx": 320, "ppy": 240},
                "color": {"fx": 517.3, "fy": 516.5, "ppx": 318.6, "ppy": 255.3, "coeffs": D},
                "width": 640,
                "height": 480,
            }
        ),
        LENS,
        SIZE,
    ),
    "kalibr": (
        "cam0:\n  camera_model: pinhole\n  intrinsics: [517.3, 516.5, 318.6, 255.3]\n"
        f"  distortion_model: radtan\n  distortion_coeffs: {D}\n  resolution: [640, 480]",
        LENS,
        SIZE,
    ),
    "orb-slam": (
        '# Mine\n%YAML:1.0\nCamera.type: "PinHole"\nCamera.width: 640\nCamera.height: 480\n'
        + "".join(
            f"Camera1.{name}: {value}\n"
            for name, value in zip(
                ["fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3"],
                [517.3, 516.5, 318.6, 255.3, *D],
                strict=True,
            )
        ),
        LENS,
        SIZE,
    ),
    "names and values": ("fx = 517.3\nfy = 516.5\ncx = 318.6\ncy = 255.3", PLAIN, UNKNOWN),
    "four numbers": ("# fx fy cx cy\n517.3 516.5 318.6 255.3", PLAIN, UNKNOWN),
    "and distortion": ("517.3 516.5 318.6 255.3 0.2 -0.9 0.005 0.002 1.1", LENS, UNKNOWN),
    "3 x 3": (table(K, ","), PLAIN, UNKNOWN),
    "3 x 3, decimal commas": (table(K, ";").replace(".", ","), PLAIN, UNKNOWN),
    "3 x 3, transposed": (table(K.T), PLAIN, UNKNOWN),
    "3 x 4": (table(FOUR_BY_FOUR[:3]), PLAIN, UNKNOWN),
    "4 x 4": (table(FOUR_BY_FOUR), PLAIN, UNKNOWN),
    "4 x 4, transposed": (table(FOUR_BY_FOUR.T), PLAIN, UNKNOWN),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form(tmp_path, form):
    text, camera, size = FORMS[form]
    (tmp_path / "file").write_text(text)
    assert read_calibration(tmp_path / "file")[:2] == (camera, size)


@pytest.mark.parametrize("suffix", ["yaml", "xml", "json"])
def test_what_opencv_itself_writes(tmp_path, suffix):
    storage = cv2.FileStorage(str(tmp_path / f"file.{suffix}"), cv2.FILE_STORAGE_WRITE)
    entries = {
        "image_width": 640,
        "image_height": 480,
        "cameraMatrix": K,
        "distCoeffs": np.array([D]),
    }
    for name, value in entries.items():
        storage.write(name, value)
    storage.release()
    assert read_calibration(tmp_path / f"file.{suffix}")[:2] == (LENS, SIZE)


@pytest.mark.parametrize("name", ["calibration_opencv.yaml", "calibration_topic_echo.yaml"])
def test_users_files(name):
    assert read_calibration(shared(f"cases/{name}"))[:2] == (PLAIN, SIZE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cam0:\n  intrinsics: [9, 9, 4, 4]\ncam1:\n  intrinsics: [8, 8, 4, 4]", "cam0, cam1"),
        ("name: camera", "not a calibration.*--intrinsics"),
        ("", "0 numbers"),
        ("517 516 318 255 0.1 0.2", "6 numbers"),
        ("517 0 318\n0 516 x", "line 2"),
        ("K: [1, 2, 3]", "3 numbers"),
        ("K: [1, 2, 3, 4, 5, 6, 7, 8, 9]", "not a camera matrix"),
        ("K: [a, b, c, d]", "not a calibration"),
        ('{"K": [1,', "damaged"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
    ],
)
def test_what_is_no_calibration_is_named(tmp_path, text, cause):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=f"file.*{cause}"):
        read_calibration(tmp_path / "file")
