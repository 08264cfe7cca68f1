"""The node's cameras and its IMU, and warnings about those that stay silent."""

from rclpy.node import Node
from sensor_msgs.msg import Imu

from gdc_vo.errors import InputError
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.receiving.backlog import Backlog, Pair
from gdc_vo.ros.node.receiving.cameras import CameraInput, SeparateTopics
from gdc_vo.ros.node.receiving.clock import LazyClock
from gdc_vo.ros.node.receiving.listener import Listener
from gdc_vo.ros.node.receiving.pairs import Pairs
from gdc_vo.ros.node.receiving.polling import wait_for_any
from gdc_vo.ros.node.receiving.rgbd import RgbdTopic
from gdc_vo.ros.node.receiving.views import read_imu

SILENCE_S = 5.0
# The samples wait in the middleware. This is 2.5 s of the fastest IMU, an Azure Kinect's.
_IMU_QUEUE = 4000
_IMAGE_TYPES = {
    "sensor_msgs/msg/Image",
    "sensor_msgs/msg/CompressedImage",
    "rtabmap_msgs/msg/RGBDImage",
}


class Inputs:
    """Receives the cameras' images and the IMU's samples, for the tracking thread to take."""

    def __init__(self, node: Node, settings: NodeSettings, health: Health) -> None:
        self._node, self._health = node, health
        self.clock, self.backlog = LazyClock(node), Backlog(self._count_overtaken)
        self.cameras = {name: self._camera(name, settings) for name in settings.camera_names}
        resolve = node.resolve_topic_name
        self._imu = Listener(node, {resolve("imu"): Imu}, _IMU_QUEUE) if settings.use_imu else None

    def receive_images(self, timeout_s: float) -> None:
        """Waits for any camera's images, and puts the pairs that they make on the backlog."""
        inboxes = [item.inbox for camera in self.cameras.values() for item in camera.images]
        wait_for_any(self._node, inboxes, timeout_s)
        for name, camera in self.cameras.items():
            try:
                camera.receive()
            except InputError as error:
                self._health.count_unusable(name, error)

    def take_imu(self) -> ImuSamples | None:
        """What has come since the last call, if anything."""
        messages = self._imu.take()[0] if self._imu else []
        self._health.imu_samples += len(messages)
        return read_imu(messages) if messages else None

    def follow_publishers(self) -> None:
        self.clock.follow()
        for camera in self.cameras.values():
            camera.follow_publishers()
        if self._imu:
            self._imu.follow()

    def warn_of_silence(self) -> None:
        for name, camera in self.cameras.items():
            if silent := camera.silent_topics(SILENCE_S):
                text = (
                    f"nothing on {', '.join(silent)} for {SILENCE_S:g} s. Start the driver, or "
                    "remap to the right topics. Image topics that exist: "
                    f"{', '.join(self._image_topics()) or 'none'}"
                )
                self._health.warn("silence", text, name)
            elif camera.pairs.fails_to_pair():
                text = (
                    "colour and depth arrive, but their stamps do not match; turn on the driver's "
                    "synchronisation (enable_sync on a RealSense), or raise "
                    "approx_sync_max_interval"
                )
                self._health.warn("unpaired", text, name)

    def _camera(self, name: str, settings: NodeSettings) -> CameraInput:
        slop_s = settings.approx_sync_max_interval
        pairs = Pairs(name, self.backlog, self._health, slop_s, self.clock.now)
        if settings.subscribe_rgbd:
            return RgbdTopic(self._node, name, pairs)
        return SeparateTopics(self._node, name, settings, pairs)

    def _count_overtaken(self, pair: Pair) -> None:
        self._health.counts[pair.camera]["overtaken"] += 1

    def _image_topics(self) -> list[str]:
        return sorted(
            topic
            for topic, kinds in self._node.get_topic_names_and_types()
            if _IMAGE_TYPES.intersection(kinds)
            and not topic.endswith("/debug_image")
            and self._node.count_publishers(topic)
        )
