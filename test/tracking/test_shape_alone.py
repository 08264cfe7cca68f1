"""Dark corridors and bare walls, where the shape must carry the pose."""

from types import SimpleNamespace

import numpy as np
import pytest

from gdc_vo import Odometry
from gdc_vo.geometry import rigid
from gdc_vo.simulation.course.course import Course, CourseSettings
from gdc_vo.tracking.matching.candidate import Candidate
from gdc_vo.tracking.segmentation.dynamic_mask import DynamicMask


@pytest.mark.slow
def test_someone_who_walks_ahead_in_the_dark_does_not_take_the_pose_along():
    course, odometry = Course(CourseSettings(seed=5)), Odometry()
    results = [odometry.track(frame) for _, _, frame in course.frames("front", 31.5, 43)]
    stamps_s = np.array([results[0].stamp_s, results[-1].stamp_s])
    first, last = course.true_trajectory(stamps_s, "front").world_from_camera

    assert sum("texture" not in result.rests_on for result in results) > 50, "it must be dark"
    # Going along with the walker ends some 1.8 m short. By the seed, we end 0.2 to 0.9 m short.
    assert rigid.distance_m(rigid.invert(last) @ first @ results[-1].world_from_camera) < 1.1
    assert sum(result.lost for result in results) < 12


def test_many_matches_on_a_far_lit_spot_do_not_outvote_the_walls():
    def candidate(matches, fitting, measured=200):
        fit = SimpleNamespace(fitting_count=fitting, measured_count=measured, shape_rested=False)
        return Candidate("orb", None, np.ones(matches, bool), matches, None, None, fit)

    assert candidate(0, 190).refutes_by_shape(candidate(100, 15))
    assert not candidate(0, 190).refutes_by_shape(candidate(100, 150))
    assert not candidate(0, 580, 600).refutes_by_shape(candidate(100, 190))
    assert not candidate(0, 120).refutes_by_shape(candidate(100, 15))


def test_a_wall_that_fills_the_view_is_not_taken_for_a_walker():
    view = SimpleNamespace(depth_m=np.full((240, 424), 1.0, np.float32), width=424, height=240)
    pixels = np.random.default_rng(0).uniform((0, 0), (424, 240), (60, 2))
    foreign = DynamicMask()
    foreign.mark_moving(view, pixels)
    assert foreign.mask is None
    foreign.mark_moving(view, pixels[pixels[:, 0] < 60])
    assert 0.1 < foreign.mask.mean() < 0.5
