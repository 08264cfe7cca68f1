"""The node amid a robot's traffic, with several cameras, and with a mount that moves."""

import time
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, Imu

from gdc_vo.geometry import rigid
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.ros.messages import fill_motion, header_at
from support.rig import EYE, is_lost, pose_of, twist_of
from support.robots import base_motion
from support.scenes import assert_close, body_pose, covered, shoot, walk

# A release of rclpy whose handles and wait sets are not as we know them. Its executor still works.
OTHER_RCLPY = """
import sys
from rclpy.subscription import Subscription
def handle(self, real=Subscription.handle.fget):
    if sys._getframe(1).f_globals["__name__"].startswith("gdc_vo"):
        raise AttributeError("handle")
    return real(self)
Subscription.handle = property(handle)
"""

# A middleware whose serialised take never gives an image, as Lyrical's Fast DDS by its source.
DEAF_WHEN_RAW = """
from rclpy.node import Node
def create(self, kind, topic, callback, *rest, real=Node.create_subscription, **options):
    if options.get("raw") and kind.__name__ == "Image":
        callback = lambda message: None
    return real(self, kind, topic, callback, *rest, **options)
Node.create_subscription = create
"""


def send_imu(rig, count, qos=4000):
    message = Imu()
    message.linear_acceleration.z = 9.81
    for index in range(count):
        message.header = header_at(0.5 + index / 1600, "base_link")
        rig.publish("/imu", message, qos)
        if index % 16 == 0:
            time.sleep(0.01)


def wait_for_imu_samples(rig, count):
    rig.wait(lambda: int(rig.diagnostics()["imu_samples"]) == count, f"{count} IMU samples")


def test_no_imu_sample_is_lost_while_no_frames_come(rig):
    rig.start()
    send_imu(rig, 4800)
    wait_for_imu_samples(rig, 4800)


def test_no_imu_sample_is_lost_while_a_frame_takes_long(rig):
    rig.start(guess_frame_id="absent", wait_for_transform=1.5)
    rig.advertise("/imu", Imu, 4000)
    rig.calibrate(walk()[0][0])
    rig.send(walk()[0][0])
    send_imu(rig, 2400)
    wait_for_imu_samples(rig, 2400)


def test_an_rclpy_that_cannot_be_polled_delivers_in_the_plain_way(rig):
    rig.start(prelude=OTHER_RCLPY, use_sim_time=True, guess_frame_id="wheels")
    send_imu(rig, 50)
    rig.publish("/clock", Clock(clock=header_at(7, "").stamp))
    rig.link("base_link", EYE, rigid.BODY_FROM_OPTICAL)
    rig.link("wheels", "base_link", body_pose(), 0.5)
    rig.calibrate(walk()[0][0])
    for index, (capture, _) in enumerate(walk()[:6]):
        rig.link("wheels", "base_link", base_motion(walk()[: index + 1]), capture.stamp_s)
        answer = rig.step(capture)
    assert rigid.distance_m(pose_of(answer)) == pytest.approx(
        rigid.distance_m(base_motion(walk()[:6])), abs=0.005
    )
    wait_for_imu_samples(rig, 50)
    rig.wait(lambda: rig.heard["/diagnostics"][-1].header.stamp.sec == 7, "simulated time")
    assert "no TF" not in rig.log


def test_a_raw_subscription_that_gets_nothing_gives_way_to_an_ordinary_one(rig):
    def answered():
        capture = replace(walk()[0][0], stamp_s=next(stamps_s))
        rig.send(capture)
        rig.idle(0.1)
        return rig.odometry

    stamps_s = iter(np.arange(0.5, 1, 0.002))
    rig.start(prelude=DEAF_WHEN_RAW)
    rig.calibrate(walk()[0][0])
    rig.wait(answered, "odometry by ordinary subscriptions")
    assert_close(pose_of(rig.play(walk()[:6])[-1]), base_motion(walk()[:6]))
    assert rig.log.count("in the ordinary way") == 2


