"""Each way in which a consensus of under a tenth of the matches gives a wrong pose."""

import numpy as np
import pytest

from gdc_vo import estimate_pose
from gdc_vo.geometry import rigid
from gdc_vo.geometry.depth import depth_sigma_m
from gdc_vo.pose.refinement import match_rows
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.pose.surfaces import Surfaces
from support.scenes import gap

TRUTH = rigid.from_vector(np.array([0.2, -0.05, 0.1, 0.1, -0.25, 0.05]))
SEEDS = range(40)


def on_walls(rng, count, half_view=0.55):
    """Points on the inside of a room's corner, 1 to 2 m away."""
    rays = np.column_stack([rng.uniform(-half_view, half_view, (count, 2)), np.ones(count)])
    walls = np.array([[0.6, -0.3, 0.7], [-0.6, -0.3, 0.7], [0, 0.7, 0.7]])
    return rays / (rays @ walls.T).max(axis=1, keepdims=True)


def in_the_air(rng, count):
    return on_walls(rng, count) * rng.uniform(1, 3, (count, 1))


def measured(rng, points_m):
    ranges_m = np.linalg.norm(points_m, axis=1, keepdims=True)
    along = rng.normal(0, depth_sigma_m(ranges_m)) * points_m / ranges_m
    return points_m + along + rng.normal(0, 0.002, points_m.shape) * ranges_m


def among_false(rng, scene, *groups):
    """250 noisy matches in random order. Each group is some points and how they move."""
    count = 250 - sum(len(points) for points, _ in groups)
    first = np.vstack([scene(rng, count), *(points for points, _ in groups)])
    second = np.vstack(
        [
            rigid.apply(TRUTH, scene(rng, count)),
            *(rigid.apply(motion, points) for points, motion in groups),
        ]
    )
    order = rng.permutation(250)
    return measured(rng, first)[order], measured(rng, second)[order]


def outcomes(make, **keywords):
    """How many of the seeds' problems give a right pose, and how many a wrong one."""
    estimates = [estimate_pose(*make(np.random.default_rng(s)), **keywords) for s in SEEDS]
    errors = [gap(estimate.transform, TRUTH) for estimate in estimates if estimate.success]
    right = sum(metres < 0.1 and degrees < 5 for metres, degrees in errors)
    return right, len(errors) - right


def test_the_surfaces_hold_a_pose_that_a_cluster_of_true_matches_leaves_loose():
    def clustered(rng):
        return among_false(rng, on_walls, (on_walls(rng, 14, half_view=0.03), TRUTH))

    estimates = [estimate_pose(*clustered(np.random.default_rng(s)), tentative=True) for s in SEEDS]
    errors_deg = [gap(e.transform, TRUTH)[1] for e in estimates if e.success]
    assert len(errors_deg) >= 35 and np.median(errors_deg) < 1


def test_a_cluster_with_no_surfaces_around_it_is_refused_unless_tentative():
    def clustered(rng):
        return among_false(rng, in_the_air, (rng.normal((0, 0, 2), 0.025, (10, 3)), TRUTH))

    assert outcomes(clustered)[1] <= 1
    assert outcomes(clustered, tentative=True)[1] >= 10
    assert "doubt in the position" in estimate_pose(*clustered(np.random.default_rng(0))).failure


@pytest.mark.parametrize("settings", [RansacSettings(), RansacSettings(guided=False)])
def test_a_scene_that_repeats_is_refused_if_both_readings_are_as_good(settings):
    shifted = rigid.from_vector(np.array([0.4, 0, 0, 0, 0, 0])) @ TRUTH
    rng = np.random.default_rng(0)
    points = in_the_air(rng, 12)
    tied = among_false(rng, in_the_air, (points, TRUTH), (points + 0.1, shifted))
    assert estimate_pose(*tied, settings).failure.startswith("two motions, ")

    unequal = among_false(rng, in_the_air, (in_the_air(rng, 20), TRUTH), (points, shifted))
    assert gap(estimate_pose(*unequal, settings).transform, TRUTH)[0] < 0.02


def upside_down():
    """A half turn about the optical axis."""
    return TRUTH @ rigid.from_vector(np.array([0, 0, 0, 0, 0, np.pi]))


def test_of_two_equal_sets_the_one_that_turns_least_from_the_prediction_wins():
    def with_decoy(rng):
        true, decoy = in_the_air(rng, 10), in_the_air(rng, 10)
        return among_false(rng, in_the_air, (true, TRUTH), (decoy, upside_down()))

    right, wrong = outcomes(with_decoy)
    assert right >= 25 and wrong <= 2
    estimate = estimate_pose(*with_decoy(np.random.default_rng(0)), prior=upside_down())
    assert gap(estimate.transform, upside_down())[1] < 1


def test_a_half_turn_is_found_if_nothing_speaks_against_it():
    rng = np.random.default_rng(0)
    points = among_false(rng, in_the_air, (in_the_air(rng, 10), upside_down()))
    assert gap(estimate_pose(*points).transform, upside_down())[1] < 1


def test_false_matches_on_real_surfaces_give_no_pose():
    assert outcomes(lambda rng: among_false(rng, on_walls)) == (0, 0)


def test_a_match_s_residuals_are_in_standard_deviations_across_a_wide_baseline():
    rng, turn = np.random.default_rng(0), rigid.from_vector(np.array([-2, 0, 1.5, 0, 1, 0]))
    first = np.tile([0.1, 0.2, 2.5], (20_000, 1))
    second = rigid.apply(turn, first)
    noisy = []
    for points in (first, second):
        range_m = np.linalg.norm(points[0])
        noisy.append(points * (1 + rng.normal(0, depth_sigma_m(range_m) / range_m, (20_000, 1))))
    noisy[1] += rng.normal(0, 0.001 + 0.002 * range_m, second.shape)
    residuals = match_rows(turn, *noisy)[6].reshape(3, -1)
    assert np.cov(residuals) == pytest.approx(np.eye(3), abs=0.05)


def test_surfaces_measure_heights_over_planes_and_ignore_lines_and_spots():
    rng = np.random.default_rng(0)
    floor = np.column_stack([rng.uniform(-0.5, 0.5, (100, 2)), np.ones(100)])
    probes, reach_m = floor[:10] + (0, 0, 0.01), np.full(10, 0.1)
    rows = Surfaces(floor).rows(probes, reach_m)
    assert rows.shape[1] >= 8 and rows[6] / rows[2] == pytest.approx(0.01)
    for degenerate in (floor * (1, 0, 1), floor * 0 + 1, floor[:2]):
        assert Surfaces(degenerate).rows(degenerate[:1], reach_m[:1]).size == 0
