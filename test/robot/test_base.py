import numpy as np
import pytest

from gdc_vo.geometry import rigid
from gdc_vo.robot.base import Base
from gdc_vo.robot.inertial import InertialHistory
from gdc_vo.tracking.result import Result
from support.scenes import assert_close, body_pose

MOUNT = body_pose(x=0.5) @ rigid.BODY_FROM_OPTICAL


def measured(motion, covariance):
    return Result(1, motion, "", covariance, motion, 0.1, covariance)


def test_an_arc_has_no_sideways_speed():
    step = body_pose(x=np.sin(0.2), y=1 - np.cos(0.2), yaw=0.2)
    result = measured(rigid.invert(MOUNT) @ step @ MOUNT, np.eye(6) * 1e-6)
    assert Base(np.eye(4), False).advance(result, MOUNT, MOUNT).twist == pytest.approx(
        [2, 0, 0, 0, 0, 2], abs=0.005
    )


def test_the_lever_arm_enters_the_covariance():
    only_panning = np.diag([0, 0, 0, 0, 1e-4, 0])
    state = Base(body_pose(yaw=np.pi / 2), False).advance(
        measured(np.eye(4), only_panning), MOUNT, MOUNT
    )
    assert np.diag(state.twist_covariance) == pytest.approx([0, 0.25e-2, 0, 0, 0, 1e-2], abs=1e-8)
    assert np.diag(state.pose_covariance) == pytest.approx([0.25e-4, 0, 0, 0, 0, 1e-4], abs=1e-8)


def test_a_camera_that_pans_leaves_the_base_still():
    panned = body_pose(x=0.5, yaw=0.3) @ rigid.BODY_FROM_OPTICAL
    state = Base(np.eye(4), False).advance(
        measured(rigid.invert(MOUNT) @ panned, np.eye(6)), MOUNT, panned
    )
    assert_close(state.odom_from_base, np.eye(4), 1e-9, 1e-6)


def test_the_gyro_is_integrated_only_where_it_has_samples():
    history = InertialHistory()
    assert history.up() is None
    for at in np.arange(1, 2, 0.01):
        history.add(at, (0, 0, at), (0, 0, 9.8))
    history.add(2, (np.nan, 0, 0), (0, 0, 0))
    assert history.rotation(1.2, 1.6) == pytest.approx(body_pose(yaw=0.56)[:3, :3], abs=1e-4)
    assert history.rotation(1.5, 2.5) is None and history.up() == pytest.approx([0, 0, 9.8])
