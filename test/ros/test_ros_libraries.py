"""The behaviour that we rely on. It must hold for the stand-ins and for the originals alike."""

from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

import message_filters
import tf2_ros
from rclpy.time import Time

from gdc_vo.ros.messages import header_at, transform_message
from support.scenes import body_pose


def pairs_of(arrivals, queue_size=3, slop_s=0.5):
    inlets, pairs = [message_filters.SimpleFilter() for _ in range(2)], []
    synchroniser = message_filters.ApproximateTimeSynchronizer(inlets, queue_size, slop_s)
    synchroniser.registerCallback(lambda *pair: pairs.append(tuple(message.at for message in pair)))
    for side, at in arrivals:
        inlets[side].signalMessage(SimpleNamespace(header=header_at(at, ""), at=at))
    return pairs


def test_the_first_pair_within_the_slop_wins():
    assert pairs_of([(0, 1.0), (1, 1.4), (1, 1.0)]) == [(1.0, 1.4)]
    assert pairs_of([(1, 1.4), (1, 1.1), (0, 1.0)]) == [(1.0, 1.1)]
    assert pairs_of([(0, 1.0), (1, 1.5)]) == []


def test_old_stamps_block_a_full_queue_after_the_clock_steps_back():
    assert pairs_of([(0, 10), (0, 11), (0, 12), (0, 1), (1, 1), (1, 2), (0, 2)]) == []


def test_look_ups():
    buffer = tf2_ros.Buffer()
    buffer.set_transform_static(transform_message(header_at(0, "b"), "c", body_pose(y=1)), "")
    for at in (20, 22):
        buffer.set_transform(transform_message(header_at(at, "/a"), "b", body_pose(x=at)), "")

    def position(target, source, at):
        found = buffer.lookup_transform(target, source, Time(seconds=at)).transform.translation
        return np.round([found.x, found.y], 6).tolist()

    assert position("a", "c", 21) == [21, 1]
    assert position("c", "a", 0) == [-22, -1]
    for arguments in (("a", "c", 23), ("a", "c", 19), ("a", "z", 0), ("/a", "c", 0), ("a", "", 0)):
        with pytest.raises(tf2_ros.TransformException):
            position(*arguments)
    buffer.set_transform(transform_message(header_at(5, "a"), "b", body_pose()), "")
    with pytest.raises(tf2_ros.TransformException):
        position("a", "b", 5)
    buffer.clear()
    assert position("b", "c", 0) == [0, 1]
    with pytest.raises(tf2_ros.TransformException):
        position("a", "b", 0)
