import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from support.scenes import assert_close, body_pose


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(-1.8, 1.8), min_size=6, max_size=6))
def test_conversions_are_inverses(values):
    transform = rigid.from_vector(np.array(values))
    assert rigid.to_vector(transform) == pytest.approx(values, abs=1e-9)
    assert rigid.orthonormalised(transform) == pytest.approx(transform, abs=1e-9)
    assert rigid.invert(transform) @ transform == pytest.approx(np.eye(4), abs=1e-9)


def test_a_half_turn():
    assert rigid.to_quaternion(np.diag([-1.0, 1, -1, 1])) == pytest.approx([0, 1, 0, 0])


def test_the_adjoint_carries_a_small_motion_into_another_frame():
    a_from_b, motion = body_pose(1, 2, 3, 0.3, 0.2, 1), np.array([1, 2, 3, 4, 5, 6]) * 1e-7
    carried = rigid.to_vector(a_from_b @ rigid.from_vector(motion) @ rigid.invert(a_from_b))
    assert rigid.adjoint(a_from_b) @ motion == pytest.approx(carried, abs=1e-11)


def test_a_fit_is_never_a_reflection():
    points = np.random.default_rng(0).normal(size=(20, 3))
    assert np.linalg.det(rigid.fit(points, points * [1, 1, -1])) == pytest.approx(1)
    assert_close(
        rigid.fit(points, rigid.apply(body_pose(1, yaw=2), points)), body_pose(1, yaw=2), 1e-9, 1e-6
    )


def test_a_trajectory_is_interpolated_but_not_across_gaps_or_ends():
    poses = np.array([body_pose(), body_pose(x=1, yaw=0.2), body_pose(x=5)])
    trajectory = Trajectory(np.array([1.0, 1.1, 3.0]), poses)
    assert_close(trajectory.at(1.025), body_pose(x=0.25, yaw=0.05), 1e-9, 1e-6)
    assert_close(trajectory.at(3.0), poses[2], 1e-9, 1e-6)
    assert [trajectory.at(at) for at in (0.9, 2.0, 3.1)] == [None] * 3
