"""A recording made of ROS messages."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.registration import register_depth
from gdc_vo.messages.camera_info import camera_from_info, fitted_to_image, is_rectified_topic
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.images import decode_colour, decode_depth, encoding_of
from gdc_vo.messages.pairing import MAX_PAIR_GAP_S, Pair, StreamPairer, pair_stamps
from gdc_vo.recordings.bags.salvage import Record
from gdc_vo.recordings.bags.storage import Bag, deserialise
from gdc_vo.recordings.bags.topics import find_topics
from gdc_vo.recordings.bags.transforms import BagTransforms
from gdc_vo.recordings.folders import tum
from gdc_vo.recordings.folders.folder import given_calibration
from gdc_vo.recordings.recording import Capture, ReadOptions, Recording, describe_camera, log

GROUND_TRUTH_TOPIC = "/ground_truth"
_TUM_COLOUR_TOPIC = "/camera/rgb/image_color"
_REALSENSE_DEPTH = re.compile(r"(/device_\d+/sensor_\d+)/Depth_\d+/image/data")
_PROBED_IMAGES = 24


class BagRecording(Recording):
    def __init__(self, path: Path, files: list[Path], options: ReadOptions) -> None:
        super().__init__(path, "bag")
        self._bag = bag = Bag(files)
        self._topics = topics = find_topics(bag, options)
        self.frame_count = min(bag.counts[topics.colour], bag.counts[topics.depth])
        self.sources["topics"] = ", ".join(filter(None, topics[:3]))
        colour, depth = bag.first(topics.colour), bag.first(topics.depth)
        if colour is None or depth is None:
            raise InputError(f"{path} has no readable image on {topics.colour} and {topics.depth}")
        self._colour_frame = frame_name(colour.header.frame_id)
        self._infos = {topic: bag.first(topic) for topic in topics[2:] if topic}

        self._calibration = given_calibration(options)
        if self._calibration is None and topics.colour == _TUM_COLOUR_TOPIC:
            # Their CameraInfo is the driver's default, not the calibration.
            self._calibration = tum.published_calibration(path.name, "the bag's name")
        if self._calibration is None and not topics.colour_info:
            raise InputError(
                f"{path} has no CameraInfo: give --intrinsics FX FY CX CY or --calibration FILE"
            )
        source = self._calibration.source if self._calibration else f"from {topics.colour_info}"
        size = (colour.height, colour.width) if hasattr(colour, "width") else (0, 0)
        self.sources["intrinsics"] = describe_camera(self._colour_camera(size), source)

        self._units_per_m = self._find_depth_scale(options, depth)
        self._transforms = BagTransforms()
        for record in bag.records(["/tf_static"]):
            self._note(record)
        self._sdk_colour_from_depth = self._realsense_extrinsics()
        self._by_record_time, self._max_gap_s = self._choose_pairing()

    def loaders(self) -> Iterator[Callable[[], Capture]]:
        last_s = -math.inf
        try:
            for pair in self._pairs():
                if isinstance(pair, InputError):
                    yield partial(_fail, pair)
                elif pair[0] <= last_s:
                    yield partial(_fail, InputError(f"the stamp {pair[0]:.6f} steps back"))
                else:
                    last_s = pair[0]
                    yield partial(self._load, *pair)
        finally:
            self.ground_truth = self._transforms.ground_truth(self._colour_frame)

    def true_pose_at(self, stamp_s: float) -> "Array | None":
        recent = self._transforms.ground_truth(self._colour_frame, last=300)
        return recent.at(stamp_s) if recent else None

    def _pairs(self) -> Iterator[Pair[Any] | InputError]:
        pairer: StreamPairer[Any] = StreamPairer(self._max_gap_s)
        for record in self._bag.records({*self._topics, "/tf", GROUND_TRUTH_TOPIC}):
            if record.topic not in self._topics[:2]:
                self._note(record)
                continue
            try:
                image = deserialise(record)
            except InputError as error:
                yield error
                continue
            stamp_s = (
                record.time_ns / 1e9 if self._by_record_time else stamp_seconds(image.header.stamp)
            )
            yield from pairer.add(record.topic == self._topics.colour, stamp_s, image)
        yield from pairer.flush()

    def _note(self, record: Record) -> None:
        with suppress(InputError):
            if record.topic in self._infos:
                self._infos[record.topic] = deserialise(record)
            elif record.type_name.lower().endswith("/tfmessage"):
                self._transforms.add_tf(deserialise(record))
            elif record.type_name == "geometry_msgs/msg/PoseStamped":
                truth = deserialise(record)
                pose = rigid.from_fields(truth.pose.position, truth.pose.orientation)
                self._transforms.add_true_pose(
                    stamp_seconds(truth.header.stamp), pose, self._colour_frame
                )

    def _load(self, stamp_s: float, colour: Any, depth_stamp_s: float, depth: Any) -> Capture:
        image, depth_m = decode_colour(colour), decode_depth(depth, self._units_per_m)
        camera = self._colour_camera(image.shape)
        depth_frame = frame_name(depth.header.frame_id)
        colour_from_depth = self._sdk_colour_from_depth
        if colour_from_depth is not None or depth_frame not in (
            "",
            self._colour_frame or depth_frame,
        ):
            if colour_from_depth is None:
                colour_from_depth = self._transforms.between(self._colour_frame, depth_frame)
            depth_m = self._registered(depth_m, camera, image.shape[:2], colour_from_depth)
        delay_s = 0.0 if self._by_record_time else depth_stamp_s - stamp_s
        return Capture(image, depth_m, stamp_s, camera, delay_s)

    def _registered(
        self,
        depth_m: Array,
        camera: Camera,
        shape: tuple[int, ...],
        colour_from_depth: "Array | None",
    ) -> Array:
        info = self._infos.get(self._topics.depth_info)
        if info is None or colour_from_depth is None:
            if "registration" not in self.sources:
                log.warning(
                    "depth and colour are in different frames, and the bag lacks the depth's "
                    "CameraInfo or TF; taking the depth as registered"
                )
                self.sources["registration"] = "assumed"
            return depth_m
        self.sources["registration"] = f"from {self._topics.depth_info} and the bag's extrinsics"
        rectified = is_rectified_topic(self._topics.depth)
        depth_camera = camera_from_info(info, depth_m.shape[1], depth_m.shape[0], rectified)
        return register_depth(depth_m, depth_camera, camera, shape, colour_from_depth)

    def _colour_camera(self, shape: tuple[int, ...]) -> Camera:
        if self._calibration:
            camera, _, size = self._calibration
            return fitted_to_image(camera, size, (shape[1], shape[0]))
        info = self._infos[self._topics.colour_info]
        if info is None:
            raise InputError(f"no message on {self._topics.colour_info} can be read")
        return camera_from_info(info, shape[1], shape[0], is_rectified_topic(self._topics.colour))

    def _find_depth_scale(self, options: ReadOptions, depth: Any) -> float | None:
        units_per_m, source = options.depth_units_per_m, "given"
        if not units_per_m and (sensor := _REALSENSE_DEPTH.fullmatch(self._topics.depth)):
            names = (f"{sensor[1]}/option/Depth{gap}Units/value" for gap in " _")
            unit = next(filter(None, map(self._bag.first, names)), None)
            if unit is not None and unit.data > 0:
                units_per_m, source = round(1 / unit.data, 2), "the RealSense's Depth Units"
        usual = 1 if encoding_of(depth) == "32FC1" else 1000
        self.sources["depth scale"] = (
            f"{units_per_m:g} units a metre ({source})"
            if units_per_m
            else f"{usual} units a metre (REP 118, for {encoding_of(depth)})"
        )
        return units_per_m

    def _realsense_extrinsics(self) -> "Array | None":
        """The SDK writes one transform for each stream, from a common reference."""
        if not _REALSENSE_DEPTH.fullmatch(self._topics.depth):
            return None
        links = [self._bag.first(topic.replace("image/data", "tf/0")) for topic in self._topics[:2]]
        colour, depth = (
            link and rigid.from_fields(link.translation, link.rotation) for link in links
        )
        return None if colour is None or depth is None else colour @ rigid.invert(depth)

    def _choose_pairing(self) -> tuple[bool, float]:
        """Whether to go by the time of recording, and the widest gap in a pair."""
        times: dict[str, list[tuple[float, float]]] = {topic: [] for topic in self._topics[:2]}
        for record in islice(self._bag.records(times), _PROBED_IMAGES):
            with suppress(InputError):
                stamp_s = stamp_seconds(deserialise(record).header.stamp)
                times[record.topic].append((stamp_s, record.time_ns / 1e9))
        if not all(times.values()):
            return False, MAX_PAIR_GAP_S
        colour, depth = (np.sort(stream, axis=0).T.tolist() for stream in times.values())
        stamped = max(colour[0]) > 0
        if stamped and pair_stamps(colour[0], depth[0]):
            return False, MAX_PAIR_GAP_S
        period_s = float(np.median(np.diff(depth[1]))) if len(depth[1]) > 1 else 0.0
        max_gap_s = max(period_s, MAX_PAIR_GAP_S)
        by_record_time = not (stamped and pair_stamps(colour[0], depth[0], max_gap_s))
        self.sources["pairing"] = (
            f"by {'time of recording' if by_record_time else 'stamp'}, within "
            f"{max_gap_s * 1e3:.0f} ms"
        )
        log.warning(
            "colour and depth are not synchronised; pairing them %s", self.sources["pairing"]
        )
        return by_record_time, max_gap_s


def _fail(error: InputError) -> Capture:
    raise error
