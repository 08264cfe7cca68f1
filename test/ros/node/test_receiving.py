"""Reading serialised messages, against rclpy's own serialiser, and the rules of the backlog."""

import struct
from array import array

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import CompressedImage, Image, Imu
from tf2_msgs.msg import TFMessage

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.messages.images import decode_depth
from gdc_vo.messages.imu import read_imu
from gdc_vo.messages.wheels import read_wheels
from gdc_vo.ros.messages import (
    fill_motion,
    fill_vector,
    header_at,
    image_message,
    transform_message,
)
from gdc_vo.ros.node.receiving.backlog import Backlog, Pair
from gdc_vo.ros.node.receiving.links import LinkFilter
from gdc_vo.ros.node.receiving.views import view_image
from support.scenes import body_pose

NAMES = ["", "a", "ab", "abc", "/abcd", "kamera_läge", "a_rather_long_frame"]


@pytest.mark.parametrize("frame", NAMES)
def test_an_image_is_read_where_it_lies(frame):
    depth_m = np.random.default_rng(0).random((40, 50), np.float32)
    message = image_message(header_at(1.7e9 + 0.25, frame), depth_m)
    serialised = serialize_message(message)
    view = view_image(serialised, Image)
    assert view.header == message.header and np.array_equal(decode_depth(view), depth_m)
    assert np.shares_memory(decode_depth(view), np.frombuffer(serialised, np.uint8))

    message = CompressedImage(header=message.header, format=frame, data=array("B", b"12345"))
    view = view_image(serialize_message(message), CompressedImage)
    assert (view.header, view.format, bytes(view.data)) == (message.header, frame, b"12345")


def test_an_image_from_a_big_endian_machine():
    fields = (7, 8, 4, b"eye", 1, 2, 6, b"mono8", 0, 2, 2, b"\x05\x06")
    view = view_image(struct.pack(">4xiII4sIII6sBxII2s", *fields), Image)
    assert (view.header.stamp.sec, view.header.frame_id, view.width) == (7, "eye", 2)
    assert bytes(view.data) == b"\x05\x06"


def test_a_message_that_is_cut_short_is_refused():
    serialised = serialize_message(image_message(header_at(1, "eye"), np.zeros((40, 50), np.uint8)))
    with pytest.raises(InputError, match="cut short"):
        view_image(serialised[:-100], Image)


def test_imu_samples_are_those_of_the_messages():
    frames = np.repeat(NAMES, 3).tolist()
    readings, messages = np.random.default_rng(0).normal(size=(2, len(frames), 3)), []
    stamps_s = 1.7e9 + np.arange(len(frames)) / 1000
    for frame, stamp_s, gyro, force in zip(frames, stamps_s, *readings, strict=True):
        message = Imu(header=header_at(stamp_s, frame))
        fill_vector(message.angular_velocity, gyro)
        fill_vector(message.linear_acceleration, force)
        messages += [serialize_message(message), serialize_message(message)[:100]]
    read = read_imu(messages)
    assert read.frame_id == NAMES[-1] and np.array_equal(read[2:], readings)
    assert read.stamps_s == pytest.approx(stamps_s, rel=0, abs=1e-6)


def test_wheel_poses_come_in_one_batch_for_each_pair_of_frames():
    pairs, pose, messages = [(a, b) for a in NAMES for b in ("x", "y")], body_pose(1, 2, yaw=3), []
    for parent, child in pairs:
        for stamp_s in (1.5, 2.5):
            message = Odometry(header=header_at(stamp_s, parent), child_frame_id=child)
            fill_motion(message.pose.pose.position, message.pose.pose.orientation, pose)
            messages.append(serialize_message(message))
    for batch, (parent, child) in zip(read_wheels(messages), pairs, strict=True):
        assert batch[:2] == (parent.lstrip("/"), child) and batch.stamps_s.tolist() == [1.5, 2.5]
        assert (batch.positions_m == [1, 2, 0]).all()
        assert (batch.quaternions_xyzw == rigid.to_quaternion(pose)).all()


def links(stamp_s, *edges):
    return [
        transform_message(header_at(stamp_s, parent), child, body_pose(x=stamp_s, yaw=len(child)))
        for parent, child in edges
    ]


def on_tf(transforms):
    return serialize_message(TFMessage(transforms=transforms))


def test_only_the_links_between_the_frames_asked_for_are_passed_on():
    edges = [("map", "base"), ("base", "arm"), ("base", "pan"), ("arm", "hand"), ("pan", "tilt")]
    tree = LinkFilter()
    assert tree.moving(on_tf(links(1, *edges))) == tree.moving(on_tf([])) == []
    assert tree.ask("base", "eye") != links(1, edges[2], edges[4])
    tree.moving(on_tf(links(2, *edges)))

    static, past = tree.static(on_tf(links(0, ("tilt", "eye"))))
    assert static == links(0, ("tilt", "eye"))
    assert past == links(1, edges[2], edges[4]) + links(2, edges[2], edges[4])
    assert tree.moving(on_tf(links(3, *edges))) == links(3, edges[0], edges[2], edges[4])


def test_messages_of_one_length_are_told_apart_by_their_names():
    tree = LinkFilter()
    for frame in NAMES[1:4] + NAMES[5:]:
        tree.ask("base", frame)
        for stamp_s in (1, 2):
            wanted = links(stamp_s, ("base", frame))
            other = links(stamp_s, ("base", "x" + frame[1:]))
            assert tree.moving(on_tf(wanted)) == wanted and tree.moving(on_tf(other)) == []


def test_a_frame_may_get_another_parent_and_the_tree_may_have_a_loop():
    tree = LinkFilter()
    tree.moving(on_tf(links(1, ("base", "eye"), ("base", "mast"), ("p", "q"), ("q", "p"))))
    assert tree.ask("base", "eye") == links(1, ("base", "eye"))
    moved = tree.moving(on_tf(links(2, ("/mast", "/eye"))))
    assert [link.child_frame_id for link in moved] == ["mast", "eye"]
    assert len(tree.ask("base", "p")) == 2


def taken_in_turn(costs_s, cameras=("",)):
    """The frames that a tracker with these costs gets, of cameras at 30 Hz."""
    now_s, taken, dropped = 0.0, [], []
    backlog = Backlog(dropped.append, lambda: now_s)
    coming = [Pair(name, at, None, at / 30) for at in range(len(costs_s)) for name in cameras]
    while True:
        while coming and coming[0].arrived_s <= now_s:
            backlog.put(coming.pop(0))
        if pair := backlog.take(0):
            taken.append((pair, now_s - pair.arrived_s))
            now_s += costs_s[pair.colour]
        elif coming:
            now_s = coming[0].arrived_s
        else:
            assert len(taken) + len(dropped) == len(costs_s) * len(cameras)
            return taken


def test_a_second_of_slow_frames_loses_none():
    assert len(taken_in_turn([0.007] * 30 + [0.15] + [0.036] * 30 + [0.007] * 30)) == 91


@pytest.mark.parametrize("cost_s", [0.035, 0.1, 0.5])
def test_under_overload_each_camera_gives_its_newest_frame(cost_s):
    late = taken_in_turn([cost_s] * 300, ("front", "rear"))[-14:-2]
    assert max(waited_s for _, waited_s in late) <= 1 / 30
    assert sum(pair.camera == "front" for pair, _ in late) == 6
