"""Simulated time is read only when it is asked for."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from gdc_vo.ros.messages import header_at
from gdc_vo.ros.node.receiving.clock import LazyClock


def test_an_unread_tick_does_not_make_the_executor_spin(rig):
    context, simulated = rig.node.context, [Parameter("use_sim_time", value=True)]
    node = Node("sleeper", context=context, parameter_overrides=simulated)
    clock, ticks = LazyClock(node), rig.node.create_publisher(Clock, "/clock", 1)

    def is_heard():
        ticks.publish(Clock(clock=header_at(7.0, "").stamp))
        return clock.now().sec == 7

    rig.wait(is_heard, "a tick")
    ticks.publish(Clock(clock=header_at(8.0, "").stamp))
    executor, wakings = SingleThreadedExecutor(context=context), []
    executor.add_node(node)
    executor.get_nodes = lambda: wakings.append(1) or [node]
    for _ in range(3):
        executor.spin_once(timeout_sec=0.1)
    assert 0 < len(wakings) < 20 and clock.now().sec == 8
    executor.shutdown()
    node.destroy_node()
