"""The node stays alive, says what is wrong, and recovers. The rig checks the first at the end."""

import signal
import time
from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import CameraInfo, Image

from gdc_vo.geometry import rigid
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.simulation import synthetic
from support import encoders
from support.rig import EYE, is_lost, pose_of
from support.robots import base_motion
from support.scenes import assert_close, blank_wall, body_pose, covered, largest_step_m, shoot, walk


def later(shots, seconds):
    return [(replace(capture, stamp_s=capture.stamp_s + seconds), pose) for capture, pose in shots]


@pytest.mark.parametrize("blind", [covered, blank_wall])
def test_a_short_loss(rig, blind):
    rig.start()
    shots = [(blind(c) if 10 <= i < 20 else c, pose) for i, (c, pose) in enumerate(walk()[:35])]
    answers = rig.play(shots)
    assert [is_lost(answer) for answer in answers] == [10 <= i < 20 for i in range(35)]
    assert_close(pose_of(answers[19]), pose_of(answers[9]), 1e-9, 1e-6)
    variances = [answer.twist.covariance[0] for answer in answers[9:20]]
    assert (np.diff(variances) > 0).all() and 0.1 < variances[-1] < 9999
    assert largest_step_m([pose_of(answer) for answer in answers]) < 0.05
    assert_close(pose_of(answers[-1]), base_motion(shots))
    assert rig.log.count("tracking is lost") == 1


def test_a_loss_shows_in_the_diagnostics(rig):
    rig.start()
    rig.play([*walk()[:2], (covered(walk()[2][0]), None)])
    values = rig.diagnostics()
    assert (values["state"], values["lost_frames"]) == ("lost", "1")


@pytest.mark.parametrize(("rate_hz", "depth_delay_s"), [(30, 0), (60, 0), (30, 0.0145)])
def test_dropped_images_are_never_paired_with_a_neighbour(rig, rate_hz, depth_delay_s):
    rig.start()
    rig.calibrate(walk()[0][0])
    rng, complete = np.random.default_rng(1), []
    for index, (capture, pose) in enumerate(walk()):
        capture = replace(capture, stamp_s=1 + index / rate_hz, depth_delay_s=depth_delay_s)
        streams = [stream for stream in ("colour", "depth") if rng.random() < 0.5]
        if len(streams) == 2:
            complete.append((capture, pose))
            rig.step(capture)
        else:
            rig.send(capture, streams=streams)
            rig.idle(0.01)
    assert [stamp_seconds(a.header.stamp) for a in rig.odometry] == pytest.approx(
        [c.stamp_s for c, _ in complete]
    )
    assert_close(pose_of(rig.odometry[-1]), base_motion(complete), 0.01, 0.3)
    assert int(rig.diagnostics()["unpaired_images"]) > 30


def test_stamps_that_repeat_or_swap(rig):
    rig.start()
    rig.play(walk()[:4])
    for index in (3, 5, 4, 5, 7, 6):
        rig.send(walk()[index][0])
        rig.idle(0.15)
    assert_close(pose_of(rig.play(walk()[8:12])[-1]), base_motion(walk()[:12]))
    assert (np.diff([stamp_seconds(answer.header.stamp) for answer in rig.odometry]) > 0).all()
    assert rig.diagnostics()["dropped_frames"] == "4"
    rig.wait_for_log("out of order")


def test_a_bag_that_loops(rig):
    rig.start()
    held = pose_of(rig.play(walk()[:20])[-1])
    for capture, _ in walk()[20:35]:  # Fills the synchroniser with stamps from before the step.
        rig.send(capture, streams=["colour"])
        rig.idle(0.01)
    rig.send(walk()[0][0])
    rig.idle(0.3)
    rig.play(walk()[1:10])
    again = rig.odometry[20:]
    assert_close(pose_of(again[0]), held, 1e-6, 1e-4)
    assert_close(pose_of(again[-1]), held @ base_motion(walk()[10 - len(again) : 10]))
    rig.wait_for_log("stepped back")


