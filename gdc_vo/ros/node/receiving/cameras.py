"""One camera's subscriptions."""

import threading
import time
from abc import ABC, abstractmethod

from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from gdc_vo.messages import types
from gdc_vo.messages.captures import Received
from gdc_vo.messages.cdr import START
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.node.receiving.backlog import Pair
from gdc_vo.ros.node.receiving.listener import Listener
from gdc_vo.ros.node.receiving.pairs import STREAMS, Pairs
from gdc_vo.ros.node.receiving.views import view_image

IMAGE_QUEUE = 10
_AFTER_STAMP = START + 8


def camera_topic(camera: str, topic: str) -> str:
    return f"{camera}/{topic}" if camera else topic


class CameraInput(ABC):
    """Receives a camera's images and its calibration."""

    pairs: Pairs
    images: list[Listener]

    @abstractmethod
    def receive(self) -> None:
        """Passes the images that have come on to `pairs`."""

    @abstractmethod
    def received(self, pair: Pair) -> tuple[Received, Received]:
        """The colour and the depth, each with its topic and its latest CameraInfo."""

    def follow_publishers(self) -> None:
        for listener in self.images:
            listener.follow()

    def silent_topics(self, silence_s: float) -> list[str]:
        now_s = time.monotonic()
        return [item.topic for item in self._needed() if now_s - item.heard_at_s >= silence_s]

    def _needed(self) -> list[Listener]:
        return self.images


class _LatestInfo:
    """A stream's CameraInfo. It comes with every image, and is deserialised when it changes."""

    def __init__(self, node: Node, topics: list[str]) -> None:
        self.listener = Listener(node, dict.fromkeys(topics, CameraInfo), 1, latched=True)
        self._content = b""
        self._info: types.CameraInfo | None = None
        self._lock = threading.Lock()

    def get(self) -> types.CameraInfo | None:
        with self._lock:
            for message in self.listener.take()[0]:
                if message[_AFTER_STAMP:] != self._content:
                    self._info = deserialize_message(message, CameraInfo)
                    self._content = message[_AFTER_STAMP:]
            return self._info


class SeparateTopics(CameraInput):
    """A camera as drivers publish it: colour, depth and CameraInfo each have a topic."""

    def __init__(self, node: Node, camera: str, settings: NodeSettings, pairs: Pairs) -> None:
        def resolve(topic: str) -> str:
            return str(node.resolve_topic_name(camera_topic(camera, topic)))

        self.pairs, self._needs_info = pairs, not settings.given_camera()
        colour = _choices(resolve("rgb/image"), settings.rgb_transport, "compressed")
        depth = _choices(resolve("depth/image"), settings.depth_transport, "compressedDepth")
        self.images = [Listener(node, choices, IMAGE_QUEUE) for choices in (colour, depth)]
        beside_depth = resolve("depth/image").removesuffix("/compressedDepth").rpartition("/")[0]
        self._infos = (
            _LatestInfo(node, [resolve("rgb/camera_info")]),
            _LatestInfo(node, [resolve("depth/camera_info"), f"{beside_depth}/camera_info"]),
        )

    def receive(self) -> None:
        for stream, listener in zip(STREAMS, self.images, strict=True):
            messages, kind = listener.take()
            for message in messages:
                self.pairs.add(stream, view_image(message, kind))

    def received(self, pair: Pair) -> tuple[Received, Received]:
        return (
            Received(pair.colour, self.images[0].topic, self._infos[0].get()),
            Received(pair.depth, self.images[1].topic, self._infos[1].get()),
        )

    def follow_publishers(self) -> None:
        super().follow_publishers()
        for info in self._infos:
            info.listener.follow()

    def _needed(self) -> list[Listener]:
        lacks_info = self._needs_info and self._infos[0].get() is None
        return [*self.images, self._infos[0].listener] if lacks_info else self.images


def _choices(topic: str, transport: str, usual_compression: str) -> dict[str, type]:
    if topic.endswith(("/compressed", "/compressedDepth")):
        return {topic: CompressedImage}
    if transport == "auto":
        return {topic: Image, f"{topic}/{usual_compression}": CompressedImage}
    return {topic: Image} if transport == "raw" else {f"{topic}/{transport}": CompressedImage}
