"""The node's cameras, IMU and wheels, and warnings about those that stay silent."""

from rclpy.node import Node

from gdc_vo.errors import InputError
from gdc_vo.messages.imu import NO_IMU_SAMPLES, ImuSamples
from gdc_vo.messages.pairing import CLOCK_STEP_S
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.messages.wheels import WheelSamples
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.receiving.backlog import Backlog, Pair
from gdc_vo.ros.node.receiving.cameras import CameraInput, SeparateTopics
from gdc_vo.ros.node.receiving.clock import LazyClock
from gdc_vo.ros.node.receiving.motion_sensors import ImuInput, WheelInput
from gdc_vo.ros.node.receiving.pairs import Pairs
from gdc_vo.ros.node.receiving.polling import wait_for_any
from gdc_vo.ros.node.receiving.rgbd import RgbdTopic

SILENCE_S = 5.0
_IMAGE_TYPES = {
    "sensor_msgs/msg/Image",
    "sensor_msgs/msg/CompressedImage",
    "rtabmap_msgs/msg/RGBDImage",
}


class Inputs:
    """Receives the images and the other sensors' samples, for the tracking thread to take."""

    def __init__(
        self, node: Node, settings: NodeSettings, health: Health, transforms: TransformLookup
    ) -> None:
        self._node, self._health = node, health
        self.clock, self.backlog = LazyClock(node), Backlog(self._count_overtaken)
        self.cameras = {name: self._camera(name, settings) for name in settings.camera_names}
        self._imu = ImuInput(node, transforms) if settings.use_imu else None
        self._wheels = WheelInput(node, settings) if settings.wheel_topic else None

    def receive_images(self, timeout_s: float) -> None:
        """Waits for any camera's images, and puts the pairs that they make on the backlog."""
        images = [item for camera in self.cameras.values() for item in camera.images]
        wait_for_any(self._node, [item.inbox.subscription for item in images], timeout_s)
        for name, camera in self.cameras.items():
            try:
                camera.receive()
            except InputError as error:
                self._health.count_unusable(name, error)

    def take_imu(self) -> ImuSamples:
        """What has come since the last call."""
        samples = self._imu.take() if self._imu else NO_IMU_SAMPLES
        self._health.imu_samples += len(samples.stamps_s)
        return samples

    def take_wheels(self) -> list[WheelSamples]:
        batches = self._wheels.take() if self._wheels else []
        self._health.wheel_samples += sum(len(batch.stamps_s) for batch in batches)
        return batches

    def follow_publishers(self) -> None:
        self.clock.follow()
        for camera in self.cameras.values():
            camera.follow_publishers()
        for sensor in (self._imu, self._wheels):
            if sensor:
                sensor.follow()

    def warn_of_silence(self) -> None:
        for name, camera in self.cameras.items():
            if silent := camera.silent_topics(SILENCE_S):
                text = (
                    f"nothing on {', '.join(silent)} for {SILENCE_S:g} s. Start the driver, or "
                    "remap to the right topics. Image topics that exist: "
                    f"{', '.join(self._published(_IMAGE_TYPES)) or 'none'}"
                )
                self._health.warn("silence", text, name)
            elif camera.pairs.fails_to_pair():
                self._health.warn("unpaired", _unpaired(camera.pairs.depth_behind_s), name)
        if self._wheels and self._wheels.is_silent(SILENCE_S):
            text = (
                f"nothing on {self._wheels.topic} for {SILENCE_S:g} s, so the wheels are not used. "
                "Start their driver, or correct wheel_topic. Odometry topics that exist: "
                f"{', '.join(self._published({'nav_msgs/msg/Odometry'})) or 'none'}"
            )
            self._health.warn("wheel silence", text)

    def _camera(self, name: str, settings: NodeSettings) -> CameraInput:
        slop_s = settings.approx_sync_max_interval
        pairs = Pairs(name, self.backlog, self._health, slop_s, self.clock.now)
        if settings.subscribe_rgbd:
            return RgbdTopic(self._node, name, pairs)
        return SeparateTopics(self._node, name, settings, pairs)

    def _count_overtaken(self, pair: Pair) -> None:
        self._health.counts[pair.camera]["overtaken"] += 1

    def _published(self, wanted: set[str]) -> list[str]:
        """The topics of these types that others publish on."""
        node = self._node
        own = node.get_publisher_names_and_types_by_node(node.get_name(), node.get_namespace())
        return sorted(
            topic
            for topic, kinds in node.get_topic_names_and_types()
            if wanted.intersection(kinds) and node.count_publishers(topic) > (topic in dict(own))
        )


def _unpaired(depth_behind_s: float) -> str:
    if abs(depth_behind_s) < CLOCK_STEP_S:
        return (
            "colour and depth arrive, but their stamps do not match; turn on the driver's "
            "synchronisation (enable_sync on a RealSense), or raise approx_sync_max_interval"
        )
    late, other = ("depth", "colour") if depth_behind_s > 0 else ("colour", "depth")
    return (
        f"colour and depth arrive, but the {late}'s newest stamp is {abs(depth_behind_s):.1f} s "
        f"behind the {other}'s; stamp both by one clock, or shorten the {late}'s delay"
    )
