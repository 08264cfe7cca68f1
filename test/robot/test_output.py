import numpy as np
import pytest

from gdc_vo.robot.estimator.step import Epoch
from gdc_vo.robot.increments import from_increment, to_increment
from gdc_vo.robot.output import Output
from support.scenes import assert_close, body_pose, gap


def published(output, stamp_s, covariance):
    """For a base that is measured to stand still."""
    epoch = Epoch.origin(stamp_s, [""])._replace(is_held=False)
    epoch.state.covariance[:6, :6] = epoch.state.covariance[6:12, 6:12] = covariance
    output.advance(epoch, None, np.zeros((6, 6)), lost=False)
    return output.state


def test_an_arc_has_no_sideways_increment():
    step = body_pose(x=np.sin(0.2), y=1 - np.cos(0.2), yaw=0.2)
    assert to_increment(step) == pytest.approx([0.2, 0, 0, 0, 0, 0.2], abs=0.0005)
    assert from_increment(to_increment(step)) == pytest.approx(step)


@pytest.mark.parametrize("planar", [False, True])
def test_covariances_stay_valid_when_two_d_mode_overwrites_three_variances(planar):
    root = np.random.default_rng(0).normal(0, 0.05, (6, 6))
    covariance = root @ root.T
    output = Output(planar)
    output.set_pose(body_pose(pitch=0.2, yaw=1))
    state = published(output, 0.0, covariance)

    def least_eigenvalue(matrix):
        overwritten = matrix.copy()
        overwritten[[2, 3, 4], [2, 3, 4]] = 1e-6
        return np.linalg.eigvalsh(overwritten).min()

    assert least_eigenvalue(covariance) < 0
    assert least_eigenvalue(state.twist_covariance) > 0
    assert least_eigenvalue(state.pose_covariance) > 0
    in_plane = np.ix_([0, 1, 5], [0, 1, 5])
    assert state.twist_covariance[in_plane] == pytest.approx(covariance[in_plane])


def test_a_correction_is_spread_out_and_marked_as_no_motion():
    output, correction = Output(False), body_pose(x=0.6, y=-0.8, yaw=0.5)
    published(output, 0.0, np.eye(6))
    output.move(correction)
    states = [published(output, 0.1 * index, np.eye(6)) for index in range(1, 14)]
    poses = [np.eye(4), *(state.odom_from_base for state in states)]
    for before, state in zip(poses, states, strict=False):
        step_m = gap(before, state.odom_from_base)[0]
        assert step_m < 0.101 and (step_m < 0.025 or state.pose_covariance[0, 0] >= 100)
    assert_close(poses[-1], correction, 1e-9, 1e-6)
    assert states[-1].pose_covariance[0, 0] == pytest.approx(1)
