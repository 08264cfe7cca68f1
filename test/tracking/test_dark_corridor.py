"""On the rendered course, someone walks ahead in the dark, and nothing else faces the camera."""

import numpy as np
import pytest

from gdc_vo import Odometry
from gdc_vo.geometry import rigid
from gdc_vo.simulation.course.course import Course, CourseSettings


@pytest.mark.slow
def test_someone_who_walks_ahead_does_not_take_the_pose_along():
    course, odometry = Course(CourseSettings(seed=5)), Odometry()
    results = [odometry.track(frame) for _, _, frame in course.frames("front", 31.5, 43)]
    stamps_s = np.array([results[0].stamp_s, results[-1].stamp_s])
    first, last = course.true_trajectory(stamps_s, "front").world_from_camera

    assert sum("texture" not in result.rests_on for result in results) > 50
    # Going along with the walker ends some 1.8 m short.
    assert rigid.distance_m(rigid.invert(last) @ first @ results[-1].world_from_camera) < 0.7
    assert sum(result.lost for result in results) < 6
