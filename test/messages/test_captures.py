"""From messages to a frame, which the node and the command both do with a CaptureMaker."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from gdc_vo import Camera, InputError
from gdc_vo.geometry import rigid
from gdc_vo.messages.camera_info import camera_from_info, info_fields
from gdc_vo.messages.captures import CameraFacts, CaptureMaker, Received
from gdc_vo.messages.transforms import Link, TransformBuffer
from gdc_vo.simulation import synthetic
from support import encoders
from support.scenes import body_pose

WHOLE = Camera(520, 521, 318.5, 245.5)
POSE = synthetic.hand_held_pose(0)
OPTICAL_FROM_BODY = rigid.invert(rigid.BODY_FROM_OPTICAL)


@cache
def view():
    return synthetic.render(POSE, 1, (640, 480), WHOLE)


def info(camera=WHOLE, size=(640, 480), roi=(0, 0, 0, 0), binning=(0, 0), do_rectify=False):
    window = dict(zip(("x_offset", "y_offset", "width", "height"), roi, strict=True))
    return SimpleNamespace(
        **info_fields(camera, *size),
        roi=SimpleNamespace(**window, do_rectify=do_rectify),
        binning_x=binning[0],
        binning_y=binning[1],
    )


def received(image, camera_info, frame="eye"):
    image.header = SimpleNamespace(stamp=SimpleNamespace(sec=1, nanosec=0), frame_id=frame)
    return Received(image, "/image", camera_info)


def maker(eye_from_other=None, **facts):
    transforms = TransformBuffer()
    if eye_from_other is not None:
        transforms.add(Link("eye", "other", 0, eye_from_other), static=True)
    return CaptureMaker(CameraFacts(**facts), transforms, keep_colour=True)


def capture_of(size, camera_info, **facts):
    blank = np.ones(size[::-1])
    colour = received(encoders.raw(blank.astype(np.uint8), "mono8"), camera_info)
    depth = received(encoders.raw(blank.astype(np.float32), "32FC1"), None)
    return maker(**facts).make(colour, depth)


def with_depth(depth_m, depth_info, link=None, frame="other", **facts):
    colour = received(encoders.colour(view().colour, "bgr8"), info())
    depth = received(encoders.depth(depth_m, "32FC1"), depth_info, frame)
    return maker(link, **facts).make(colour, depth)


CROPPED, BINNED = Camera(520, 521, 218.5, 185.5), Camera(260, 260.5, 159, 122.5)
ROI = (100, 60, 440, 360)
WINDOWS = {
    "roi": (info(roi=ROI), (440, 360), CROPPED),
    "roi of the same shape": (info(roi=(100, 60, 320, 240)), (320, 240), CROPPED),
    "roi, do_rectify": (info(roi=ROI, do_rectify=True), (440, 360), CROPPED),
    "binning": (info(binning=(2, 2)), (320, 240), BINNED),
    "binning of rows": (info(binning=(1, 2)), (640, 240), Camera(520, 260.5, 318.5, 122.5)),
    "binning, whole roi": (info(roi=(0, 0, 640, 480), binning=(2, 2)), (320, 240), BINNED),
    "both": (info(roi=ROI, binning=(2, 2)), (220, 180), Camera(260, 260.5, 109, 92.5)),
    "roi, then resized": (info(roi=ROI), (220, 180), Camera(260, 260.5, 109, 92.5)),
    "roi that only marks a part": (info(roi=ROI), (640, 480), WHOLE),
    "the image's size, the sensor's K": (info(size=(440, 360), roi=ROI), (440, 360), CROPPED),
    "the image's size and K": (info(CROPPED, (440, 360), ROI), (440, 360), CROPPED),
    "binned size, the sensor's K": (info(size=(320, 240), binning=(2, 2)), (320, 240), BINNED),
    "binned size and K": (info(BINNED, (320, 240), binning=(2, 2)), (320, 240), BINNED),
}


@pytest.mark.parametrize("form", WINDOWS)
def test_cropping_and_binning(form):
    camera_info, size, expected = WINDOWS[form]
    capture = capture_of(size, camera_info)
    assert capture.camera == expected and not capture.notices
    assert camera_from_info(camera_info, *size, rectified=True) == expected


def test_a_calibration_file_is_cropped_too_but_intrinsics_are_the_images_own():
    unset = info(Camera(1, 1, 0, 0), roi=ROI)
    assert capture_of((440, 360), unset, camera=WHOLE, calibrated_size=(640, 480)).camera == CROPPED
    assert capture_of((440, 360), unset, camera=CROPPED).camera == CROPPED


def test_a_rectified_window_of_its_own():
    barrel = replace(WHOLE, distortion=(-0.2, 0, 0, 0, 0))
    corners = np.array([[[100.0, 60]], [[540, 420]]])
    lens = np.array(barrel.distortion)
    start, end = cv2.undistortPoints(corners, WHOLE.matrix, lens, P=WHOLE.matrix)[:, 0]
    size = tuple(np.rint(end - start).astype(int))
    camera = camera_from_info(info(barrel, roi=ROI, do_rectify=True), *size, rectified=True)
    assert camera.fx == 520 and [camera.cx, camera.cy] == pytest.approx(
        [318.5, 245.5] - start, abs=1.5
    )


def test_depth_that_is_cropped_otherwise_than_the_colour():
    depth_m = view().depth_m[60:300, 100:420]
    capture = with_depth(depth_m, info(roi=(100, 60, 320, 240)), frame="eye")
    assert capture.depth_m[60:300, 100:420] == pytest.approx(depth_m, abs=1e-4)
    assert not capture.depth_m[:50].any()


@pytest.mark.parametrize(
    ("camera", "size", "made_for"),
    [
        (Camera(910, 910, 645, 355), (640, 480), "1280 x 720"),
        (Camera(610, 610, 428, 243), (640, 480), "848 x 480"),
        (Camera(260, 260, 161, 118), (640, 480), "320 x 240"),
        (WHOLE, (1280, 720), "640 x 480"),
        (WHOLE, (640, 360), "640 x 480"),
    ],
)
def test_a_calibration_of_another_size_is_named(camera, size, made_for):
    for capture, source in (
        (capture_of(size, info(camera, size)), "CameraInfo of /image"),
        (capture_of(size, None, camera=camera), "given"),
        (
            capture_of(size, None, camera=camera, calibrated_size=size, camera_source="a.yaml"),
            "a.y",
        ),
    ):
        ((_, text),) = capture.notices
        assert f"made for {made_for}" in text and source in text and "--intrinsics" in text


def test_real_lenses_and_plain_crops_are_not_doubted():
    for camera, size in (
        (Camera(517.3, 516.5, 318.6, 255.3), (640, 480)),
        (Camera(458.7, 457.3, 367.2, 248.4), (752, 480)),
        (WHOLE, (380, 480)),
    ):
        assert not capture_of(size, info(camera, size)).notices


def test_matrices_by_columns():
    message = info()
    message.k, message.p = message.k.reshape(3, 3).T.ravel(), message.p.reshape(3, 4).T.ravel()
    assert camera_from_info(message, 640, 480, False) == WHOLE
    assert camera_from_info(message, 640, 480, True) == WHOLE
    message.k = np.array([520, 521, 318, 245, 0, 0, 0, 0, 0.0])
    with pytest.raises(InputError, match="not a camera matrix"):
        camera_from_info(message, 640, 480, False)


@pytest.mark.parametrize("link", [OPTICAL_FROM_BODY, rigid.BODY_FROM_OPTICAL, rigid.identity()])
@pytest.mark.parametrize("depth_info", [info(), None])
def test_a_simulators_frames_at_one_place_need_no_registration(link, depth_info):
    capture = with_depth(view().depth_m, depth_info, link)
    assert np.array_equal(capture.depth_m, view().depth_m) and not capture.notices


def test_given_intrinsics_do_not_set_twin_calibrations_apart():
    capture = with_depth(view().depth_m, info(), rigid.identity(), camera=replace(WHOLE, fx=600))
    assert np.array_equal(capture.depth_m, view().depth_m) and capture.camera.fx == 600


def test_a_new_camera_info_or_image_size_is_followed():
    captures, first = maker(), info()
    for message, step, expected in (
        (first, 1, WHOLE),
        (first, 2, BINNED),
        (info(CROPPED), 1, CROPPED),
    ):
        colour = received(encoders.colour(view().colour[::step, ::step], "bgr8"), message)
        depth = received(encoders.depth(view().depth_m, "32FC1"), None)
        assert captures.make(colour, depth).camera == expected


@pytest.mark.parametrize("colour_too", [False, True])
def test_a_depth_frame_with_x_forward_at_another_place_is_registered(colour_too):
    colour_from_depth = body_pose(x=0.1, pitch=0.03)
    depth_m = synthetic.render(POSE @ colour_from_depth, 1, (640, 480), WHOLE).depth_m
    link = colour_from_depth @ OPTICAL_FROM_BODY
    link = rigid.BODY_FROM_OPTICAL @ link if colour_too else link
    capture = with_depth(depth_m, info(), link, add_optical_rotation=colour_too)
    assert np.median(np.abs(capture.depth_m - view().depth_m)) < 0.003 and not capture.notices


@pytest.mark.parametrize(
    ("link", "cause"), [(None, "no TF links them"), (body_pose(pitch=3), "look different ways")]
)
def test_frames_that_cannot_be_linked_are_named_with_the_remedy(link, cause):
    capture = with_depth(view().depth_m, info(), link)
    assert np.array_equal(capture.depth_m, view().depth_m)
    assert cause in capture.notices[0].text and "one frame_id" in capture.notices[0].text


@pytest.mark.parametrize("value", [np.nan, np.inf, 0])
def test_an_unusable_camera_info_stops_nothing_that_does_not_need_it(value):
    broken = info()
    broken.k, broken.p, broken.d = np.full(9, value), np.full(12, value), np.full(5, value)
    for link, frame, warns in (
        (None, "eye", 0),
        (rigid.identity(), "other", 0),
        (None, "other", 1),
    ):
        capture = with_depth(view().depth_m, broken, link, frame, camera=WHOLE)
        assert np.array_equal(capture.depth_m, view().depth_m)
        assert ["unusable" in notice.text for notice in capture.notices] == [True] * warns
    assert capture_of((640, 480), broken, camera=WHOLE).camera == WHOLE
    with pytest.raises(InputError, match="--intrinsics"):
        capture_of((640, 480), broken)


def greys_of(images, encode=lambda image: encoders.raw(image, "mono16")):
    captures, depth = maker(), received(encoders.depth(view().depth_m, "32FC1"), None)
    return [
        captures.make(received(encode(image.astype(np.uint16)), info()), depth).frame.grey
        for image in images
    ]


ENCODERS = {
    "mono16": lambda image: encoders.raw(image, "mono16"),
    "16UC1": lambda image: encoders.raw(image, "16UC1", big_endian=True),
    "rgb16": lambda image: encoders.raw(np.dstack([image] * 3), "rgb16"),
    "png": lambda image: SimpleNamespace(format="png", data=cv2.imencode(".png", image)[1]),
}


@pytest.mark.parametrize("encoding", ENCODERS)
@pytest.mark.parametrize(("gain", "offset"), [(0.4, 0), (2, 0), (16, 0), (256, 0), (2, 7000)])
def test_16_bits_are_scaled_by_their_own_range(encoding, gain, offset):
    grey = view().frame.grey.astype(float)
    (scaled,) = greys_of([grey * gain + offset], ENCODERS[encoding])
    assert scaled.std() > 0.9 * grey.std()
    assert np.corrcoef(scaled.ravel(), grey.ravel())[0, 1] > 0.99


def test_the_scale_is_steady_through_a_reflector_and_a_covered_lens():
    dim = view().frame.grey * 2.0
    glaring = dim.copy()
    glaring[:30] = 65535
    greys = greys_of([dim * 0, dim, dim, glaring, dim * 0, dim, *[dim * 0.5] * 60])
    means = np.array([grey[30:].mean() for grey in greys])
    assert means[1] > 100 and means[[2, 3, 5]] == pytest.approx(means[1], rel=0.011)
    assert (np.abs(np.diff(means[6:])) < 0.02 * means[7:]).all() and means[-1] > 1.4 * means[6]
