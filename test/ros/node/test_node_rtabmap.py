"""What the node offers where rtabmap_msgs is installed, and what it says where it is not."""

import importlib.util
from array import array
from dataclasses import replace

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from sensor_msgs.msg import CompressedImage

from gdc_vo.geometry import rigid
from gdc_vo.ros.messages import header_at
from gdc_vo.simulation import synthetic
from support import encoders
from support.rig import EYE, image_message, info_message, pose_of
from support.robots import base_motion
from support.scenes import SMALL, assert_close, body_pose, covered, shoot, walk

INSTALLED = importlib.util.find_spec("rtabmap_msgs") is not None
needs_messages = pytest.mark.skipif(not INSTALLED, reason="rtabmap_msgs is not installed")


def test_without_the_messages_rgbd_image_is_refused_in_one_line(rig):
    process = rig.start(
        prelude="import sys; sys.modules['rtabmap_msgs'] = None", subscribe_rgbd=True
    )
    assert process.wait(20) == 2 and "error: subscribe_rgbd needs rtabmap_msgs" in rig.log


def rgbd_image(capture, form):
    from rtabmap_msgs.msg import RGBDImage

    info = info_message(capture.camera, SMALL)
    header, stamp_s = header_at(capture.stamp_s, EYE), capture.stamp_s
    message = RGBDImage(header=header, rgb_camera_info=info, depth_camera_info=info)
    if form in ("raw", "no stamps"):
        stamp_s *= form == "raw"
        message.rgb = image_message(stamp_s, encoders.colour(capture.colour, "rgb8"))
        message.depth = image_message(stamp_s, encoders.depth(capture.depth_m, "16UC1"), "other")
        return message
    depth = np.rint(capture.depth_m * 1000).astype(np.uint16)
    if form == "compressed floats":
        depth = capture.depth_m.astype(np.float32)[..., None].view(np.uint8)
    data = array("B", cv2.imencode(".png", depth)[1].tobytes())
    message.rgb_compressed = image_message(stamp_s, encoders.colour(capture.colour, "jpeg"))
    message.depth_compressed = CompressedImage(header=header, format="png", data=data)
    return message


@needs_messages
def test_rgbd_image_in_each_of_its_forms(rig):
    rig.start(subscribe_rgbd=True)
    lens = replace(synthetic.pinhole(*SMALL), distortion=(-0.25, 0.08, 0.002, -0.001, 0))
    shots = shoot(synthetic.hand_held_pose, 16, camera=lens)
    forms = ["raw", "no stamps", "compressed", "compressed floats"] * 4
    for count, ((capture, _), form) in enumerate(zip(shots, forms, strict=True), 1):
        rig.publish("/rgbd_image", rgbd_image(capture, form))
        rig.wait(lambda count=count: len(rig.odometry) == count, f"odometry of {form}")
        assert_close(pose_of(rig.odometry[-1]), base_motion(shots[:count]))
    assert "registered" not in rig.log and "lost" not in rig.log


@needs_messages
def test_odom_info_tells_of_each_frame(rig):
    from rtabmap_msgs.msg import OdomInfo

    rig.start()
    infos = rig.listen("/odom_info", OdomInfo)
    answers = rig.play([*walk()[:6], (covered(walk()[6][0]), None)])
    rig.wait(lambda: len(infos) == 7, "odom_info")
    good, lost = infos[-2:]
    assert [info.header for info in infos] == [answer.header for answer in answers]
    assert not good.lost and 20 < good.inliers <= good.matches and good.local_map_size > 20
    step = rigid.from_fields(good.transform.translation, good.transform.rotation)
    assert_close(pose_of(answers[4]) @ step, pose_of(answers[5]), 0.001, 0.05)
    assert good.interval == pytest.approx(1 / 30, abs=1e-4) and good.distance_travelled > 0.01
    assert good.covariance * 900 == pytest.approx(answers[5].twist.covariance, rel=0.01)
    assert lost.lost and lost.transform.rotation.w == 0 and lost.covariance[0] > 1000


@needs_messages
def test_reset_odom_to_pose(rig):
    from rtabmap_msgs.srv import ResetPose

    rig.start()
    rig.play(walk()[:3])
    rig.call("reset_odom_to_pose", ResetPose, x=1.0, z=0.5, pitch=0.25, yaw=-2.0)
    rig.call("reset_odom_to_pose", ResetPose, roll=float("inf"))
    wanted = body_pose(x=1, z=0.5, pitch=0.25, yaw=-2)
    assert_close(pose_of(rig.play(walk()[3:8])[-1]), wanted @ base_motion(walk()[3:8]))
    assert "must be finite" in rig.log
