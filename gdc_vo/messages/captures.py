"""Makes a frame of two image messages, their CameraInfo and TF, for the node and for bags alike."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame
from gdc_vo.geometry.registration import register_depth
from gdc_vo.messages.alignment import between_optical_frames, is_same_place, is_same_view
from gdc_vo.messages.brightness import SteadyRange
from gdc_vo.messages.calibration_size import size_doubts
from gdc_vo.messages.camera_info import (
    camera_from_info,
    fitted_to_image,
    fitted_to_info,
    is_rectified_topic,
    stated_camera,
    window_of,
)
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.images import Unpacker, decode_colour, decode_depth, encoding_of, unpack
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.messages.types import CameraInfo, ImageMessage
from gdc_vo.notices import Notice

# The name that images get when they come from files, which name no frame.
OPTICAL_FRAME = "replay_optical_frame"
REGISTRATION_HINT = "align_depth.enable on a RealSense, depth_registration on most others"
_LACKING = "so the depth is not registered, and its {}. The pose will be poor"
_LOOK_APART = (
    "which look different ways by TF, so the depth is used as it comes. Correct that transform, "
    "or give both images one frame_id if the depth is registered"
)
_UNLINKED_TWINS = (
    "and no TF links them. Their calibrations are the same, so the depth is used as it comes. If "
    "they are at one place, as in a simulator, give both one frame_id or publish that TF. If they "
    "are apart, the depth is not registered"
)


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


class _Calibrations(NamedTuple):
    """What follows from a colour and a depth CameraInfo, for images of one layout."""

    infos: tuple[CameraInfo | None, CameraInfo | None]
    layout: tuple[tuple[int, ...], tuple[int, ...], str, str]
    """The two images' shapes and topics."""
    colour: Camera
    doubts: tuple[Notice, ...]
    depth: Camera | None
    same_view: bool
    crops_differ: bool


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
        self._calibrations: _Calibrations | None = None
        self._to_8_bits = SteadyRange()
        self.registers_depth = False
        """Whether the last capture's depth was moved into the colour camera."""

    def make(self, colour: Received, depth: Received) -> Capture:
        # Straight from Bayer or YUV, the grey would differ from that of a recording's colours.
        straight_to_grey = not self._keep_colour and encoding_of(colour.image)[:3] in ("rgb", "bgr")
        image = decode_colour(colour.image, straight_to_grey, self._unpacker, self._to_8_bits)
        depth_m = decode_depth(depth.image, self._facts.depth_units_per_m, self._unpacker)
        known = self._calibrations_of(colour, image.shape[:2], depth, depth_m.shape)
        depth_frame = frame_name(depth.image.header.frame_id)
        frame_id = frame_name(colour.image.header.frame_id) or depth_frame

        notices, self.registers_depth = known.doubts, False
        in_other_frame = depth_frame not in ("", frame_id)
        if in_other_frame or self._facts.colour_from_depth is not None or known.crops_differ:
            depth_m, problem = self._registered(depth_m, depth_frame or frame_id, frame_id, known)
            if problem:
                where = f"depth is in '{depth_frame}' and colour in '{frame_id}'"
                remedy = f"Turn on the driver's registration: {self._facts.registration_hint}"
                notices += (Notice("registration", f"{where}, {problem}. {remedy}"),)

        stamp_s = stamp_seconds(colour.image.header.stamp)
        delay_s = stamp_seconds(depth.image.header.stamp) - stamp_s
        return Capture(image, depth_m, stamp_s, known.colour, delay_s, frame_id, notices)

    def colour_camera(
        self, colour: Received, shape: tuple[int, ...]
    ) -> tuple[Camera, tuple[Notice, ...]]:
        """With any doubt about it. `shape` is the image's, or zeros if that is not known yet."""
        facts, info, size = self._facts, colour.info, (shape[1], shape[0])
        rectified = self._is_rectified(colour.topic)
        info_size = (info.width, info.height) if info else None
        if facts.camera:
            whole, stated, source = facts.camera, facts.calibrated_size, facts.camera_source
        elif info is None:
            raise InputError("no CameraInfo yet; remap rgb/camera_info, or set intrinsics")
        else:
            whole, stated = stated_camera(info, rectified), (info.width, info.height)
            source = f"the CameraInfo of {colour.topic}"
        # A calibration file of the whole sensor is cropped and binned as the CameraInfo says.
        window = window_of(info) if info and stated == info_size else None
        if info and window and all(size):
            camera = fitted_to_info(whole, info, size, rectified)
        else:
            camera = fitted_to_image(whole, stated, size)
        # The old object keeps what has been derived from it.
        if self._camera is None or camera != self._camera:
            self._camera = camera
        if not all(size) or (window is not None and stated in (size, (0, 0))):
            return self._camera, ()  # The whole sensor's size is not known.
        return self._camera, size_doubts(whole, stated if all(stated) else size, source)

    def _calibrations_of(
        self,
        colour: Received,
        shape: tuple[int, ...],
        depth: Received,
        depth_shape: tuple[int, ...],
    ) -> _Calibrations:
        """The node passes the same CameraInfo objects until they change, which saves this work."""
        last, layout = self._calibrations, (shape, depth_shape, colour.topic, depth.topic)
        if (
            last
            and last.layout == layout
            and last.infos[0] is colour.info
            and last.infos[1] is depth.info
        ):
            return last
        camera, doubts = self.colour_camera(colour, shape)
        depth_camera = self._usable_camera(depth, depth_shape)
        # Where the user corrects the colour's CameraInfo, its twin for the depth is as wrong.
        same_view = depth_camera is not None and any(
            is_same_view(own, shape, depth_camera, depth_shape)
            for own in (camera, self._usable_camera(colour, shape))
            if own is not None
        )
        self._calibrations = _Calibrations(
            (colour.info, depth.info),
            layout,
            camera,
            doubts,
            depth_camera,
            same_view,
            _crops(colour, depth),
        )
        return self._calibrations

    def _registered(
        self, depth_m: Array, depth_frame: str, frame_id: str, known: _Calibrations
    ) -> tuple[Array, str]:
        """The depth as the colour camera sees it; or as it came, with the reason for that."""
        link = self._facts.colour_from_depth
        if link is None and depth_frame == frame_id:
            link = rigid.identity()
        elif link is None and (link := self._transforms.look_up(frame_id, depth_frame)) is not None:
            link = between_optical_frames(link, self._facts.add_optical_rotation)
            if link is None:
                return depth_m, _LOOK_APART

        if link is not None and is_same_place(link) and (known.same_view or known.depth is None):
            return depth_m, ""
        if link is None and known.same_view:
            return depth_m, _UNLINKED_TWINS
        if known.depth is None:
            state = "missing" if known.infos[1] is None else "unusable"
            return depth_m, _LACKING.format(f"CameraInfo is {state}")
        if link is None:
            return depth_m, _LACKING.format("TF is missing")
        self.registers_depth = True
        return register_depth(depth_m, known.depth, known.colour, known.layout[0], link), ""

    def _usable_camera(self, received: Received, shape: tuple[int, ...]) -> Camera | None:
        """Drivers that register the depth often leave NaN or zeros in its CameraInfo."""
        if received.info is not None:
            with suppress(InputError):
                rectified = self._is_rectified(received.topic)
                return camera_from_info(received.info, shape[1], shape[0], rectified)
        return None

    def _is_rectified(self, topic: str) -> bool:
        if self._facts.rectified == "auto":
            return is_rectified_topic(topic)
        return self._facts.rectified == "true"


def _crops(colour: Received, depth: Received) -> bool:
    """Whether the two show different parts of one sensor, as when only one of them is cropped."""
    if colour.info is None or depth.info is None:
        return False
    windows = [
        window_of(info) or (0, 0, info.width, info.height) for info in (colour.info, depth.info)
    ]
    same_sensor = (colour.info.width, colour.info.height) == (depth.info.width, depth.info.height)
    return same_sensor and windows[0][:4] != windows[1][:4]
