"""Publishes a running simulation on ROS topics with its own clock, and takes cmd_vel."""

import importlib
import math
import time
from collections.abc import Callable
from typing import Any

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from gazebo.bridge import Bridge
from gazebo.manoeuvres import TICK_S, Command
from gazebo.scoring import Log
from gazebo.simulation import GazeboError, Simulation
from gdc_vo.recordings.bags.storage import ros2_types

_START_PATIENCE_S, _FRAME_PATIENCE_S = 120, 2
NEVER_S = (math.inf, math.inf)


class Rig:
    """The clock waits for the answer to each frame, so a slow machine does no harm."""

    def __init__(
        self, simulation: Simulation, wheels_on_tf: bool, odom_topic: str = "/odom"
    ) -> None:
        self.simulation, self.node, self.log = simulation, Node("gazebo"), Log()
        self.cmd_vel = Command()
        """The latest one. As in Gazebo, it never times out."""
        self.unplugged_s = NEVER_S
        """The cameras send nothing between these two times."""
        self._bridge = Bridge(simulation.world, compressed=False)
        self._wheels_on_tf = wheels_on_tf
        self._next_tick_s = 0.0
        self._publishers: dict[str, Any] = {}
        self._cameras = tuple(f"/{camera.name}/" for camera in simulation.world.robot.cameras)
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publishers["/tf_static"] = self.node.create_publisher(
            TFMessage, "/tf_static", latched
        )
        self._publish("/tf_static", self._bridge.mounts())
        self.node.create_subscription(Twist, "/cmd_vel", self._steer, 1)
        self.node.create_subscription(Odometry, odom_topic, self.log.add_odom, 500)
        self.node.create_subscription(TFMessage, "/tf", self.log.add_tf, 500)

    def tick(self, command: Command) -> None:
        readings = self.simulation.tick(command)
        clock = Clock()
        clock.clock.sec, clock.clock.nanosec = divmod(self.simulation.time_ns, 10**9)
        self._clock.publish(clock)
        self.log.add_truth(self.simulation.time_s, self.simulation.truth)
        due_s = -math.inf
        for reading in readings:
            stamp_s, unplugged_s = reading.stamp_ns / 1e9, self.unplugged_s
            if (
                reading.topic.startswith(self._cameras)
                and unplugged_s[0] <= stamp_s < unplugged_s[1]
            ):
                continue
            for topic, message in self._bridge.messages(reading):
                if topic == "/wheel_odom":
                    self.log.add_wheels(message)
                if topic != "/tf" or self._wheels_on_tf:
                    self._publish(topic, message)
            # Gazebo sends the colour after the depth.
            if self._cameras and reading.topic == self._cameras[0] + "image":
                due_s = stamp_s - 1e-6
        if self.log.newest_odom_s > 0:  # A node that is still starting answers nothing.
            self.spin_until(lambda: self.log.newest_odom_s >= due_s, _FRAME_PATIENCE_S)
        # Never faster than real time, since Nav2's controller loops on the wall's clock.
        self.spin_until(lambda: False, self._next_tick_s - time.monotonic())
        self._next_tick_s = time.monotonic() + TICK_S

    def stand_until(self, done: Callable[[], bool], what: str) -> None:
        deadline_s = time.monotonic() + _START_PATIENCE_S
        while not done():
            if time.monotonic() > deadline_s:
                raise GazeboError(f"waited {_START_PATIENCE_S} s in vain for {what}")
            self.tick(Command())

    def spin_until(self, done: Callable[[], bool], patience_s: float) -> None:
        deadline_s = time.monotonic() + patience_s
        for _ in range(8):  # Each call takes only one message.
            rclpy.spin_once(self.node, timeout_sec=0)
        while not done() and (left_s := deadline_s - time.monotonic()) > 0:
            rclpy.spin_once(self.node, timeout_sec=left_s)

    def _publish(self, topic: str, message: Any) -> None:
        type_name = message.__msgtype__
        if topic not in self._publishers:
            package, _, name = type_name.split("/")
            message_type = getattr(importlib.import_module(f"{package}.msg"), name)
            depth = 5 if topic.startswith(self._cameras) else 200
            self._publishers[topic] = self.node.create_publisher(message_type, topic, depth)
        self._publishers[topic].publish(bytes(ros2_types().serialize_cdr(message, type_name)))

    def _steer(self, twist: Twist) -> None:
        if math.isfinite(twist.linear.x + twist.angular.z):
            self.cmd_vel = Command(twist.linear.x, twist.angular.z)
        else:
            self.cmd_vel = Command()
            self.node.get_logger().warning("cmd_vel is not finite, so the robot stops", once=True)
