"""What Gazebo's users get wrong is named, and the advice works."""

import pytest

from gdc_vo import InputError
from gdc_vo.geometry import rigid
from gdc_vo.robot.parameters import understand_parameters
from support.robots import AHEAD_AND_TILTED, EYE, Robot
from support.scenes import body_pose, walk


def said(mount, frame=EYE, **parameters):
    robot = Robot(**parameters)
    robot.link("base_link", EYE, mount)
    robot.link("odom", "base_link", body_pose(), 1.0)
    return " ".join(notice.text for notice in robot.pipeline.track(walk()[0][0].frame, frame)[1])


def test_the_optical_rotation_added_twice():
    assert "add_optical_rotation to false" in said(AHEAD_AND_TILTED, add_optical_rotation=True)
    assert said(AHEAD_AND_TILTED) == ""
    body = AHEAD_AND_TILTED @ rigid.invert(rigid.BODY_FROM_OPTICAL)
    assert said(body, add_optical_rotation=True) == ""


@pytest.mark.parametrize("frame", ["robot/base_link/rgbd_camera", "robot::base_link::rgbd_camera"])
def test_gazebos_own_name_for_the_camera(frame):
    assert "gz_frame_id" in said(AHEAD_AND_TILTED, frame)
    assert "gz_frame_id" not in said(AHEAD_AND_TILTED, "rover/camera_optical_frame")


def test_wheels_whose_frame_is_odom():
    with pytest.raises(InputError, match="wheel_topic.*odom_frame_id:=visual_odom"):
        Robot(guess_frame_id="odom")
    assert said(AHEAD_AND_TILTED, guess_frame_id="odom", odom_frame_id="visual_odom") == ""


def test_rtabmaps_variances_of_the_wheels_are_answered():
    understood = understand_parameters({"guess_linear_variance": 1, "guess_angular_variance": 1})
    assert len(understood.remarks) == 2 and not understood.unknown
