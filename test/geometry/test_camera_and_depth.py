import cv2
import numpy as np
import pytest

from gdc_vo import Camera, Frame, InputError
from gdc_vo.geometry.depth import depth_unit_problem, sample_depth
from gdc_vo.geometry.registration import register_depth
from gdc_vo.simulation import synthetic
from support.scenes import SMALL, body_pose

CAMERA = Camera(500, 510, 320, 240)


@pytest.mark.parametrize(
    ("model", "lens"),
    [
        ("plumb_bob", (0.26, -0.95, -0.005, 0.003, 1.16)),
        ("rational_polynomial", (0.5, -0.1, 0.001, 0.001, 0.02, 0.8, -0.05, 0.03)),
        ("equidistant", (0.05, -0.02, 0.01, 0.001)),
    ],
)
def test_lenses_agree_with_opencv_and_can_be_undone(model, lens):
    camera = Camera(500, 510, 320, 240, lens, model)
    rays = np.column_stack([np.random.default_rng(0).uniform(-0.45, 0.45, (50, 2)), np.ones(50)])
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    expected = project(rays[:, None], np.zeros(3), np.zeros(3), camera.matrix, np.array(lens))[0]
    assert camera.project(2 * rays) == pytest.approx(expected.reshape(-1, 2), abs=1e-6)
    assert camera.rays(camera.project(rays)) == pytest.approx(rays, abs=2e-4)


@pytest.mark.parametrize(
    "arguments",
    [
        (0, 0, 0, 0),
        (500, -500, 1, 1),
        (np.nan, 500, 1, 1),
        (500, 500, 1, 1, (), "odd"),
        (500, 500, 1, 1, [0.1] * 15),
    ],
)
def test_a_bad_camera_is_refused(arguments):
    with pytest.raises(InputError):
        Camera(*arguments)


@pytest.mark.parametrize(
    ("grey", "depth", "cause"),
    [
        (np.zeros((48, 64, 3), np.uint8), np.ones((48, 64)), "2D uint8"),
        (np.zeros((48, 64), np.uint8), np.ones((48, 64), np.uint16), "in metres"),
        (np.zeros((48, 64), np.uint8), np.ones((48, 48)), "aspect ratio"),
        (np.zeros((4, 4), np.uint8), np.ones((4, 4)), "below the limit"),
        (np.zeros((40, 9000), np.uint8), np.ones((40, 9000)), "past the limit"),
    ],
)
def test_a_bad_frame_is_refused(grey, depth, cause):
    with pytest.raises(InputError, match=cause):
        Frame(grey, depth, 0, CAMERA)


def test_depth_on_a_slanted_plane_is_exact_between_pixels():
    rows, columns = np.indices((60, 80))
    depth_m = (1 / (0.5 + 0.002 * columns - 0.001 * rows)).astype(np.float32)
    samples = sample_depth(depth_m, np.array([[30.3, 20.8]]))
    expected_m = 1 / (0.5 + 0.0606 - 0.0208)
    assert samples.trusted[0] and samples.depth_m[0] == pytest.approx(expected_m, rel=1e-5)
    assert samples.gradient_m_per_px[0] == pytest.approx(
        np.array([-0.002, 0.001]) * expected_m**2, rel=1e-3
    )


@pytest.mark.parametrize("beyond", [0, -1, np.nan, np.inf, -np.inf, 1.2])
def test_holes_edges_and_borders_are_not_trusted(beyond):
    depth_m = np.ones((60, 80), np.float32)
    depth_m[:, 40:] = beyond
    pixels = np.array([[20.0, 30], [39, 30], [-50, 30], [20, 999]])
    assert sample_depth(depth_m, pixels).trusted.tolist() == [True, False, False, False]


def test_the_wrong_unit_is_noticed():
    depth_m = np.full((48, 64), 2.0)
    assert [bool(depth_unit_problem(depth_m * scale)) for scale in (1e-3, 0, 1, 1e3)] == [
        True,
        False,
        False,
        True,
    ]


def test_registration_gives_what_the_colour_camera_would_measure():
    pose, colour_from_depth = synthetic.hand_held_pose(0), body_pose(x=-0.08, pitch=0.02)
    depth_camera = Camera(270, 270, 200, 150)
    seen = synthetic.render(pose @ colour_from_depth, 0, (400, 300), depth_camera).depth_m
    expected = synthetic.render(pose, size=SMALL)
    registered = register_depth(seen, depth_camera, expected.camera, SMALL[::-1], colour_from_depth)
    errors = np.abs(registered / expected.depth_m - 1)[registered > 0]
    assert (registered > 0).mean() > 0.95 and np.percentile(errors, 97) < 0.01
