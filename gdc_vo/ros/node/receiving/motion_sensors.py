"""The node's IMU and its wheel odometry."""

import time

from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from sensor_msgs.msg import Imu

from gdc_vo.errors import InputError
from gdc_vo.messages.imu import ImuJoiner, ImuSamples, accelerometer_topic, read_imu
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.messages.wheels import WheelSamples, read_wheels
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.node.receiving.cdr import in_usual_form
from gdc_vo.ros.node.receiving.listener import Listener

# The samples wait in the middleware. This is 2.5 s of the fastest IMU, an Azure Kinect's.
_QUEUE = 4000


class ImuInput:
    """Takes whole samples from `imu`, or else joins a gyro's topic with an accelerometer's."""

    def __init__(self, node: Node, transforms: TransformLookup) -> None:
        self._node, self._joiner = node, ImuJoiner(transforms)
        imu = node.resolve_topic_name("imu")
        # A RealSense has both halves beside its `imu`, and an Orbbec beside `gyro_accel`.
        beside = f"{imu.removesuffix('/sample').rpartition('/')[0]}/gyro/sample"
        self._other_half = {
            imu: accelerometer_topic(imu),
            beside: accelerometer_topic(beside),
            node.resolve_topic_name("gyro/sample"): node.resolve_topic_name("accel/sample"),
        }
        self._gyro = Listener(node, dict.fromkeys(self._other_half, Imu), _QUEUE)
        self._accelerometer: Listener | None = None
        self.follow()

    def take(self) -> ImuSamples:
        """What has come since the last call."""
        samples, accelerometer = read_imu(_take(self._gyro)), self._accelerometer
        if accelerometer and accelerometer.topic == self._other_half[self._gyro.topic]:
            return self._joiner.join(samples, read_imu(_take(accelerometer)))
        return samples

    def follow(self) -> None:
        self._gyro.follow()
        topic = self._other_half[self._gyro.topic]
        if self._accelerometer:
            self._accelerometer.follow()
        elif topic and self._node.count_publishers(topic):
            self._accelerometer = Listener(self._node, {topic: Imu}, _QUEUE)


class WheelInput:
    """Takes wheel or leg odometry from `wheel_topic`."""

    def __init__(self, node: Node, settings: NodeSettings) -> None:
        topic = node.resolve_topic_name(settings.wheel_topic)
        if topic == node.resolve_topic_name(settings.odom_topic):
            raise InputError(
                f"wheel_topic is {topic}, where this node publishes. Move the wheels' topic, or "
                "move ours with odom_topic:=visual_odom"
            )
        self.topic = topic
        self._listener = Listener(node, {topic: OdometryMessage}, _QUEUE)

    def take(self) -> list[WheelSamples]:
        return read_wheels(_take(self._listener))

    def follow(self) -> None:
        self._listener.follow()

    def is_silent(self, silence_s: float) -> bool:
        return time.monotonic() - self._listener.heard_at_s >= silence_s


def _take(listener: Listener) -> list[bytes]:
    messages, kind = listener.take()
    return [in_usual_form(message, kind) for message in messages]
