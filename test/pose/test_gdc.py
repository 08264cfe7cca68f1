"""Proposition 1 on a smooth surface whose level sets can be traced."""

import numpy as np
import pytest

from gdc_vo import Camera
from gdc_vo.pose import gdc, sampling, theory

CAMERA = Camera(500, 430, 330, 230)


def depth_at(pixels):
    return 2 + 0.3 * np.sin(pixels[..., 0] / 90) + 0.001 * pixels[..., 1]


def points_at(pixels):
    return CAMERA.rays(pixels) * depth_at(pixels)[:, None]


def gradients_at(pixels):
    return np.column_stack([0.3 / 90 * np.cos(pixels[:, 0] / 90), np.full(len(pixels), 0.001)])


PIXELS = np.random.default_rng(0).uniform((40, 40), (600, 440), (30, 2))
ANCHOR = points_at(PIXELS[:1])


def test_the_gradient_agrees_with_finite_differences():
    closed_form = gdc.radial_gradients(ANCHOR, points_at(PIXELS), gradients_at(PIXELS), CAMERA)
    for step, derivative in zip(np.eye(2) * 1e-3, closed_form, strict=True):
        ahead, behind = (
            np.square(points_at(PIXELS + s) - ANCHOR).sum(axis=1) for s in (step, -step)
        )
        assert derivative[0] == pytest.approx((ahead - behind) / 2e-3, abs=1e-8)


def test_the_distance_agrees_with_that_to_the_traced_level_set():
    contour_generator = pytest.importorskip("contourpy").contour_generator
    rows, columns = np.indices((480, 640))
    radial_map = gdc.squared_radial_map(depth_at(np.dstack([columns, rows])), CAMERA, ANCHOR[0])
    moved = PIXELS + np.random.default_rng(1).uniform(-4, 4, PIXELS.shape)
    moved[0] = PIXELS[0]
    distances_px = gdc.curve_distances_px(
        points_at(PIXELS), points_at(moved), gradients_at(moved), CAMERA
    )
    for index in range(1, len(PIXELS)):
        level = np.square(points_at(PIXELS)[index] - ANCHOR).sum()
        curves = contour_generator(z=radial_map).lines(level)
        dense = np.vstack(
            [
                curve[:-1] + t * np.diff(curve, axis=0)
                for curve in curves
                for t in np.arange(0, 1, 0.05)
            ]
        )
        traced_px = np.linalg.norm(dense - moved[index], axis=1).min()
        assert distances_px[0, index] == pytest.approx(traced_px, rel=0.05, abs=0.05)
    assert distances_px[0, 0] == np.inf


def test_the_radial_map_is_unknown_in_holes():
    radial_map = gdc.squared_radial_map(
        np.array([[2.0, 0, np.inf]]), Camera(1, 1, 0, 0), np.array([0, 0, 0.5])
    )
    assert radial_map[0, 0] == 2.25 and np.isnan(radial_map[0, 1:]).all()


def test_the_iterations_are_the_papers():
    assert [theory.iterations((e, e, e)) for e in (0.6, 0.7, 0.8)] == [70, 169, 574]
    assert theory.iterations((0, 0, 0)) == 1 and theory.iterations((1, 0.5, 0.5)) == np.inf


def test_the_savings_are_ratios_of_iterations():
    classic = theory.iterations((0.95,) * 3)
    for saving, pools in (
        (theory.filter_saving(0.95, 0.9), (0.9, 0.9, 0.9)),
        (theory.nesting_saving(0.95, 0.8), (0.8, 0.95, 0.95)),
        (theory.nesting_saving(0.95, 0.8, 0.9), (0.8, 0.9, 0.95)),
    ):
        assert saving == pytest.approx(classic / theory.iterations(pools), rel=1e-3)


def test_blind_triplets_are_distinct_and_fill_their_pools():
    sampler = sampling.BlindSampler((4, 7, 12), None, 0)
    triplets = np.vstack([sampler.draw(500)[1] for _ in range(8)])
    assert triplets.max(axis=0).tolist() == [3, 6, 11]
    assert (np.diff(np.sort(triplets), axis=1) > 0).all()


def test_common_neighbours_are_counted_right():
    graph = np.random.default_rng(0).random((130, 130)) < 0.6
    first, second = np.nonzero(graph)
    expected = (graph.astype(int) @ graph.T)[first, second]
    assert np.array_equal(sampling._common_neighbours(graph, first, second), expected)