def test_a_driver_that_pauses_keeps_its_raw_subscriptions(rig):
    rig.start()
    rig.play(walk()[:3])
    colour = rig.publishers["/rgb/image"]
    rig.wait(lambda: colour.get_subscription_count() == 2, "an ordinary subscription on trial")
    rig.play(walk()[3:6])
    rig.wait(lambda: colour.get_subscription_count() == 1, "the trial's end")
    assert len(rig.odometry) == 6 and "in the ordinary way" not in rig.log


def test_the_reports_carry_simulated_time(rig):
    rig.start(use_sim_time=True)
    for sec in (5, 6):
        rig.publish("/clock", Clock(clock=header_at(sec, "").stamp), qos_profile_sensor_data)
    rig.diagnostics()
    assert rig.heard["/diagnostics"][-1].header.stamp.sec == 6


def test_a_pan_joint_that_comes_after_each_image_is_waited_for(rig):
    def pan(time_s):
        return body_pose(yaw=0.5 * time_s)

    rig.start(wait_for_transform=3)
    rig.link("head", EYE, rigid.BODY_FROM_OPTICAL)
    shots = shoot(lambda time_s: pan(time_s) @ rigid.BODY_FROM_OPTICAL, 12)
    first_s = shots[0][0].stamp_s
    rig.link("base_link", "head", pan(-1 / 30), first_s - 1 / 30)
    rig.calibrate(shots[0][0])
    for index in range(0, 12, 2):
        for capture, _ in shots[index : index + 2]:
            rig.send(capture)
        rig.idle(0.03)
        rig.link("base_link", "head", pan((index + 1) / 30), first_s + (index + 1) / 30)
        rig.wait(lambda count=index + 2: len(rig.odometry) == count, "odometry")
    assert np.abs([twist_of(answer)[5] for answer in rig.odometry]).max() < 0.05
    assert_close(pose_of(rig.odometry[-1]), np.eye(4), 0.01, 0.3)


@pytest.mark.parametrize("mount", ["fixed", "missing"])
def test_a_mount_that_does_not_move_costs_no_wait(rig, mount):
    rig.start(wait_for_transform=5)
    if mount == "fixed":
        rig.link("base_link", EYE, rigid.BODY_FROM_OPTICAL)
    rig.play(walk()[:4])
    assert float(rig.diagnostics()["delay_ms"]) < 2500


def test_a_new_static_mount_replaces_the_old_one(rig):
    rig.start()
    rig.link("base_link", EYE, rigid.BODY_FROM_OPTICAL)
    shots = shoot(lambda time_s: body_pose(x=0.5 * time_s) @ rigid.BODY_FROM_OPTICAL, 10)
    assert twist_of(rig.play(shots[:4])[-1])[:2] == pytest.approx([0.5, 0], abs=0.1)
    rig.link("base_link", EYE, body_pose(yaw=np.pi / 2) @ rigid.BODY_FROM_OPTICAL)
    assert twist_of(rig.play(shots[4:])[-1])[:2] == pytest.approx([0, 0.5], abs=0.1)


def test_depth_at_a_third_of_the_rate_is_no_cause_for_a_warning(rig):
    rig.start()
    rig.calibrate(walk()[0][0])
    rig.send(walk()[0][0], streams=[])
    rig.idle(2.6)
    rig.send(replace(walk()[0][0], stamp_s=0.9), streams=["depth"])
    rig.send(replace(walk()[0][0], stamp_s=0.95), streams=["colour"])
    rig.idle(0.4)
    for index, (capture, _) in enumerate(walk()[:30]):
        if index % 3:
            rig.send(capture, streams=["colour"])
        else:
            rig.step(capture)
    assert len(rig.odometry) == 10 and "stamps" not in rig.log