def test_simulated_time_without_a_clock(rig):
    rig.start(use_sim_time=True)
    assert_close(pose_of(rig.play(walk()[:6])[-1]), base_motion(walk()[:6]))
    rig.wait_for_log("nothing arrives on /clock")
    assert rig.diagnostics()


def test_too_many_frames_are_dropped_and_the_newest_is_used(rig):
    rig.start(preset="paper")
    shots = shoot(synthetic.hand_held_pose, 2, size=(640, 480))
    rig.play(shots)
    for index in range(100):
        rig.send(replace(shots[index % 2][0], stamp_s=2 + index / 100))
        rig.idle(0.005)
    rig.wait(lambda: stamp_seconds(rig.odometry[-1].header.stamp) > 2.985, "the newest frame")
    values = rig.diagnostics()
    assert len(rig.odometry) < 70 and int(values["dropped_frames"]) > 20
    assert len(rig.odometry) + int(values["dropped_frames"]) + int(values["unpaired_images"]) >= 90


def test_bad_messages(rig):
    rig.start()
    rig.play(walk()[:3])
    capture = walk()[3][0]
    colour, depth = (
        encoders.colour(capture.colour, "rgb8"),
        encoders.depth(capture.depth_m, "16UC1"),
    )
    faults = {
        "truncated": {"colour": SimpleNamespace(**{**vars(colour), "data": colour.data[:999]})},
        "'nv99'": {"colour": SimpleNamespace(**{**vars(colour), "encoding": "nv99"})},
        "8-bit": {"depth": encoders.colour(capture.colour, "mono8")},
        "past the limit": {
            "depth": SimpleNamespace(**{**vars(depth), "width": 60000, "height": 60000})
        },
        "aspect ratio": {"depth": encoders.depth(capture.depth_m[:100], "16UC1")},
        "wrong unit": {"depth": encoders.depth(capture.depth_m * 1000, "32FC1")},
    }
    for index, (phrase, how) in enumerate(faults.items()):
        rig.send(walk()[3 + index][0], **how)
        rig.wait_for_log(phrase)
    rig.publish(rig.topics["info"], CameraInfo())
    rig.idle(0.2)
    rig.send(walk()[9][0])
    rig.wait_for_log("all zeros")

    rig.calibrate(capture)
    for capture, _ in walk()[10:25]:
        depth_m = capture.depth_m.copy()
        depth_m[:20], depth_m[20:40], depth_m[40:60], depth_m[:, :20] = np.inf, -np.inf, np.nan, -2
        answer = rig.step(capture, depth=encoders.depth(depth_m, "32FC1"))
    assert_close(pose_of(answer), base_motion(walk()[:25]))
    assert "Warning" not in rig.log


def test_depth_in_another_unit(rig):
    rig.start(depth_scale=1000)
    rig.calibrate(walk()[0][0])
    for capture, _ in walk()[:6]:
        answer = rig.step(capture, depth=encoders.depth(capture.depth_m * 1000, "32FC1"))
    assert_close(pose_of(answer), base_motion(walk()[:6]))


def test_a_change_of_resolution_and_a_driver_that_restarts(rig):
    rig.start()
    rig.play(walk()[:6])
    larger = shoot(synthetic.hand_held_pose, 14, size=(424, 240))[6:]
    held = pose_of(rig.play(larger)[-1])
    assert_close(held, base_motion(walk()[:14]), 0.01, 0.3)
    rig.drop_publishers()
    rig.idle(0.5)
    assert_close(pose_of(rig.play(later(walk()[40:48], 5))[-1]), held @ base_motion(walk()[40:48]))


def test_a_silent_topic_is_named_beside_those_that_exist(rig):
    rig.node.create_publisher(Image, "/elsewhere/image_raw", 1)
    rig.start()
    rig.wait_for_log("nothing on /rgb/image, /depth/image", "exist: /elsewhere/image_raw")


