"""A camera that comes as rtabmap_msgs/RGBDImage: both images and their CameraInfo in one."""

import struct

import cv2
import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, RegionOfInterest

from gdc_vo.errors import InputError
from gdc_vo.geometry.frame import check_image_size
from gdc_vo.messages import types
from gdc_vo.messages.captures import Received
from gdc_vo.messages.cdr import Reader
from gdc_vo.messages.codecs import PNG_SIGNATURE
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.ros.node.receiving.backlog import Pair
from gdc_vo.ros.node.receiving.cameras import IMAGE_QUEUE, CameraInput, camera_topic
from gdc_vo.ros.node.receiving.cdr import in_usual_form, read_header
from gdc_vo.ros.node.receiving.listener import Listener
from gdc_vo.ros.node.receiving.pairs import Pairs
from gdc_vo.ros.node.receiving.views import CompressedView, ImageView

# In a PNG's first chunk: the width and height, and then the bits and channels.
_PNG_SIZE_AT, _PNG_KIND, _FOUR_BYTES = 16, np.s_[24:26], b"\x08\x06"


class RgbdTopic(CameraInput):
    """As in `rtabmap_odom`, the depth counts as registered, whatever frame it names."""

    def __init__(self, node: Node, camera: str, pairs: Pairs) -> None:
        try:
            from rtabmap_msgs.msg import RGBDImage  # type: ignore[import-not-found]
        except ImportError as error:
            raise InputError(
                "subscribe_rgbd needs rtabmap_msgs: sudo apt install ros-$ROS_DISTRO-rtabmap-msgs"
            ) from error

        def resolve(topic: str) -> str:
            return str(node.resolve_topic_name(camera_topic(camera, topic)))

        self.pairs = pairs
        self._info: types.CameraInfo | None = None
        choices = dict.fromkeys(
            [resolve("rgbd_image"), f"{resolve('rgbd_image')}/compressed"], RGBDImage
        )
        self.images = [Listener(node, choices, IMAGE_QUEUE)]

    def receive(self) -> None:
        messages, kind = self.images[0].take()
        for message in messages:
            self._read(Reader(in_usual_form(message, kind)))

    def received(self, pair: Pair) -> tuple[Received, Received]:
        topic = self.images[0].topic
        depth = _with_floats_unpacked(pair.depth)
        return Received(pair.colour, topic, self._info), Received(depth, topic, None)

    def _read(self, reader: Reader) -> None:
        header, info, _ = read_header(reader), _read_info(reader), _read_info(reader)
        if info != self._info:  # What has been derived from the old object is kept with it.
            self._info = info
        raw = ImageView.read(reader), ImageView.read(reader)
        compressed = CompressedView.read(reader), CompressedView.read(reader)
        images: list[types.ImageMessage] = [
            other if len(other.data) and not len(one.data) else one
            for one, other in zip(raw, compressed, strict=True)
        ]
        frame_id = images[0].header.frame_id or header.frame_id
        for image in images:
            image.header.frame_id = frame_id
            if not stamp_seconds(image.header.stamp):
                image.header.stamp = header.stamp
        self.pairs.add_pair(*images)


def _read_info(reader: Reader) -> types.CameraInfo:
    header, (height, width), model = read_header(reader), reader.numbers("I", 2), reader.text()
    info = CameraInfo(height=height, width=width, distortion_model=model)
    info.header.frame_id = header.frame_id
    info.d = list(reader.numbers("d", *reader.numbers("I")))
    info.k, info.r, info.p = (np.array(reader.numbers("d", count)) for count in (9, 9, 12))
    info.binning_x, info.binning_y, left, top, height, width = reader.numbers("I", 6)
    (rectify,) = reader.numbers("?")
    info.roi = RegionOfInterest(
        x_offset=left, y_offset=top, height=height, width=width, do_rectify=rectify
    )
    found: types.CameraInfo = info
    return found


def _with_floats_unpacked(depth: types.ImageMessage) -> types.ImageMessage:
    """RTAB-Map compresses float depth as a PNG whose four channels are the float's bytes."""
    start = bytes(depth.data[: _PNG_KIND.stop]) if isinstance(depth, CompressedView) else b""
    if not start.startswith(PNG_SIGNATURE) or start[_PNG_KIND] != _FOUR_BYTES:
        return depth
    width, height = struct.unpack_from(">II", start, _PNG_SIZE_AT)
    check_image_size(width, height)
    pixels = cv2.imdecode(np.frombuffer(depth.data, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise InputError("the compressed depth of the RGBDImage is corrupt")
    return ImageView(depth.header, height, width, "32FC1", 0, 4 * width, pixels.ravel().data)
