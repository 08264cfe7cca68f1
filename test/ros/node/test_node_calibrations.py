"""Cameras that crop, bin or misdescribe themselves, with the real messages and the real node."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from gdc_vo.geometry import rigid
from support import encoders
from support.rig import EYE, info_message, pose_of
from support.robots import base_motion
from support.scenes import SMALL, assert_close, walk


def test_a_cropped_and_binned_infrared_camera_that_is_dim(rig):
    rig.start()
    rig.calibrate(walk()[0][0])
    info = info_message(walk()[0][0].camera.scaled(2, 2), (640, 480))
    info.binning_x = info.binning_y = 2
    info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height = 160, 120, 480, 360
    rig.publish(rig.topics["info"], info)
    rig.idle(0.3)
    for capture, _ in walk()[:20]:
        dim = cv2.cvtColor(capture.colour, cv2.COLOR_BGR2GRAY)[60:, 80:] * np.uint16(2)
        cropped = replace(capture, depth_m=capture.depth_m[60:, 80:])
        answer = rig.step(cropped, colour=encoders.raw(dim, "mono16"))
    assert_close(pose_of(answer), base_motion(walk()[:20]))
    assert "made for" not in rig.log


def test_depth_in_a_frame_with_x_forward_whose_camera_info_is_nan(rig):
    camera = walk()[0][0].camera
    rig.start(intrinsics=[camera.fx, camera.fy, camera.cx, camera.cy])
    info = info_message(camera, SMALL)
    info.k, info.p = np.full(9, np.nan), np.full(12, np.nan)
    rig.publish("/depth/camera_info", info)
    rig.link(EYE, "camera_link", rigid.invert(rigid.BODY_FROM_OPTICAL))
    rig.idle(0.3)
    for capture, _ in walk()[:10]:
        answer = rig.step(capture, depth_frame="camera_link")
    assert_close(pose_of(answer), base_motion(walk()[:10]))
    assert "depth is in" not in rig.log
