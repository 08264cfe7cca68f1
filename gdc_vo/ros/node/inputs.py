"""The node's subscriptions, and warnings about those that stay silent."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu

from gdc_vo.messages import types
from gdc_vo.messages.captures import Received
from gdc_vo.messages.imu import ImuSamples, imu_samples
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.listener import Listener
from gdc_vo.ros.node.pairs import Pair, Pairs

SILENCE_S = 5.0
_IMAGE_QUEUE = 10
_MAX_WAITING_IMU = 2000
_IMAGE_TYPES = {"sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"}


class Inputs:
    """Receives the images, their CameraInfo and the IMU, for the tracking thread to take."""

    def __init__(self, node: Node, settings: NodeSettings, health: Health) -> None:
        self.pairs = Pairs(node, health, settings.approx_sync_max_interval)
        self.infos: dict[str, types.CameraInfo] = {}
        self._imu_messages: deque[types.Imu] = deque(maxlen=_MAX_WAITING_IMU)
        self._node, self._settings, self._health = node, settings, health

        resolve = node.resolve_topic_name
        self.images = {
            "colour": self._images(
                "colour", resolve("rgb/image"), settings.rgb_transport, "compressed"
            ),
            "depth": self._images(
                "depth", resolve("depth/image"), settings.depth_transport, "compressedDepth"
            ),
        }
        beside_depth = resolve("depth/image").removesuffix("/compressedDepth").rpartition("/")[0]
        self._colour_info = self._info("colour", [resolve("rgb/camera_info")])
        depth_info = self._info(
            "depth", [resolve("depth/camera_info"), f"{beside_depth}/camera_info"]
        )
        self._listeners = [*self.images.values(), self._colour_info, depth_info]
        if settings.use_imu:
            self._listeners.append(
                Listener(node, {resolve("imu"): Imu}, self._imu_messages.append, 200)
            )

    def received(self, pair: Pair) -> tuple[Received, Received]:
        """The colour and the depth, each with its topic and its latest CameraInfo."""
        return (
            Received(pair.colour, self.images["colour"].topic, self.infos.get("colour")),
            Received(pair.depth, self.images["depth"].topic, self.infos.get("depth")),
        )

    def take_imu(self) -> ImuSamples:
        """What has come since the last call. The receiving thread may add meanwhile."""
        return imu_samples([self._imu_messages.popleft() for _ in range(len(self._imu_messages))])

    def follow_publishers(self) -> None:
        for listener in self._listeners:
            listener.follow()

    def warn_of_silence(self) -> None:
        now_s = time.monotonic()
        needed = list(self.images.values())
        if "colour" not in self.infos and not self._settings.given_camera():
            needed.append(self._colour_info)
        if silent := [item.topic for item in needed if now_s - item.heard_at_s >= SILENCE_S]:
            self._health.warn(
                "silence",
                f"nothing on {', '.join(silent)} for {SILENCE_S:g} s. Start the driver, or remap "
                "to the right topics. Image topics that exist: "
                f"{', '.join(self._image_topics()) or 'none'}",
            )
        elif (
            min(item.heard_at_s for item in self.images.values()) - self.pairs.paired_at_s
            > SILENCE_S / 2
        ):
            self._health.warn(
                "unpaired",
                "colour and depth arrive, but their stamps do not match; turn on the driver's "
                "synchronisation (enable_sync on a RealSense), or raise approx_sync_max_interval",
            )

    def _images(self, stream: str, topic: str, transport: str, usual_compression: str) -> Listener:
        choices: dict[str, type] = {topic: Image}
        if topic.endswith(("/compressed", "/compressedDepth")):
            choices = {topic: CompressedImage}
        elif transport == "auto":
            choices[f"{topic}/{usual_compression}"] = CompressedImage
        elif transport != "raw":
            choices = {f"{topic}/{transport}": CompressedImage}
        return Listener(self._node, choices, partial(self.pairs.add, stream), _IMAGE_QUEUE)

    def _info(self, stream: str, topics: list[str]) -> Listener:
        keep: Callable[[types.CameraInfo], None] = partial(self.infos.__setitem__, stream)
        return Listener(self._node, dict.fromkeys(topics, CameraInfo), keep, 1, latched=True)

    def _image_topics(self) -> list[str]:
        return sorted(
            topic
            for topic, kinds in self._node.get_topic_names_and_types()
            if _IMAGE_TYPES.intersection(kinds)
            and not topic.endswith("/debug_image")
            and self._node.count_publishers(topic)
        )
