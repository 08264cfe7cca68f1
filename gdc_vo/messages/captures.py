"""Makes a frame of two image messages, their CameraInfo and TF, for the node and for bags alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame
from gdc_vo.geometry.registration import register_depth
from gdc_vo.messages.camera_info import camera_from_info, fitted_to_image, is_rectified_topic
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.images import Unpacker, decode_colour, decode_depth, encoding_of, unpack
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.messages.types import CameraInfo, ImageMessage
from gdc_vo.notices import Notice

# The name that images get when they come from files, which name no frame.
OPTICAL_FRAME = "replay_optical_frame"
REGISTRATION_HINT = "align_depth.enable on a RealSense, depth_registration on most others"


@dataclass(frozen=True, eq=False)
class Capture:
    """A frame with what the tracker does not need: its colours, and the name of its TF frame."""

    colour: Array
    """BGR, or grey."""
    depth_m: Array
    stamp_s: float
    camera: Camera
    depth_delay_s: float = 0.0
    frame_id: str = OPTICAL_FRAME
    notices: tuple[Notice, ...] = ()
    """What was doubtful in making it."""
    camera_name: str = ""
    """Which of several cameras took it. It is empty where there is only one."""

    @cached_property
    def frame(self) -> Frame:
        grey = (
            self.colour if self.colour.ndim == 2 else cv2.cvtColor(self.colour, cv2.COLOR_BGR2GRAY)
        )
        return Frame(grey, self.depth_m, self.stamp_s, self.camera, self.depth_delay_s)


class Received(NamedTuple):
    """An image, with the topic that it came on and the latest CameraInfo of its stream."""

    image: ImageMessage
    topic: str
    info: CameraInfo | None


class CameraFacts(NamedTuple):
    """What is known of a camera apart from its messages. It overrides what they say."""

    camera: Camera | None = None
    calibrated_size: tuple[int, int] = (0, 0)
    """The width and height that `camera` is for. Zeros take the image's."""
    depth_units_per_m: float | None = None
    rectified: str = "auto"
    """Or "true" or "false". With "auto", the topic's name tells."""
    colour_from_depth: "Array | None" = None
    registration_hint: str = REGISTRATION_HINT
    add_optical_rotation: bool = False
    """Whether the colour image names a frame with x forward."""
    camera_source: str = "given"


class CaptureMaker:
    """Decodes one camera's pairs of images, finds their calibration, and registers the depth."""

    def __init__(
        self,
        facts: CameraFacts,
        transforms: TransformLookup,
        keep_colour: bool,
        unpacker: Unpacker = unpack,
    ) -> None:
        self._facts, self._transforms = facts, transforms
        self._keep_colour, self._unpacker = keep_colour, unpacker
        self._camera: Camera | None = None
        self.registers_depth = False
        """Whether the last capture's depth was moved into the colour camera."""

    def make(self, colour: Received, depth: Received) -> Capture:
        # Straight from Bayer or YUV, the grey would differ from that of a recording's colours.
        straight_to_grey = not self._keep_colour and encoding_of(colour.image)[:3] in ("rgb", "bgr")
        image = decode_colour(colour.image, straight_to_grey, self._unpacker)
        depth_m = decode_depth(depth.image, self._facts.depth_units_per_m, self._unpacker)
        camera = self.colour_camera(colour, image.shape)
        depth_frame = frame_name(depth.image.header.frame_id)
        frame_id = frame_name(colour.image.header.frame_id) or depth_frame

        notices: tuple[Notice, ...] = ()
        colour_from_depth, self.registers_depth = self._facts.colour_from_depth, False
        if colour_from_depth is not None or depth_frame not in ("", frame_id):
            if colour_from_depth is None:
                colour_from_depth = self._transforms.look_up(frame_id, depth_frame)
            if depth.info is None or colour_from_depth is None:
                notices = (self._not_registered(frame_id, depth_frame, depth.info),)
            else:
                depth_camera = self._from_info(depth.info, depth.topic, depth_m.shape)
                shape, self.registers_depth = image.shape[:2], True
                depth_m = register_depth(depth_m, depth_camera, camera, shape, colour_from_depth)

        stamp_s = stamp_seconds(colour.image.header.stamp)
        delay_s = stamp_seconds(depth.image.header.stamp) - stamp_s
        return Capture(image, depth_m, stamp_s, camera, delay_s, frame_id, notices)

    def colour_camera(self, colour: Received, shape: tuple[int, ...]) -> Camera:
        if given := self._facts.camera:
            camera = fitted_to_image(given, self._facts.calibrated_size, (shape[1], shape[0]))
        elif colour.info is None:
            raise InputError("no CameraInfo yet; remap rgb/camera_info, or set intrinsics")
        else:
            camera = self._from_info(colour.info, colour.topic, shape)
        # The old object keeps what has been derived from it.
        if self._camera is None or camera != self._camera:
            self._camera = camera
        return self._camera

    def _from_info(self, info: CameraInfo, topic: str, shape: tuple[int, ...]) -> Camera:
        rectified = self._facts.rectified == "true"
        if self._facts.rectified == "auto":
            rectified = is_rectified_topic(topic)
        return camera_from_info(info, shape[1], shape[0], rectified)

    def _not_registered(self, frame_id: str, depth_frame: str, info: CameraInfo | None) -> Notice:
        return Notice(
            "registration",
            f"depth is in '{depth_frame}' and colour in '{frame_id}', so the depth is not "
            f"registered, and its {'CameraInfo' if info is None else 'TF'} is missing. The pose "
            f"will be poor. Turn on the driver's registration: {self._facts.registration_hint}",
        )
