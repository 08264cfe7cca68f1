"""Files of the RealSense SDK, in each of the forms that its versions write."""

from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rosbags")

from gdc_vo.cli.main import main
from gdc_vo.recordings.opening import open_recording
from support import realsense_sdk as sdk
from support.scenes import shared

STORED = Path(__file__).parent / "realsense_sdk"


@pytest.mark.parametrize(
    "name", ["2.54.bag", "2.57.bag", "2.58.db3", "2.59.db3", "2.59_yuyv.db3", "2.59_converted.db3"]
)
def test_the_colours_the_cameras_stamps_and_registered_depth_in_metres(name, request):
    captures = list(open_recording(STORED / name).captures())
    assert len(captures) == sdk.FRAME_COUNT
    for index, capture in enumerate(captures):
        seen, depth_m = sdk.colour_view(index), capture.frame.depth_m
        assert capture.stamp_s == pytest.approx(sdk.START_S + index / 30, abs=1e-5)
        assert capture.camera == sdk.COLOUR_CAMERA and not capture.notices
        if not request.config.getoption("--other-seed"):  # The files hold the first seed's texture.
            difference = np.abs(capture.colour.astype(int) - seen.colour).mean()
            assert difference < (6 if "yuyv" in name else 1)
        assert (depth_m > 0).mean() > 0.95
        assert np.median(np.abs(depth_m - seen.depth_m)) < 0.005


def test_a_robots_parameter_file_serves_for_the_sdks_files(tmp_path):
    (tmp_path / "robot.yaml").write_text("frame_id: base_footprint")
    flags = ["--settings", str(tmp_path / "robot.yaml"), "--out", str(tmp_path)]
    assert main(["run", str(STORED / "2.59.db3"), *flags]) == 0


def test_a_longer_recording_of_sdk_2_55():
    captures = list(open_recording(shared("cases/realsense_sdk_2_55.bag")).captures())
    assert len(captures) == 5 and captures[0].camera.fx == pytest.approx(258.65)


def test_a_real_recording_is_the_same_after_the_sdks_conversion():
    (before,), (after,) = (
        open_recording(shared(name)).captures()
        for name in ("realsense_viewer_640x480.bag", "cases/realsense_sdk_2_59_converted.db3")
    )
    assert after.stamp_s == pytest.approx(before.stamp_s, abs=1e-6)
    assert after.camera.matrix == pytest.approx(before.camera.matrix)
    assert np.array_equal(after.colour, before.colour)
    assert (np.abs(after.depth_m - before.depth_m) < 0.001).mean() > 0.999
