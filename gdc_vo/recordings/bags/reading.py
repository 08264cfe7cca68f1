"""A recording made of ROS messages."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.captures import CameraFacts, CaptureMaker, Received
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.images import encoding_of
from gdc_vo.messages.imu import ImuSamples, imu_samples
from gdc_vo.messages.pairing import LOOKAHEAD_S, MAX_PAIR_GAP_S, Pair, StreamPairer, pair_stamps
from gdc_vo.messages.transforms import links_of
from gdc_vo.messages.types import CameraInfo, ImageMessage
from gdc_vo.recordings.bags import realsense
from gdc_vo.recordings.bags.salvage import Record
from gdc_vo.recordings.bags.storage import Bag, deserialise
from gdc_vo.recordings.bags.topics import find_imu_topic, find_topics
from gdc_vo.recordings.bags.transforms import MOTION_CAPTURE_LINK, BagTransforms
from gdc_vo.recordings.folders import tum
from gdc_vo.recordings.folders.folder import given_calibration
from gdc_vo.recordings.recording import Capture, ReadOptions, Recording, describe_camera, log

GROUND_TRUTH_TOPIC = "/ground_truth"
_TUM_COLOUR_TOPIC = "/camera/rgb/image_color"
_PROBED_IMAGES = 24
_TF_TOPICS = ("/tf_static", "/tf")
_MAX_WAITING_IMU = 20_000


class _Recorded(NamedTuple):
    """An image, and when the recorder got it."""

    image: ImageMessage
    time_ns: int


class BagRecording(Recording):
    """Reads one camera's pairs from a bag, and with them its TF, IMU and ground truth."""

    def __init__(self, path: Path, files: list[Path], options: ReadOptions) -> None:
        super().__init__(path, "bag")
        self._bag = bag = Bag(files)
        self._topics = topics = find_topics(bag, options)
        self.frame_count = min(bag.counts[topics.colour], bag.counts[topics.depth])
        self.sources["topics"] = ", ".join(filter(None, topics[:3]))
        colour, depth = bag.first(topics.colour), bag.first(topics.depth)
        if colour is None or depth is None:
            raise InputError(f"{path} has no readable image on {topics.colour} and {topics.depth}")
        self._colour_frame = frame_name(colour.header.frame_id or depth.header.frame_id)
        self._infos: dict[str, CameraInfo | None] = {
            topic: bag.first(topic) for topic in topics[2:] if topic
        }
        self._captures = self._capture_maker(options, colour, depth)
        self._by_record_time, self._max_gap_s = self._choose_pairing(options.max_pair_gap_s)

        self.has_tf = any(topic in bag.types for topic in _TF_TOPICS)
        self._tf, self._wait_s = BagTransforms(self.transforms), options.wait_for_transform_s
        self._imu_topic = find_imu_topic(bag, options, topics.colour)
        if self._imu_topic:
            self.sources["imu"] = self._imu_topic
        self._imu_records: deque[Record] = deque(maxlen=_MAX_WAITING_IMU)
        self._arrived_ns = 0
        for record in bag.records(["/tf_static"]):
            self._note(record)

    def loaders(self) -> Iterator[Callable[[], Capture]]:
        last_s = -math.inf
        self.transforms.forget_history()
        self._imu_records.clear()
        try:
            for pair in self._held_back(self._pairs()):
                if isinstance(pair, InputError):
                    yield partial(_fail, pair)
                elif pair[0] <= last_s:
                    yield partial(_fail, InputError(f"the stamp {pair[0]:.6f} steps back"))
                else:
                    last_s = pair[0]
                    yield partial(self._load, *pair)
        finally:
            self.ground_truth = self._tf.ground_truth(self._colour_frame)

    def true_pose_at(self, stamp_s: float) -> "Array | None":
        recent = self._tf.ground_truth(self._colour_frame, last=300)
        return recent.at(stamp_s) if recent else None

    def take_imu(self) -> ImuSamples:
        messages = []
        while self._imu_records and self._imu_records[0].time_ns <= self._arrived_ns:
            with suppress(InputError):
                messages.append(deserialise(self._imu_records.popleft()))
        return imu_samples(messages)

    def _tf_frames(self, until: Collection[str]) -> set[str]:
        frames = self.transforms.frames() | {self._colour_frame} - {""}
        for record in self._bag.records(["/tf"]):
            if frames.issuperset(until):
                break
            with suppress(InputError):
                for link in links_of(deserialise(record)) if _is_tf(record) else ():
                    if link[:2] != MOTION_CAPTURE_LINK:
                        frames.update(link[:2])
        return frames

    def _held_back(
        self, pairs: Iterator[Pair[_Recorded] | InputError]
    ) -> Iterator[Pair[_Recorded] | InputError]:
        """Reads on for as long as the node would wait for a pair's transforms."""
        held: deque[Pair[_Recorded]] = deque()
        hold_s = self._wait_s - LOOKAHEAD_S  # Pairing has read that far ahead already.
        for pair in pairs:
            if isinstance(pair, InputError):
                yield pair
                continue
            held.append(pair)
            while held and not 0 <= pair[0] - held[0][0] < hold_s:
                yield held.popleft()
        yield from held

    def _pairs(self) -> Iterator[Pair[_Recorded] | InputError]:
        pairer: StreamPairer[_Recorded] = StreamPairer(self._max_gap_s)
        for record in self._bag.records(
            {*self._topics, self._imu_topic, "/tf", GROUND_TRUTH_TOPIC}
        ):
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
            is_colour = record.topic == self._topics.colour
            yield from pairer.add(is_colour, stamp_s, _Recorded(image, record.time_ns))
        yield from pairer.flush()

    def _note(self, record: Record) -> None:
        with suppress(InputError):
            if record.topic in self._infos:
                self._infos[record.topic] = deserialise(record)
            elif record.topic == self._imu_topic:
                self._imu_records.append(record)
            elif _is_tf(record):
                self._tf.add_tf(deserialise(record), static=record.topic == "/tf_static")
            elif record.type_name == "geometry_msgs/msg/PoseStamped":
                truth = deserialise(record)
                pose = rigid.from_fields(truth.pose.position, truth.pose.orientation)
                self._tf.add_true_pose(stamp_seconds(truth.header.stamp), pose, self._colour_frame)

    def _load(self, stamp_s: float, colour: _Recorded, _: float, depth: _Recorded) -> Capture:
        self._arrived_ns = max(colour.time_ns, depth.time_ns)
        topics = self._topics
        capture = self._captures.make(
            Received(colour.image, topics.colour, self._infos.get(topics.colour_info)),
            Received(depth.image, topics.depth, self._infos.get(topics.depth_info)),
        )
        if self._captures.registers_depth:
            self.sources["registration"] = f"from {topics.depth_info} and the bag's extrinsics"
        for notice in capture.notices:
            # Logged here too, for the commands that have no pipeline to report it.
            if notice.kind == "registration" and notice.kind not in self.sources:
                self.sources["registration"] = "assumed"
                log.warning("the bag's depth is taken as registered, although its frame differs")
        if self._by_record_time:
            return replace(capture, stamp_s=stamp_s, depth_delay_s=0.0)
        return capture

    def _capture_maker(
        self, options: ReadOptions, colour: ImageMessage, depth: ImageMessage
    ) -> CaptureMaker:
        topics, calibration = self._topics, given_calibration(options)
        if calibration is None and topics.colour == _TUM_COLOUR_TOPIC:
            # Their CameraInfo is the driver's default, not the calibration.
            calibration = tum.published_calibration(self.path.name, "the bag's name")
        if calibration is None and not topics.colour_info:
            raise InputError(
                f"{self.path} has no CameraInfo: give --intrinsics FX FY CX CY or --calibration "
                "FILE"
            )
        if calibration is None and self._infos[topics.colour_info] is None:
            raise InputError(f"no message on {topics.colour_info} can be read")
        units_per_m, scale_source = options.depth_units_per_m, "given"
        if not units_per_m:
            units_per_m = realsense.depth_units_per_m(self._bag, topics)
            scale_source = "the RealSense's Depth Units"
        facts = CameraFacts(
            calibration.camera if calibration else None,
            calibration.size if calibration else (0, 0),
            units_per_m,
            options.rectified,
            realsense.colour_from_depth(self._bag, topics),
            options.registration_hint,
        )
        maker = CaptureMaker(facts, self.transforms, keep_colour=True)

        first = Received(colour, topics.colour, self._infos.get(topics.colour_info))
        shape = getattr(colour, "height", 0), getattr(colour, "width", 0)
        source = calibration.source if calibration else f"from {topics.colour_info}"
        self.sources["intrinsics"] = describe_camera(maker.colour_camera(first, shape), source)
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
        times: dict[str, list[tuple[float, float]]] = {topic: [] for topic in self._topics[:2]}
        for record in islice(self._bag.records(times), _PROBED_IMAGES):
            with suppress(InputError):
                stamp_s = stamp_seconds(deserialise(record).header.stamp)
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
            "colour and depth are not synchronised; pairing them %s", self.sources["pairing"]
        )
        return by_record_time, max_gap_s


def _is_tf(record: Record) -> bool:
    return record.type_name.lower().endswith("/tfmessage")


def _fail(error: InputError) -> Capture:
    raise error
