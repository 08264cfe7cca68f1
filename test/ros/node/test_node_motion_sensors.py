"""The node goes on by the wheels and the IMU, and says when it has nothing left to go by."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

from gdc_vo.geometry import rigid
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.ros.messages import fill_motion, fill_vector, header_at
from support.rig import EYE, is_lost, pose_of, twist_of
from support.robots import SLOPE
from support.scenes import assert_close, body_pose, covered, shoot, walk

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


def new_maps(messages):
    """Where RTAB-Map's mapping node would start a new map, by odomUpdate in its CoreWrapper.cpp."""
    is_origin = [np.array_equal(pose_of(message), np.eye(4)) for message in messages]
    is_unknown = [min(m.pose.covariance[0], m.twist.covariance[0]) >= 9999 for m in messages]
    later = range(1, len(messages))
    return [i for i in later if not is_origin[i - 1] and (is_origin[i] or is_unknown[i])]


def test_rtabmap_starts_a_new_map_only_where_the_tie_between_poses_is_broken(rig):
    shots = [(covered(c) if i == 6 or i >= 20 else c, pose) for i, (c, pose) in enumerate(walk())]
    rig.start()
    rig.play(shots[:12])
    assert new_maps(rig.odometry) == [], "one black frame"

    message = PoseWithCovarianceStamped()
    fill_motion(message.pose.pose.position, message.pose.pose.orientation, body_pose(x=4))
    rig.publish("/odometry_node/set_pose", message)
    rig.call("resume_odom")  # It does nothing, but its answer comes after the pose is set.
    rig.play(shots[12:20])
    assert new_maps(rig.odometry) == [12], "set_pose"

    rig.play(shots[20:35])
    rig.play([(replace(c, stamp_s=c.stamp_s + 5), None) for c, _ in walk()[50:55]])
    _, after_blindness = new_maps(rig.odometry)
    assert after_blindness >= 35, "once, when it sees again and does not know where it is"


def test_a_blind_camera_on_wheels_is_no_error_and_starts_no_new_map(rig):
    start_driving(rig)
    for index in range(10, 40):
        rig.publish(WHEELS, wheel_message(1 + index / 30))
        answer = rig.step(replace(covered(walk()[0][0]), stamp_s=1 + index / 30))
    assert is_lost(answer) and new_maps(rig.odometry) == []
    assert twist_of(answer)[0] == pytest.approx(SPEED_M_PER_S, abs=0.05)
    reports = [report.status[0].message for report in rig.heard["/diagnostics"]]
    assert not any("the position is held" in text for text in reports)


def test_faults_on_the_wheels_topic_are_named_and_do_not_reach_odom(rig):
    def damage(message):
        pose, stamp_s = message.pose.pose, stamp_seconds(message.header.stamp)
        if 1.4 < stamp_s < 1.43:
            pose.position.x = float("nan")
        elif 1.5 < stamp_s < 1.53:
            pose.orientation.w = 0.0
        elif stamp_s > 1.7:  # Its driver has restarted.
            pose.position.x -= 20.0

    start_driving(rig)
    roll_on(rig, 2.3, lag_s=0.3, change=damage)
    for answer, stamp_s in zip(rig.odometry, stamps_of(rig.odometry), strict=True):
        assert_close(pose_of(answer), base_at(stamp_s), 0.03, 1)
    for word in ("NaN", "jumped"):
        rig.wait_for_log("wheel", word)
        rig.wait(lambda word=word: word in str(rig.heard["/diagnostics"]), f"{word} in a report")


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
