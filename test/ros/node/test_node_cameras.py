"""What drivers really send."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo

from gdc_vo.geometry import rigid
from gdc_vo.messages.images import COLOUR_ENCODINGS, DEPTH_ENCODINGS, decode_colour, decode_depth
from gdc_vo.simulation import synthetic
from support import encoders
from support.rig import EYE, LATCHED, image_message, info_message, is_lost, pose_of
from support.robots import base_motion
from support.scenes import SMALL, assert_close, body_pose, shared, shoot, walk

LENSES = {
    "plumb_bob": (-0.25, 0.08, 0.002, -0.001, 0),
    "rational_polynomial": (0.5, -0.1, 0.001, 0.001, 0.02, 0.8, -0.05, 0.03),
    "equidistant": (0.05, -0.02, 0.01, 0),
}


def lens(model):
    return replace(synthetic.pinhole(*SMALL), distortion=LENSES[model], model=model)


def test_every_raw_encoding_and_layout(rig):
    rig.start()
    shots = walk()[: len(COLOUR_ENCODINGS)]
    rig.calibrate(shots[0][0])
    for index, ((capture, _), encoding) in enumerate(zip(shots, COLOUR_ENCODINGS, strict=True)):
        layout = {"padding": 12 * (index % 2), "big_endian": index % 4 > 1}
        colour = encoders.colour(capture.colour, encoding, **layout)
        depth = encoders.depth(capture.depth_m, list(DEPTH_ENCODINGS)[index % 3], **layout)
        answer = rig.step(capture, colour=colour, depth=depth)
        assert_close(pose_of(answer), base_motion(shots[: index + 1]), 0.01, 0.3)


@pytest.mark.parametrize(
    "parameters", [{}, {"rgb_transport": "compressed", "depth_transport": "compressedDepth"}]
)
def test_compressed_images(rig, parameters):
    rig.start(**parameters)
    rig.topics |= {"colour": "/rgb/image/compressed", "depth": "/depth/image/compressedDepth"}
    codecs = ["16UC1 png", "16UC1 rvl", "32FC1 png", "32FC1 rvl", "16UC1 unnamed", "16UC1 rvl"]
    rig.calibrate(walk()[0][0])
    for (capture, _), codec, picture in zip(walk(), codecs, ["jpeg", "png"] * 3, strict=False):
        answer = rig.step(
            capture,
            colour=encoders.colour(capture.colour, picture),
            depth=encoders.depth(capture.depth_m, codec),
        )
    assert_close(pose_of(answer), base_motion(walk()[:6]))


@pytest.mark.parametrize("model", LENSES)
def test_lenses(rig, model):
    rig.start()
    shots = shoot(synthetic.hand_held_pose, 25, camera=lens(model))
    assert_close(pose_of(rig.play(shots)[-1]), base_motion(shots))


def test_rectified_images_are_not_undistorted_twice(rig):
    rig.start(remap=["rgb/image:=/rgb/image_rect_color"])
    rig.topics["colour"] = "/rgb/image_rect_color"
    rig.calibrate(replace(walk()[0][0], camera=lens("plumb_bob")))
    assert_close(pose_of(rig.play(walk()[:25], calibrate=False)[-1]), base_motion(walk()[:25]))


@pytest.mark.parametrize("way", ["latched", "late", "parameters"])
def test_ways_to_get_the_calibration(rig, way):
    camera = walk()[0][0].camera
    if way == "latched":
        rig.node.create_publisher(CameraInfo, rig.topics["info"], LATCHED).publish(
            info_message(camera, SMALL, 77)
        )
    rig.start(
        **(
            {"intrinsics": [camera.fx, camera.fy, camera.cx, camera.cy]}
            if way == "parameters"
            else {}
        )
    )
    rig.send(replace(walk()[0][0], stamp_s=0.5), streams=["colour", "depth"] * (way == "late"))
    if way == "late":
        rig.wait_for_log("no CameraInfo yet")
    rig.idle(0.6)
    assert_close(
        pose_of(rig.play(walk()[:6], calibrate=way == "late")[-1]), base_motion(walk()[:6])
    )


@pytest.mark.parametrize("depth_frame", [EYE, "depth"])
def test_a_camera_info_of_nan_does_no_harm_where_intrinsics_are_given(rig, depth_frame):
    camera, info = walk()[0][0].camera, info_message(walk()[0][0].camera, SMALL)
    info.k, info.p = np.full(9, np.nan), np.full(12, np.nan)
    rig.start(intrinsics=[camera.fx, camera.fy, camera.cx, camera.cy])
    rig.link(EYE, "depth", np.eye(4))
    for topic in ("/rgb/camera_info", "/depth/camera_info"):
        rig.publish(topic, info)
    answers = [rig.step(capture, depth_frame=depth_frame) for capture, _ in walk()[:6]]
    assert_close(pose_of(answers[-1]), base_motion(walk()[:6]))
    assert "not registered" not in rig.log


def test_best_effort_publishers(rig):
    rig.start()
    rig.qos = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
    for capture, _ in walk()[:12]:
        rig.calibrate(capture)
        rig.send(capture)
    rig.wait(lambda: len(rig.odometry) >= 6, "odometry")
    assert not any(map(is_lost, rig.odometry))


def test_registered_depth_at_another_resolution(rig):
    rig.start()
    shots = [
        (replace(c, depth_m=synthetic.render(pose, size=(160, 120)).depth_m), pose)
        for c, pose in walk()[:10]
    ]
    assert_close(pose_of(rig.play(shots)[-1]), base_motion(shots))


def test_unregistered_depth(rig):
    rig.start(registration_hint="the_drivers_option")
    colour_from_depth = body_pose(x=-0.06, pitch=0.03)
    depth_camera = replace(synthetic.pinhole(400, 260), fx=240, fy=240)
    rig.calibrate(walk()[0][0])
    rig.send(replace(walk()[0][0], stamp_s=0.5), depth_frame="infrared")
    rig.wait_for_log("not registered", "the_drivers_option")
    rig.call("reset_odom")

    rig.publish("/depth/camera_info", info_message(depth_camera, (400, 260)))
    rig.link(EYE, "infrared", colour_from_depth)
    for capture, pose in walk()[:20]:
        depth_m = synthetic.render(pose @ colour_from_depth, 0, (400, 260), depth_camera).depth_m
        answer = rig.step(replace(capture, depth_m=depth_m), depth_frame="infrared")
    assert_close(pose_of(answer), base_motion(walk()[:20]), 0.01, 0.3)


def test_a_real_realsense_pair_is_registered_and_tracked(rig):
    pytest.importorskip("rosbags")
    from gdc_vo.messages.camera_info import camera_from_info
    from gdc_vo.recordings.bags.storage import Bag
    from gdc_vo.recordings.recording import Capture

    bag = Bag([shared("realsense_viewer_640x480.bag")])
    streams = "/device_0/sensor_1/Color_0", "/device_0/sensor_0/Depth_0"
    colour, depth = (bag.first(f"{stream}/image/data") for stream in streams)
    cameras = [
        camera_from_info(bag.first(f"{s}/info/camera_info"), 640, 480, False) for s in streams
    ]
    link = bag.first(f"{streams[0]}/tf/0")
    capture = Capture(decode_colour(colour), decode_depth(depth), 1.0, cameras[0])
    rig.start()
    rig.calibrate(capture)
    rig.publish("/depth/camera_info", info_message(cameras[1], (640, 480)))
    rig.link(EYE, "infrared", rigid.from_fields(link.translation, link.rotation))
    answers = [rig.step(replace(capture, stamp_s=at), depth_frame="infrared") for at in (1.0, 1.1)]
    assert not is_lost(answers[1]) and "not registered" not in rig.log
    assert_close(pose_of(answers[1]), np.eye(4))


def test_a_colour_header_left_blank(rig):
    rig.start()
    rig.calibrate(walk()[0][0])
    rig.send(walk()[0][0], streams=[])
    for capture, _ in walk()[:20]:
        rig.publish(
            "/rgb/image", image_message(0, encoders.colour(capture.colour, "rgb8"), frame="")
        )
        now_s = rig.node.get_clock().now().nanoseconds / 1e9
        rig.send(replace(capture, stamp_s=now_s), streams=["depth"])
        rig.idle(0.1)
    rig.wait_for_log("have no stamps")
    assert len(rig.odometry) >= 5 and "not registered" not in rig.log


def test_cv_bridge_is_used_where_it_works(rig):
    works = not subprocess.run(
        [sys.executable, "-c", "import cv_bridge.boost.cv_bridge_boost"], capture_output=True
    ).returncode
    rig.start()
    rig.play(walk()[:3])
    assert rig.log.count("cv_bridge is missing") == (0 if works else 1)


def test_a_cv_bridge_that_crashes_is_left_alone(rig, tmp_path):
    (tmp_path / "cv_bridge.py").write_text("import os; os.kill(os.getpid(), 9)")
    rig.environment["PYTHONPATH"] = f"{tmp_path}:{rig.environment.get('PYTHONPATH', '')}"
    rig.start()
    assert_close(pose_of(rig.play(walk()[:6])[-1]), base_motion(walk()[:6]))
    assert rig.log.count("cv_bridge is missing") == 1


def test_cv_bridge_gives_the_same_pixels():
    pytest.importorskip("cv_bridge")
    from gdc_vo.ros.node.bridge import choose_unpacker

    unpacker, capture = choose_unpacker(pytest.fail), walk()[0][0]
    for encodings, encode, decode, image in (
        (COLOUR_ENCODINGS, encoders.colour, decode_colour, capture.colour),
        (DEPTH_ENCODINGS, encoders.depth, decode_depth, capture.depth_m),
    ):
        for encoding in encodings:
            message = image_message(1, encode(image, encoding))
            assert np.array_equal(decode(message, unpacker=unpacker), decode(message))