@pytest.mark.parametrize(
    ("delay_s", "phrase"),
    [(0.016, "stamps do not match"), (100, "the colour's newest stamp is 100.0 s behind")],
)
def test_streams_that_never_pair(rig, delay_s, phrase):
    rig.start(approx_sync_max_interval=0.01)
    rig.calibrate(walk()[0][0])
    for capture, _ in walk()[:33]:
        rig.send(replace(capture, depth_delay_s=delay_s))
        rig.idle(0.1)
    rig.wait_for_log(phrase)


def test_depth_that_comes_much_later_than_its_colour_is_paired(rig):
    rig.start()
    rig.calibrate(walk()[0][0])
    for index, (capture, _) in enumerate(walk()[:55]):
        rig.send(capture, streams=["colour"])
        if index >= 21:
            rig.send(walk()[index - 21][0], streams=["depth"])
        rig.idle(0.02)
    last_s = walk()[33][0].stamp_s - 1e-4
    rig.wait(lambda: any(stamp_seconds(m.header.stamp) > last_s for m in rig.odometry), "odometry")


def test_a_static_parent_of_the_base_is_advised_as_frame_id(rig):
    rig.start()
    rig.link("base_footprint", "base_link", body_pose(z=0.1))
    rig.wait_for_log("set frame_id:=base_footprint")
    rig.idle(2)
    rig.diagnostics()
    assert "frame_id:=base_footprint" in rig.heard["/diagnostics"][-1].status[0].message


def test_that_advice_works(rig):
    rig.start(frame_id="base_footprint")
    rig.link("base_footprint", "base_link", body_pose(z=0.1))
    rig.link("base_link", EYE, rigid.BODY_FROM_OPTICAL)
    rig.play(walk()[:3])
    rig.wait(lambda: rig.transforms("base_footprint"), "TF")
    assert "another node" not in rig.log and "no TF" not in rig.log


def test_no_request_ends_the_node_when_the_masks_file_is_gone(rig, tmp_path):
    cv2.imwrite(str(mask := tmp_path / "mask.png"), np.full((240, 320), 255, np.uint8))
    rig.start(masks=[str(mask)])
    rig.play(walk()[:3])
    mask.unlink()
    rig.call("reset_odom")
    rig.wait_for_log("ignoring a request", "cannot read the mask")
    change = [Parameter("seed", value=3).to_parameter_msg()]
    assert "mask" in rig.call("set_parameters", SetParameters, parameters=change).results[0].reason
    assert_close(pose_of(rig.play(walk()[3:8])[-1]), base_motion(walk()[:8]))


def test_tf_mistakes_are_warned_of(rig):
    rig.start()
    rig.play(walk()[:3])
    assert "another node" not in rig.log
    rig.link("odom", "base_link", body_pose(x=1), stamp_s=1.01)
    rig.wait_for_log("another node also publishes TF")
    rig.link("base_link", EYE, body_pose(x=0.2, pitch=0.3))
    rig.play(walk()[3:5])
    rig.wait_for_log("lacks the optical rotation")


def test_a_parameter_out_of_range_is_refused_at_the_start(rig):
    assert rig.start(confidence=1.5).wait(20) == 2
    assert "confidence is 1.5; it must be a number from 0.5 to 0.999999" in rig.log


def test_parameters_while_running(rig):
    rig.start(recovery_s=3, frame_idd="x")
    rig.wait_for_log("frame_idd", "nearest name is 'frame_id'")

    def change(name, value):
        request = [Parameter(name, value=value).to_parameter_msg()]
        return rig.call("set_parameters", SetParameters, parameters=request).results[0]

    rig.play(walk()[:3])
    assert (
        "recovery_s is -1.0; it must be a number from 0.0 to 60.0"
        in change("recovery_s", -1.0).reason
    )
    assert "only when the node starts" in change("frame_id", "other").reason
    assert change("recovery_s", 1).successful and change("matcher", "orb").successful
    rig.play(walk()[3:6])
    assert rig.diagnostics()["matcher"] == "orb"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_end_it_cleanly_in_the_middle_of_work(rig, number):
    process = rig.start()
    rig.play(walk()[:2])
    rig.send(walk()[2][0])
    for _ in range(5):
        process.send_signal(number)
        time.sleep(0.05)
    assert process.wait(20) == 0
