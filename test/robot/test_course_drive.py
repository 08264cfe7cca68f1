"""The whole robot on a stretch of the rendered course, with a turn before a bare wall in it."""

import numpy as np
import pytest

from gdc_vo.evaluation.drift import measure_drift
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.simulation.course.course import Course, CourseSettings
from gdc_vo.simulation.course.feeding import CourseRobot


@pytest.mark.slow
def test_two_cameras_the_imu_and_the_wheels_hardly_drift():
    course = Course(CourseSettings(seed=0, camera_count=2, width=320, height=180, rate_hz=10))
    robot = CourseRobot(course, imu=True, wheels=True)
    stamps_s, steps = zip(*robot.drive(course.readings(49, 57)), strict=True)
    poses = np.array([step.estimate.base.odom_from_base for step in steps])
    truth = course.true_trajectory(np.array(stamps_s))

    drift = measure_drift(Trajectory(truth.stamps_s, poses), truth, lengths_m=(5, 6, 7))
    assert drift.translation_percent < 0.5
    cosines = (poses[:, 2, :3] * truth.world_from_camera[:, 2, :3]).sum(axis=1)
    assert cosines[20:].min() > np.cos(np.radians(1))
    kinds = {notice.kind for step in steps for notice in step.notices}
    slips = any(stamps_s[0] < start_s < stamps_s[-1] - 0.5 for start_s, _ in course.wheels.slips_s)
    assert "slip" in kinds or not slips  # Another seed has its slips elsewhere.
    assert kinds <= {"slip", "lost: front", "lost: rear"}
