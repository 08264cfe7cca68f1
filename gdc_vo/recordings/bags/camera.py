"""One camera of a bag: its calibration, and its images in pairs."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.messages.captures import CameraFacts, Capture, CaptureMaker, Received
from gdc_vo.messages.headers import frame_name, split_stamp, stamp_seconds
from gdc_vo.messages.images import decode_colour, encoding_of
from gdc_vo.messages.pairing import MAX_PAIR_GAP_S, Pair, StreamPairer, pair_stamps
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.messages.types import CameraInfo, ImageMessage
from gdc_vo.recordings.bags import realsense
from gdc_vo.recordings.bags.salvage import Record
from gdc_vo.recordings.bags.storage import Bag, deserialise
from gdc_vo.recordings.bags.topics import find_topics
from gdc_vo.recordings.folders import tum
from gdc_vo.recordings.folders.folder import given_calibration
from gdc_vo.recordings.recording import ReadOptions, describe_camera, log

_TUM_COLOUR_TOPIC = "/camera/rgb/image_color"
_PROBED_IMAGES = 24


class _Recorded(NamedTuple):
    """An image, and when the recorder got it."""

    image: ImageMessage
    time_ns: int


class RecordedPair(NamedTuple):
    """The messages of one frame, not yet decoded."""

    camera: str
    stamp_s: float
    arrived_ns: int
    """When the recorder had both images."""
    colour: Received
    depth: Received


class BagCamera:
    """Takes one camera's records in the bag's order, and makes captures of them."""

    def __init__(
        self, path: Path, bag: Bag, name: str, options: ReadOptions, transforms: TransformLookup
    ) -> None:
        self.name, self._path, self._bag = name, path, bag
        self.topics = topics = find_topics(bag, options, name)
        self.frame_count = min(bag.counts[topics.colour], bag.counts[topics.depth])
        self.sources = {"topics": ", ".join(filter(None, topics[:3]))}
        colour, depth = bag.first(topics.colour), bag.first(topics.depth)
        if colour is None or depth is None:
            raise InputError(f"{path} has no readable image on {topics.colour} and {topics.depth}")
        self.frame_id = frame_name(colour.header.frame_id or depth.header.frame_id)
        self._first_infos: dict[str, CameraInfo | None] = {
            topic: realsense.as_camera_info(bag.first(topic)) for topic in topics[2:] if topic
        }
        self._exposures_s = {topic: realsense.exposure_stamps_s(bag, topic) for topic in topics[:2]}
        self._captures = self._capture_maker(options, transforms, colour, depth)
        self._by_record_time, self._max_gap_s = self._choose_pairing(options.max_pair_gap_s)
        self.rewind()

    def rewind(self) -> None:
        self._pairer: StreamPairer[_Recorded] = StreamPairer(self._max_gap_s)
        self._infos = dict(self._first_infos)
        self._latencies_s: dict[str, float] = {}

    def add(self, record: Record) -> list[RecordedPair]:
        """The pairs that this record completes. A corrupt image is an error."""
        if record.topic in self._infos:
            with suppress(InputError):
                self._infos[record.topic] = realsense.as_camera_info(deserialise(record))
            return []
        image, recorded_s = self._image(record), record.time_ns / 1e9
        stamp_s = recorded_s if self._by_record_time else stamp_seconds(image.header.stamp)
        self._latencies_s[record.topic] = recorded_s - stamp_s
        is_colour = record.topic == self.topics.colour
        pairs = self._pairer.add(is_colour, stamp_s, _Recorded(image, record.time_ns))
        return [self._with_infos(pair) for pair in pairs]

    def flush(self, recorded_before_s: float) -> list[RecordedPair]:
        """The pairs from before that time, without waiting for later images any more."""
        before_s = recorded_before_s - max(self._latencies_s.values(), default=0.0)
        return [self._with_infos(pair) for pair in self._pairer.flush(before_s)]

    def load(self, pair: RecordedPair) -> Capture:
        capture = replace(self._captures.make(pair.colour, pair.depth), camera_name=self.name)
        if self._captures.registers_depth:
            self.sources["registration"] = f"from {self.topics.depth_info} and the bag's extrinsics"
        for notice in capture.notices:
            # Logged here too, for the commands that have no pipeline to report it.
            if notice.kind == "registration" and notice.kind not in self.sources:
                self.sources["registration"] = "assumed"
                log.warning(
                    "the bag's depth is taken as registered, although its frame differs. "
                    "Record the registered depth, or the depth's CameraInfo and /tf_static"
                )
        if self._by_record_time:
            return replace(capture, stamp_s=pair.stamp_s, depth_delay_s=0.0)
        return capture

    def _image(self, record: Record) -> ImageMessage:
        image: ImageMessage = realsense.as_plain_image(deserialise(record))
        if (stamp_s := self._exposures_s[record.topic].get(record.time_ns)) is not None:
            image.header.stamp = SimpleNamespace(**split_stamp(stamp_s))
        return image

    def _with_infos(self, pair: Pair[_Recorded]) -> RecordedPair:
        (stamp_s, colour, _, depth), topics = pair, self.topics
        return RecordedPair(
            self.name,
            stamp_s,
            max(colour.time_ns, depth.time_ns),
            Received(colour.image, topics.colour, self._infos.get(topics.colour_info)),
            Received(depth.image, topics.depth, self._infos.get(topics.depth_info)),
        )

    def _capture_maker(
        self,
        options: ReadOptions,
        transforms: TransformLookup,
        colour: ImageMessage,
        depth: ImageMessage,
    ) -> CaptureMaker:
        topics, calibration = self.topics, given_calibration(options)
        if calibration is None and topics.colour == _TUM_COLOUR_TOPIC:
            # Their CameraInfo is the driver's default, not the calibration.
            calibration = tum.published_calibration(self._path.name, "the bag's name")
        if calibration is None and not topics.colour_info:
            raise InputError(
                f"{self._path} has no CameraInfo: give --intrinsics FX FY CX CY or --calibration "
                "FILE"
            )
        if calibration is None and self._first_infos[topics.colour_info] is None:
            raise InputError(f"no message on {topics.colour_info} can be read")
        units_per_m, scale_source = options.depth_units_per_m, "given"
        if not units_per_m:
            units_per_m = realsense.depth_units_per_m(self._bag, topics.depth)
            scale_source = "the RealSense's Depth Units"
        source = calibration.source if calibration else f"from {topics.colour_info}"
        facts = CameraFacts(
            calibration.camera if calibration else None,
            calibration.size if calibration else (0, 0),
            units_per_m,
            options.rectified,
            realsense.colour_from_depth(self._bag, topics.colour, topics.depth),
            options.registration_hint,
            options.add_optical_rotation,
            source,
        )
        maker = CaptureMaker(facts, transforms, keep_colour=True)

        first = Received(colour, topics.colour, self._first_infos.get(topics.colour_info))
        shape: tuple[int, ...] = (0, 0)
        with suppress(InputError):  # A first image that is corrupt is skipped later.
            shape = decode_colour(realsense.as_plain_image(colour)).shape
        self.sources["intrinsics"] = describe_camera(maker.colour_camera(first, shape)[0], source)
        usual = 1 if encoding_of(depth) == "32FC1" else 1000
        self.sources["depth scale"] = (
            f"{units_per_m:g} units a metre ({scale_source})"
            if units_per_m
            else f"{usual} units a metre (REP 118, for {encoding_of(depth)})"
        )
        return maker

    def _choose_pairing(self, given_gap_s: float) -> tuple[bool, float]:
        """Whether to go by the time of recording, and the widest gap in a pair."""
        usual_gap_s = given_gap_s or MAX_PAIR_GAP_S
        times: dict[str, list[tuple[float, float]]] = {topic: [] for topic in self.topics[:2]}
        for record in islice(self._bag.records(times), _PROBED_IMAGES):
            with suppress(InputError):
                stamp_s = stamp_seconds(self._image(record).header.stamp)
                times[record.topic].append((stamp_s, record.time_ns / 1e9))
        if not all(times.values()):
            return False, usual_gap_s
        colour, depth = (np.sort(stream, axis=0).T.tolist() for stream in times.values())
        stamped = max(colour[0]) > 0
        if stamped and pair_stamps(colour[0], depth[0], usual_gap_s):
            return False, usual_gap_s
        period_s = float(np.median(np.diff(depth[1]))) if len(depth[1]) > 1 else 0.0
        max_gap_s = given_gap_s or max(period_s, MAX_PAIR_GAP_S)
        by_record_time = not (stamped and pair_stamps(colour[0], depth[0], max_gap_s))
        self.sources["pairing"] = (
            f"by {'time of recording' if by_record_time else 'stamp'}, within "
            f"{max_gap_s * 1e3:.0f} ms"
        )
        log.warning(
            "colour and depth are not synchronised; pairing them %s. Turn on the driver's "
            "synchronisation (enable_sync on a RealSense)",
            self.sources["pairing"],
        )
        return by_record_time, max_gap_s
