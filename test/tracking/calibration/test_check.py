"""Each fault of calibration, laid over the rendered room, is named and measured."""

import re
from dataclasses import replace
from functools import cache
from itertools import islice

import cv2
import numpy as np
import pytest

from gdc_vo import Odometry, Settings
from gdc_vo.geometry import rigid
from gdc_vo.geometry.registration import register_depth
from gdc_vo.recordings.opening import open_recording
from gdc_vo.simulation import synthetic
from gdc_vo.tracking.calibration.check import CalibrationCheck
from gdc_vo.tracking.calibration.pace import Pace
from support.scenes import SMALL

FOCAL_PX = synthetic.pinhole(*SMALL).fx


@cache
def room():
    """With a post nearby, so that there are outlines at several distances."""
    boxes = (*synthetic.FURNITURE, synthetic.Box((1.0, 0.1, -1.0), (1.1, 0.3, 0.0)))
    rng, times_s = np.random.default_rng(0), np.arange(125) / synthetic.RATE_HZ
    views = (synthetic.render(synthetic.hand_held_pose(t), t, SMALL, None, boxes) for t in times_s)
    return [synthetic.with_noise(view, rng).frame for view in views]


def warnings_of(frames, settings=None):
    """The text of each kind of warning that stands at the end. No other may come before."""
    odometry = Odometry(settings)
    warned = [dict(odometry.track(frame).warnings) for frame in frames]
    assert set().union(*warned) == set(warned[-1])
    return warned[-1]


def only_warning(frames, kind, settings=None):
    warnings = warnings_of(frames, settings)
    assert list(warnings) == [kind]
    return warnings[kind]


def number(pattern, text):
    found = re.search(pattern, text)
    assert found, text
    return int(found[1])


def with_focal(frames, factor):
    camera = frames[0].camera
    camera = replace(camera, fx=camera.fx * factor, fy=camera.fy * factor)
    return [replace(frame, camera=camera) for frame in frames]


def with_shifted_depth(frames, right_px, down_px):
    move = np.array([[1.0, 0, right_px], [0, 1, down_px]])
    return [
        replace(f, depth_m=cv2.warpAffine(f.depth_m, move, SMALL, flags=cv2.INTER_NEAREST))
        for f in frames
    ]


def with_depth_from(frames, baseline_m=0.0, zoom=1.0):
    camera, move = frames[0].camera, rigid.from_vector(np.array([baseline_m, 0, 0, 0, 0, 0]))
    other = replace(camera, fx=camera.fx * zoom, fy=camera.fy * zoom)
    return [
        replace(f, depth_m=register_depth(f.depth_m, camera, other, f.grey.shape, move))
        for f in frames
    ]


def with_depth_of_frame(frames, ahead, stamped_s=0.0):
    return [
        replace(frame, depth_m=frames[index + ahead].depth_m, depth_delay_s=stamped_s)
        for index, frame in enumerate(frames)
        if 0 <= index + ahead < len(frames)
    ]


def test_a_sound_camera_gets_no_warning():
    assert warnings_of(room()) == {}


@pytest.mark.parametrize("folder", ["desk_folder", "icl_folder"])
def test_a_sound_recording_gets_no_warning(folder, request):
    captures = open_recording(request.getfixturevalue(folder)).captures()
    assert warnings_of(capture.frame for capture in islice(captures, 125)) == {}


@pytest.mark.parametrize(
    ("factor", "word", "tolerance"),
    [(1.1, "long", 0.04), (0.9, "short", 0.04), (2, "long", 0.08), (0.6, "short", 0.08)],
)
def test_a_wrong_focal_length(factor, word, tolerance):
    """Few landmarks outlive a gross error, so the value that is suggested is rougher then."""
    text = only_warning(with_focal(room(), factor), "focal length")
    assert f"too {word}" in text and f"fx = {FOCAL_PX * factor:.0f} px" in text
    assert number(r"suggest about (\d+) px", text) == pytest.approx(FOCAL_PX, rel=tolerance)


def test_shifted_depth_is_measured_in_the_callers_pixels():
    frames = [
        replace(f, grey=f.grey.repeat(2, 0).repeat(2, 1), camera=f.camera.scaled(2, 2))
        for f in with_shifted_depth(room(), -8, 6)
    ]
    text = only_warning(frames, "depth registration", Settings(max_pixels=320 * 240))
    assert number(r"(\d+) px to the left", text) == pytest.approx(16, abs=3)
    # The room's level outlines all face up, so the rim that its depth loses adds to this one.
    assert number(r"(\d+) px down", text) == pytest.approx(12, abs=5)


def test_depth_from_beside_the_colour_camera():
    text = only_warning(with_depth_from(room(), baseline_m=0.05), "depth registration")
    assert number(r"from about (\d+) mm", text) == pytest.approx(50, abs=8)


@pytest.mark.parametrize(("zoom", "word"), [(1.1, "narrower"), (0.65, "wider")])
def test_depth_with_another_field_of_view(zoom, word):
    text = only_warning(with_depth_from(room(), zoom=zoom), "depth registration")
    assert number(rf"{word} field of view.* (\d+) %", text) == pytest.approx(100 * zoom, abs=4)


@pytest.mark.parametrize(("ahead", "word"), [(-1, "earlier"), (3, "later")])
def test_depth_of_another_moment(ahead, word):
    text = only_warning(with_depth_of_frame(room(), ahead), "depth timing")
    assert number(rf"(\d+) ms {word}", text) == pytest.approx(abs(ahead) * 1000 / 30, rel=0.2)


def test_a_delay_that_the_stamps_tell_of_is_no_fault():
    assert warnings_of(with_depth_of_frame(room(), 2, stamped_s=2 / 30)) == {}


def test_two_faults_at_once_are_both_named():
    frames = with_shifted_depth(with_depth_of_frame(room(), -2), 8, 0)
    assert set(warnings_of(frames)) == {"depth timing", "depth registration"}


def test_a_warning_moves_no_pose_and_ends_with_a_new_calibration(monkeypatch):
    frames = with_focal(room()[:-1], 1.2) + room()[-1:]
    odometry = Odometry()
    checked = [odometry.track(frame) for frame in frames]
    assert checked[-2].warnings and not checked[-1].warnings
    monkeypatch.setattr(CalibrationCheck, "notices", lambda *_: ())
    odometry = Odometry()
    unchecked = [odometry.track(frame) for frame in frames]
    assert np.array_equal(unchecked[-1].world_from_camera, checked[-1].world_from_camera)


def test_samples_grow_rare_but_never_stop():
    pace, sampled = Pace(first_rest=3), []
    for frame in range(5000):
        if pace.is_due():
            pace.rest()
            sampled.append(frame)
    gaps = np.diff(sampled)
    assert gaps[0] == 4 and gaps[-1] == gaps.max() == 41
