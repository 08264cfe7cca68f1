from dataclasses import replace

import numpy as np
import pytest

from gdc_vo import Camera
from gdc_vo.geometry import registration, rigid
from gdc_vo.geometry.registration import register_depth

SHAPE = (240, 320)
PINHOLE = Camera(260, 260, 160, 120)
LENSES = {
    "pinhole": PINHOLE,
    "kinect": replace(PINHOLE, distortion=(0.26, -0.95, -0.005, 0.003, 1.16)),
    "folding": replace(PINHOLE, distortion=(0.1, -0.3)),
    "fisheye": replace(PINHOLE, distortion=(0.05, -0.02, 0.01, 0), model="equidistant"),
}
COLOUR_FROM_DEPTH = rigid.from_vector(np.array([0.05, -0.004, 0.01, 0.1, 0.01, -0.005]))


@pytest.fixture(autouse=True, params=[True, False], ids=["ufunc.at", "older NumPy"])
def either_way_to_keep_the_nearest(request, monkeypatch):
    monkeypatch.setattr(registration, "_HAS_FAST_UFUNC_AT", request.param)


@pytest.mark.parametrize("lens", LENSES)
@pytest.mark.parametrize("range_m", [0.15, 0.6, 8.0])
def test_each_point_lands_where_the_colour_camera_sees_it(lens, range_m):
    depth_m = np.zeros(SHAPE, np.float32)
    depth_m[4::12, 4::12] = range_m
    rows, columns = np.nonzero(depth_m)
    points_m = PINHOLE.rays(np.column_stack([columns, rows])) * range_m
    points_m = rigid.apply(COLOUR_FROM_DEPTH, points_m)
    unfolded = np.hypot(*points_m.T[:2]) < 0.72 * points_m[:, 2]
    pixels, z_m = LENSES[lens].project(points_m)[unfolded], points_m[unfolded, 2]
    # Those that lie near the middle between two pixels may go either way.
    sure = (np.abs(pixels - np.rint(pixels)) < 0.4).all(axis=1)
    sure &= ((pixels > 0) & (pixels < (319, 239))).all(axis=1)
    column, row = np.rint(pixels[sure]).astype(int).T

    registered_m = register_depth(depth_m, PINHOLE, LENSES[lens], SHAPE, COLOUR_FROM_DEPTH)
    assert sure.sum() > 100 and registered_m[row, column] == pytest.approx(z_m[sure], rel=1e-5)


@pytest.mark.parametrize("baseline_m", [(0.1, 0), (-0.1, 0), (0, 0.1), (0, -0.1)])
def test_a_near_thing_hides_what_is_behind_it_and_leaves_a_shadow(baseline_m):
    depth_m = np.full(SHAPE, 2.6, np.float32)
    depth_m[90:150, 130:190] = 1.0
    shift = rigid.from_vector(np.array([*baseline_m, 0, 0, 0, 0]))
    registered_m = register_depth(depth_m, PINHOLE, PINHOLE, SHAPE, shift)
    right, down = np.rint(np.multiply(baseline_m, 260)).astype(int)
    assert registered_m[90 + down : 150 + down, 130 + right : 190 + right] == pytest.approx(1.0)
    assert np.count_nonzero(registered_m[40:200, 40:280] == 0) == 60 * 16


def test_what_lies_outside_the_view_is_not_folded_into_it():
    wide = Camera(60, 60, 160, 120)
    depth_m = np.full(SHAPE, 1.0, np.float32)
    depth_m[60:180, 90:230] = 3.0
    registered_m = register_depth(depth_m, wide, LENSES["folding"], SHAPE, rigid.identity())
    assert np.unique(np.round(registered_m[registered_m > 0], 4)).tolist() == [3.0]


@pytest.mark.parametrize("forward_m", [-0.2, 0.0, 0.2])
@pytest.mark.parametrize("missing", [0, -1, np.nan, np.inf, -np.inf, 1e30])
def test_missing_depth_stays_missing(missing, forward_m):
    shift = rigid.from_vector(np.array([0.02, 0, forward_m, 0, 0, 0]))
    assert not register_depth(np.full(SHAPE, missing), PINHOLE, PINHOLE, SHAPE, shift).any()
