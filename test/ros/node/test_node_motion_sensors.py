"""The node goes on by the wheels and the IMU, and says when it has nothing left to go by."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

from gdc_vo.geometry import rigid
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.ros.messages import fill_motion, fill_vector, header_at
from support.rig import EYE, is_lost, pose_of, twist_of
from support.robots import SLOPE
from support.scenes import assert_close, body_pose, shoot, walk

SPEED_M_PER_S, WHEELS = 0.3, "/wheel/odom"


def base_at(stamp_s):
    return body_pose(x=SPEED_M_PER_S * (stamp_s - 1))


def wheel_message(stamp_s):
    message = Odometry(header=header_at(stamp_s, "odom"), child_frame_id="base_link")
    fill_motion(message.pose.pose.position, message.pose.pose.orientation, base_at(stamp_s))
    return message


def stamps_of(messages):
    return np.array([stamp_seconds(message.header.stamp) for message in messages])


def start_driving(rig, **parameters):
    """Ten frames, with the wheels up to 1.3 s."""
    rig.start(wheel_topic=WHEELS, **parameters)
    rig.link("base_link", EYE, rigid.BODY_FROM_OPTICAL)
    shots = shoot(lambda time_s: base_at(1 + time_s) @ rigid.BODY_FROM_OPTICAL, 10)
    rig.calibrate(shots[0][0])
    for capture, _ in shots:
        rig.publish(WHEELS, wheel_message(capture.stamp_s - 1 / 60), 100)
        rig.publish(WHEELS, wheel_message(capture.stamp_s))
        rig.send(capture)
        wait_for_pose(rig, capture.stamp_s - 0.02)


def wait_for_pose(rig, stamp_s):
    rig.wait(lambda: stamps_of(rig.odometry[-1:]).sum() >= stamp_s, f"a pose at {stamp_s}")


def roll_on(rig, end_s, lag_s, change=lambda message: None):
    """Paced by the node's answers, so that a busy machine leaves no gaps."""
    for stamp_s in np.arange(1.32, end_s, 0.02):
        change(message := wheel_message(stamp_s))
        rig.publish(WHEELS, message)
        rig.idle(0.005)
        wait_for_pose(rig, stamp_s - lag_s)


def test_odometry_and_tf_go_on_while_the_camera_is_unplugged(rig):
    start_driving(rig)
    roll_on(rig, 4.3, lag_s=0.23)
    status = rig.heard["/diagnostics"][-1].status[0]
    links = rig.transforms("base_link")
    assert 0 < np.diff(stamps_of(links)).min() <= np.diff(stamps_of(links)).max() <= 0.25
    for answer, stamp_s in list(zip(rig.odometry, stamps_of(rig.odometry), strict=True))[10:]:
        assert twist_of(answer) == pytest.approx([SPEED_M_PER_S, 0, 0, 0, 0, 0], abs=0.05)
        assert_close(pose_of(answer), base_at(stamp_s), 0.05, 2)
    assert is_lost(rig.odometry[-1]) and rig.odometry[-1].twist.covariance[0] < 0.1
    assert "no sensor gives a pose" not in status.message

    def error():
        status = rig.heard["/diagnostics"][-1].status[0]
        return status.level == DiagnosticStatus.ERROR and status.message

    assert "nothing left to go by" in rig.wait(error, "an error, once the wheels stop too")


def test_a_simulator_that_pauses_is_no_error_until_its_time_goes_on(rig):
    def level_at(clock_s):
        rig.publish("/clock", Clock(clock=header_at(clock_s, "").stamp))
        rig.idle(0.3)
        rig.diagnostics()
        return rig.heard["/diagnostics"][-1].status[0].level

    rig.start(use_sim_time=True)
    rig.play(walk()[:3])
    rig.idle(1)
    assert level_at(1.2) != DiagnosticStatus.ERROR and level_at(3) == DiagnosticStatus.ERROR


def test_a_rate_gives_a_pose_at_the_newest_stamp(rig):
    start_driving(rig, publish_rate_hz=100)
    roll_on(rig, 1.6, lag_s=1e-5)
    assert np.diff(stamps_of(rig.odometry)).min() > 0
    assert_close(pose_of(rig.odometry[-1]), base_at(stamps_of(rig.odometry)[-1]), 0.01, 0.5)


def test_a_silent_wheel_topic_and_a_second_publisher_of_odom_are_named(rig):
    rig.node.create_publisher(Odometry, "/odom", 1)
    rig.start(wheel_topic=WHEELS)
    rig.wait_for_log("rig also publishes on /odom", "odom_topic")
    rig.wait_for_log("nothing on /wheel/odom", "exist: /odom")


def test_the_node_refuses_its_own_topic_as_the_wheels(rig):
    assert rig.start(wheel_topic="/odom").wait(20) == 2 and "odom_topic:=visual_odom" in rig.log


def test_a_gyro_and_an_accelerometer_on_two_topics_are_joined(rig):
    rig.start(remap=["imu:=/camera/imu"], wait_imu_to_init=True)
    rig.link("base_link", EYE, rigid.BODY_FROM_OPTICAL)
    for half in ("gyro", "accel"):
        rig.advertise(f"/camera/{half}/sample", Imu, 100)
    for stamp_s in np.arange(0.7, 1.1, 0.005):
        message = Imu(header=header_at(stamp_s, "base_link"))
        rig.publish("/camera/gyro/sample", message)
        fill_vector(message.linear_acceleration, SLOPE[:3, :3].T @ [0, 0, 9.81])
        rig.publish("/camera/accel/sample", message)
        rig.idle(0.002)
    rig.wait(lambda: int(rig.diagnostics()["imu_samples"]) >= 75, "joined samples")
    assert_close(
        pose_of(rig.play(shoot(lambda _: rigid.BODY_FROM_OPTICAL, 1))[0]), SLOPE, 1e-6, 0.2
    )
