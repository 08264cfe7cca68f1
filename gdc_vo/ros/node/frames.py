"""Makes a Frame of a pair of messages."""

from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.depth import depth_unit_problem
from gdc_vo.geometry.frame import Frame
from gdc_vo.geometry.registration import register_depth
from gdc_vo.messages.camera_info import camera_from_info, is_rectified_topic
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.images import Unpacker, decode_colour, decode_depth
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.inputs import Inputs
from gdc_vo.ros.node.pairs import Pair
from gdc_vo.ros.node.transforms import Transforms


class FrameMaker:
    def __init__(
        self,
        settings: NodeSettings,
        inputs: Inputs,
        transforms: Transforms,
        health: Health,
        unpacker: Unpacker,
    ) -> None:
        self._settings, self._inputs = settings, inputs
        self._transforms, self._health, self._unpacker = transforms, health, unpacker
        self._camera = settings.given_camera()

    def camera_frame(self, pair: Pair) -> str:
        return frame_name(pair.colour.header.frame_id or pair.depth.header.frame_id)

    def make(self, pair: Pair) -> Frame:
        grey = decode_colour(pair.colour, grey=True, unpacker=self._unpacker)
        depth_m = decode_depth(pair.depth, self._settings.depth_scale, self._unpacker)
        if problem := depth_unit_problem(depth_m):
            self._health.warn("unit", f"{problem}; set depth_scale to its units in a metre")
        camera = self._colour_camera(grey)
        depth_frame = frame_name(pair.depth.header.frame_id)
        if depth_frame not in ("", self.camera_frame(pair)):
            depth_m = self._registered(depth_m, depth_frame, self.camera_frame(pair), camera, grey)
        stamp_s = stamp_seconds(pair.colour.header.stamp)
        return Frame(
            grey, depth_m, stamp_s, camera, stamp_seconds(pair.depth.header.stamp) - stamp_s
        )

    def _colour_camera(self, grey: Array) -> Camera:
        if given := self._settings.given_camera():
            return given
        if (info := self._inputs.infos.get("colour")) is None:
            raise InputError("no CameraInfo yet; remap rgb/camera_info, or set intrinsics")
        camera = self._from_info("colour", info, grey)
        # The old object keeps what has been derived from it.
        if self._camera is None or camera != self._camera:
            self._camera = camera
        return self._camera

    def _from_info(self, stream: str, info: Any, image: Array) -> Camera:
        rectified = self._settings.rectified == "true"
        if self._settings.rectified == "auto":
            rectified = is_rectified_topic(self._inputs.images[stream].topic)
        return camera_from_info(info, image.shape[1], image.shape[0], rectified)

    def _registered(
        self, depth_m: Array, depth_frame: str, colour_frame: str, camera: Camera, grey: Array
    ) -> Array:
        info = self._inputs.infos.get("depth")
        colour_from_depth = self._transforms.look_up(colour_frame, depth_frame)
        if info is None or colour_from_depth is None:
            self._health.warn(
                "registration",
                f"depth is in '{depth_frame}' and colour in '{colour_frame}', so the depth is not "
                f"registered, and its {'CameraInfo' if info is None else 'TF'} is missing. The "
                "pose "
                "will be poor. Turn on the driver's registration: "
                f"{self._settings.registration_hint}",
            )
            return depth_m
        depth_camera = self._from_info("depth", info, depth_m)
        return register_depth(depth_m, depth_camera, camera, grey.shape, colour_from_depth)
