from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdc_vo import InputError, estimate_pose
from gdc_vo.geometry import rigid
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.pose.solver import solve_triplets
from support.scenes import assert_close, gap

seeded = settings(derandomize=True, deadline=None, max_examples=60)
seeds = st.integers(0, 2**32)


def cloud(rng, count):
    return np.column_stack([rng.uniform(-0.55, 0.55, (count, 2)), np.ones(count)]) * rng.uniform(
        0.6, 3.5, (count, 1)
    )


def problem(seed, true_count, total=250, noise_m=0.002):
    """The true matches are in random places."""
    rng = np.random.default_rng(seed)
    truth, points1 = rigid.from_vector(rng.normal(0, 0.15, 6)), cloud(rng, total)
    true = rng.permutation(total) < true_count
    points2 = rigid.apply(truth, np.where(true[:, None], points1, cloud(rng, total)))
    return points1, points2 + rng.normal(0, noise_m, (total, 3)), truth, true


def is_right(estimate, truth):
    return estimate.success and all(np.less(gap(estimate.transform, truth), (0.05, 1.5)))


@pytest.mark.parametrize("sampling", ["classic", "nested", "doubly_nested"])
@pytest.mark.parametrize(("gdc", "guided"), [("off", False), ("metric", False), ("metric", True)])
def test_every_variant_finds_the_pose(sampling, gdc, guided):
    points1, points2, truth, true = problem(0, 50)
    estimate = estimate_pose(
        points1, points2, RansacSettings(sampling=sampling, gdc=gdc, guided=guided)
    )
    assert_close(estimate.transform, truth, 0.005, 0.2)
    assert estimate.inliers[true].all() and estimate.inliers[~true].sum() <= 1
    counts = estimate.statistics
    assert counts.drawn >= counts.passed >= counts.scored > 0
    if not guided:
        assert counts.passed == counts.drawn if gdc == "off" else counts.passed < counts.drawn / 10


def test_nesting_and_confidence_set_the_number_of_draws():
    points1, points2, _, true = problem(1, 30)
    order = np.argsort(~true, kind="stable")
    blind = RansacSettings(guided=False)

    def drawn(**changes):
        return estimate_pose(
            points1[order], points2[order], replace(blind, **changes)
        ).statistics.drawn

    assert drawn(sampling="classic") == 2917  # log(0.01) / log(1 - 30·29·28 / (250·249·248))
    assert drawn(sampling="classic") > drawn(sampling="nested") > drawn() > drawn(confidence=0.9)
    assert drawn(first_pool=30, second_pool=30) < 64 and drawn(max_iterations=7) == 7


def test_ten_true_matches_among_250_in_random_order():
    problems = [problem(seed, 10) for seed in range(300)]
    assert np.mean([is_right(estimate_pose(p, q), truth) for p, q, truth, _ in problems]) >= 0.99


@pytest.mark.parametrize("total", [12, 60, 250])
def test_no_true_match_is_a_failure_that_says_why(total):
    estimates = [estimate_pose(*problem(seed, 0, total)[:2]) for seed in range(1000)]
    assert sum(estimate.success for estimate in estimates) <= 1
    assert estimates[0].failure and not estimates[0].inliers.any()


def test_the_same_input_gives_the_same_answer():
    points = problem(2, 20)[:2]
    assert np.array_equal(estimate_pose(*points).transform, estimate_pose(*points).transform)


def test_the_covariance_is_larger_for_fewer_matches():
    few, many = (estimate_pose(*problem(3, count)[:2]).covariance for count in (15, 200))
    assert np.linalg.eigvalsh(many)[0] > 0 and np.array_equal(many, many.T)
    assert (np.diag(few) > 3 * np.diag(many)).all()


@seeded
@given(seeds, st.integers(0, 60), st.integers(1, 4), st.booleans())
def test_many_to_one(seed, true_count, targets, swap):
    points1, points2, truth, true = problem(seed, true_count)
    points2[~true] = np.resize(points2[~true][:targets], (250 - true_count, 3))
    estimate = estimate_pose(points2, points1) if swap else estimate_pose(points1, points2)
    truth = rigid.invert(truth) if swap else truth
    assert is_right(estimate, truth) or (not estimate.success and true_count < 12)


@seeded
@given(seeds, st.integers(12, 250), st.integers(0, 2))
def test_a_mirrored_set_fails(seed, count, axis):
    points = cloud(np.random.default_rng(seed), count)
    assert not estimate_pose(points, points * np.where(np.arange(3) == axis, -1, 1)).success


@seeded
@given(seeds, st.integers(3, 250), st.sampled_from([0, 0.001, 0.003]))
def test_collinear_points_fail(seed, count, noise_m):
    rng = np.random.default_rng(seed)
    start, end = cloud(rng, 2)
    line = start + rng.random((count, 1)) * (end - start)
    noisy = line + rng.normal(0, noise_m, (2, count, 3))
    assert not estimate_pose(noisy[0], noisy[1] + 0.1).success


@seeded
@given(seeds, st.floats(0, 1), st.sampled_from([np.nan, np.inf, -np.inf, 1e300]))
def test_rows_that_are_not_finite_are_left_out(seed, share, value):
    points1, points2, truth, true = problem(seed, 150)
    bad = np.random.default_rng(seed + 1).random(250) < share
    (points1, points2)[seed % 2][bad, seed % 3] = value
    estimate = estimate_pose(points1, points2)
    assert is_right(estimate, truth) or (not estimate.success and (true & ~bad).sum() < 10)
    assert not estimate.inliers[bad].any()


@seeded
@given(seeds, st.integers(0, 2), st.integers(1, 80))
def test_fewer_than_three_points_fail_however_often_they_repeat(seed, count, repeats):
    points = np.tile(cloud(np.random.default_rng(seed), count), (repeats, 1))
    assert not estimate_pose(points, points).success


def test_points_on_one_plane_or_around_the_camera():
    rng, truth = np.random.default_rng(0), rigid.from_vector(np.array([0.1, 0, 0.2, 0.3, 2, 0]))
    for points in (
        cloud(rng, 50) * [1, 1, 0] + [0, 0, 2],
        np.vstack([np.zeros(3), rng.normal(size=(50, 3))]),
    ):
        assert_close(estimate_pose(points, rigid.apply(truth, points)).transform, truth, 1e-6, 1e-4)


@pytest.mark.parametrize("points2", [np.zeros((9, 3)), np.zeros((10, 2)), np.zeros(30), "text"])
def test_the_wrong_shape_is_an_error(points2):
    with pytest.raises(InputError, match="points2"):
        estimate_pose(np.zeros((10, 3)), points2)


def test_the_solver_gives_proper_rotations_and_refuses_flat_triangles():
    triangle = np.array([[0.0, 0, 1], [1, 0, 2], [0, 1, 1]])
    line = np.array([[0.0, 0, 1], [1, 0, 1], [2, 0.001, 1]])
    first = np.array([triangle, line, triangle, triangle * 0])
    rotations, translations = solve_triplets(
        first, np.array([triangle * [1, 1, -1], line, line, triangle])
    )
    assert len(rotations) == 1 and np.linalg.det(rotations[0]) == pytest.approx(1)
    assert triangle @ rotations[0].T + translations[0] == pytest.approx(triangle * [1, 1, -1])