def test_images_that_go_missing_are_pointed_out_but_not_a_recordings_own_gaps(rig):
    def send(indices, in_gaps):
        for index in indices:
            capture = replace(small, stamp_s=1 + index / 30)
            rig.send(capture, streams=["colour", "depth"] if index % 5 else in_gaps)
            rig.idle(0.01)

    small = shoot(lambda _: rigid.BODY_FROM_OPTICAL, 1, size=(64, 48))[0][0]
    rig.start(max_update_rate=0.5)
    rig.calibrate(small)
    send(range(130), in_gaps=[])
    assert rig.diagnostics() and "go missing" not in rig.log
    send(range(130, 300), in_gaps=["depth"])
    rig.wait_for_log("images go missing", "Images lost on the way")


@pytest.mark.slow
def test_every_blank_frame_gets_odometry(rig):
    rig.start()
    rig.play(walk()[:10])
    for capture, _ in walk()[10:40]:
        rig.send(covered(capture))
        rig.idle(1 / 30)
    rig.wait(lambda: len(rig.odometry) == 40, "odometry for every frame")
    assert all(map(is_lost, rig.odometry[10:]))


def test_the_update_rate_can_be_limited(rig):
    rig.start(max_update_rate=10)
    rig.calibrate(walk()[0][0])
    for index, (capture, _) in enumerate(walk()[:13]):
        (rig.send if index % 3 else rig.step)(capture)
    assert len(rig.odometry) == 5 and rig.diagnostics()["dropped_frames"] == "0"
    assert_close(pose_of(rig.odometry[-1]), base_motion(walk()[:13]))


def test_the_pose_can_be_set_by_a_topic(rig):
    def set_pose(frame, pose):
        message = PoseWithCovarianceStamped(header=header_at(0, frame))
        fill_motion(message.pose.pose.position, message.pose.pose.orientation, pose)
        rig.publish("/odometry_node/set_pose", message)

    rig.start()
    rig.play(walk()[:3])
    wanted = body_pose(x=4, y=-2, yaw=2)
    set_pose("odom", wanted)
    set_pose("odom", body_pose(x=np.nan))
    set_pose("map", body_pose(x=9))
    rig.wait_for_log("ignoring a pose in 'map'")
    rig.wait_for_log("must be finite")
    assert_close(pose_of(rig.play(walk()[3:8])[-1]), wanted @ base_motion(walk()[3:8]))


def test_two_cameras_give_one_odometry_and_a_state_each(rig):
    mounts = {
        "front": body_pose(x=0.1) @ rigid.BODY_FROM_OPTICAL,
        "side": body_pose(y=0.1, yaw=0.8) @ rigid.BODY_FROM_OPTICAL,
    }

    def base_at(time_s):
        return body_pose(x=0.3 * time_s, yaw=0.2 * time_s)

    def show(name, time_s, blind=False):
        capture = shoot(lambda _: base_at(time_s) @ mounts[name], 1)[0][0]
        rig.use_camera(name, name)
        if time_s < 0.03:
            rig.calibrate(capture)
        capture = replace(capture, stamp_s=1 + time_s)
        return rig.send(covered(capture)) if blind else rig.step(capture)

    rig.start(cameras=list(mounts))
    pictures = rig.listen("/side/debug_image", Image)
    for name, mount in mounts.items():
        rig.link("base_link", name, mount)
    assert rig.diagnostics()["camera side"] == "waiting"
    for index in range(16):
        show("front", index / 30, blind=index >= 10)
        answer = show("side", index / 30 + 0.015)

    assert (np.diff([stamp_seconds(item.header.stamp) for item in rig.odometry]) > 0).all()
    assert_close(pose_of(answer), base_at(0.515), 0.015, 0.5)
    values = rig.diagnostics()
    whole, front, side = rig.heard["/diagnostics"][-1].status
    assert [values[key] for key in ("state", "camera front", "camera side")] == [
        "tracking",
        "lost",
        "tracking",
    ]
    assert "camera front: lost" in whole.message and front.level == whole.level != side.level
    assert side.name.endswith("camera side") and pictures[-1].header.frame_id == "side"
    rig.wait(lambda: rig.diagnostics()["camera side"] == "silent", "a silent camera")
