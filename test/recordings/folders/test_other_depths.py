"""Depth as arrays or in eight bits, and both kinds of image in one folder."""

import cv2
import numpy as np
import pytest

from gdc_vo import Camera, InputError
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions

DEPTH_M = np.linspace(1, 5, 48 * 64).reshape(48, 64)


def write(folder, colour_name, depth_name, depth):
    (folder / "calibration.txt").write_text("120 120 63.5 47.5 128 96\n")
    for number in (1, 2):
        colour_path, depth_path = (folder / n.format(number) for n in (colour_name, depth_name))
        for path in (colour_path, depth_path):
            path.parent.mkdir(exist_ok=True)
        cv2.imwrite(str(colour_path), np.full((48, 64, 3), number, np.uint8))
        if depth_path.suffix == ".npy":
            np.save(depth_path, depth)
        else:
            cv2.imwrite(str(depth_path), depth)


@pytest.mark.parametrize(
    ("colour_name", "depth_name", "depth", "scale"),
    [
        ("rgb/{}.png", "depth/{}.npy", DEPTH_M, None),
        ("rgb/{}.png", "depth/{}.npy", np.asfortranarray(DEPTH_M[..., None], ">f4"), None),
        ("rgb/{}.png", "depth/{}.npy", np.rint(DEPTH_M * 1000).astype(np.int32), None),
        ("rgb/{}.png", "depth/{}.png", np.rint(DEPTH_M * 50).astype(np.uint8), 50),
        ("frame-0{}.color.png", "frame-0{}.depth.png", (DEPTH_M * 1000).astype(np.uint16), None),
        ("{}.png", "{}_depth.npy", DEPTH_M * 100, 100),
    ],
)
def test_each_form_gives_metres(tmp_path, colour_name, depth_name, depth, scale):
    write(tmp_path, colour_name, depth_name, depth)
    first, second = open_recording(tmp_path, ReadOptions(depth_units_per_m=scale)).captures()
    assert (first.colour.max(), second.colour.max()) == (1, 2)
    assert second.depth_m == pytest.approx(DEPTH_M, abs=0.011)
    assert second.camera == Camera(60, 60, 31.5, 23.5)


@pytest.mark.parametrize(
    ("name", "depth", "phrase"),
    [
        ("{}.png", DEPTH_M.astype(np.uint8), "give their depth_scale"),
        ("{}.npy", DEPTH_M.astype(object), "array of numbers"),
        ("{}.npy", np.zeros((32, 9000), np.uint8), "past the limit"),
    ],
)
def test_what_is_refused(tmp_path, name, depth, phrase):
    write(tmp_path, "rgb/{}.png", f"depth/{name}", depth)
    with pytest.raises(InputError, match=phrase):
        list(open_recording(tmp_path).captures())
