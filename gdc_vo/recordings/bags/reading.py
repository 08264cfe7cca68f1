"""A recording made of ROS messages."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.pairing import CLOCK_STEP_S, LOOKAHEAD_S
from gdc_vo.messages.transforms import MAX_READ_AHEAD, links_of
from gdc_vo.messages.wheels import WheelSamples
from gdc_vo.recordings.bags.camera import BagCamera, RecordedPair
from gdc_vo.recordings.bags.ground_truth import TUM_LINK, GroundTruth
from gdc_vo.recordings.bags.merging import MAX_WAIT_S, Merger
from gdc_vo.recordings.bags.motion_sensors import MotionSensors
from gdc_vo.recordings.bags.realsense import is_sdk_stream
from gdc_vo.recordings.bags.salvage import Record
from gdc_vo.recordings.bags.storage import Bag, deserialise
from gdc_vo.recordings.bags.topics import find_tf_topics
from gdc_vo.recordings.bags.truth_topics import GROUND_TRUTH_TOPIC as GROUND_TRUTH_TOPIC
from gdc_vo.recordings.bags.truth_topics import poses_in
from gdc_vo.recordings.recording import Capture, ReadOptions, Recording

LABEL_TOPIC = "/rendered"
# Enough to reach back to the present frame, past all that has been read ahead.
_RECENT_TRUE_POSES = 1000


class BagRecording(Recording):
    """Reads the pairs of a bag's cameras, with its other sensors and its ground truth."""

    _arrived_ns: int
    _stepped_to_ns: int

    def __init__(self, path: Path, files: list[Path], options: ReadOptions) -> None:
        super().__init__(path, "bag")
        self._bag = bag = Bag(files)
        if options.cameras and (options.colour_topic or options.depth_topic or options.info_topic):
            raise InputError("give either --cameras or the topics of one camera, not both")
        self._cameras = {
            name: BagCamera(path, bag, name, options, self.transforms)
            for name in options.cameras or ("",)
        }
        first = next(iter(self._cameras.values()))
        self._first_camera = first.name
        self.frame_count = sum(camera.frame_count for camera in self._cameras.values())
        if bag.types.get(LABEL_TOPIC) == "std_msgs/msg/String":
            self.sources["rendered"] = getattr(bag.first(LABEL_TOPIC), "data", "") or "yes"
        for camera in self._cameras.values():
            self._note_sources(camera)

        self._moving_tf, self._static_tf = find_tf_topics(bag, first.topics.colour)
        # The RealSense SDK's TF only links its own sensors, and says nothing of a robot.
        self.has_tf = bool(self._moving_tf) and not is_sdk_stream(first.topics.colour)
        self._wait_s = options.wait_for_transform_s
        self._truth = GroundTruth(bag, options, self.transforms, first.frame_id)
        if self._truth.topic in self._moving_tf:
            self._truth.topic = "/tf"
        self._sensors = MotionSensors(
            bag,
            options,
            self.transforms,
            colour_topic=first.topics.colour,
            truth_topic=self._truth.topic,
        )
        self.sources |= self._sensors.sources
        self._rewind_sensors()
        for record in bag.records(self._static_tf):
            self._note(record)

    def loaders(self) -> Iterator[Callable[[], Capture]]:
        last_s = dict.fromkeys(self._cameras, -math.inf)
        self.transforms.forget_history()
        self._rewind_sensors()
        self._truth.rewind()
        try:
            for pair in self._held_back(self._pairs()):
                if isinstance(pair, InputError):
                    yield partial(_fail, pair)
                    continue
                self._next_camera = pair.camera
                # As in the node, a longer step back is a new clock, which the pipeline follows.
                if 0 <= last_s[pair.camera] - pair.stamp_s <= CLOCK_STEP_S:
                    yield partial(_fail, InputError(f"the stamp {pair.stamp_s:.6f} steps back"))
                else:
                    last_s[pair.camera] = pair.stamp_s
                    if pair.camera == self._first_camera:
                        self._truth.note_frame(pair.stamp_s)
                    yield partial(self._load, pair)
            self._truth.warn_if_unused()
            self._arrived_ns = max(self._arrivals_ns, default=self._arrived_ns) + 1
        finally:
            self.ground_truth = self._truth.of_camera()
            if self.ground_truth:
                self.sources["ground truth"] = self._truth.source

    def true_pose_at(self, stamp_s: float) -> "Array | None":
        recent = self._truth.of_camera(last=_RECENT_TRUE_POSES)
        return recent.at(stamp_s) if recent else None

    def take_imu(self) -> ImuSamples:
        return self._sensors.take_imu(self._now_ns)

    def take_wheels(self) -> list[WheelSamples]:
        return self._sensors.take_wheels(self._now_ns)

    def moments(self, period_s: float) -> Iterator[float]:
        last_ns, self._stepped_to_ns = self._stepped_to_ns, self._arrived_ns
        while self._arrivals_ns and self._arrivals_ns[0] < self._arrived_ns:
            if (time_ns := self._arrivals_ns.popleft()) - last_ns >= max(1, period_s * 1e9):
                self._go_to(last_ns := time_ns)
                yield (self._arrived_ns - time_ns) / 1e9
        self._go_to(self._arrived_ns)

    def _go_to(self, time_ns: int) -> None:
        self._now_ns, self.transforms.now_s = time_ns, time_ns / 1e9

    def _rewind_sensors(self) -> None:
        self._sensors.rewind()
        self._arrivals_ns: deque[int] = deque(maxlen=3 * MAX_READ_AHEAD)
        self._arrived_ns = self._stepped_to_ns = 0
        self._go_to(0)

    def require_frames(self, names: Collection[str]) -> None:
        self._truth.robot_frames = names
        super().require_frames(names)

    def _tf_frames(self, until: Collection[str]) -> set[str]:
        frames = self.transforms.frames() | {
            camera.frame_id for camera in self._cameras.values()
        } - {""}
        for record in self._bag.records(self._moving_tf):
            if frames.issuperset(until):
                break
            with suppress(InputError):
                for link in links_of(deserialise(record)) if _is_tf(record) else ():
                    if link[:2] != TUM_LINK:
                        frames.update(link[:2])
        return frames

    def _held_back(
        self, pairs: Iterator[RecordedPair | InputError]
    ) -> Iterator[RecordedPair | InputError]:
        """Reads on for as long as the node would wait for a pair's transforms."""
        held: deque[RecordedPair] = deque()
        hold_s = self._wait_s - LOOKAHEAD_S  # Pairing has read that far ahead already.
        for pair in pairs:
            if isinstance(pair, InputError):
                yield pair
                continue
            held.append(pair)
            while held and not 0 <= pair.stamp_s - held[0].stamp_s < hold_s:
                yield held.popleft()
        yield from held

    def _pairs(self) -> Iterator[RecordedPair | InputError]:
        cameras, merger = list(self._cameras.values()), Merger(self._cameras)
        camera_of = {topic: camera for camera in cameras for topic in camera.topics}
        for camera in cameras:
            camera.rewind()
        topics = {*camera_of, *self._sensors.topics, *self._moving_tf, self._truth.topic}
        for record in self._bag.records(topics):
            if record.topic not in camera_of:
                self._note(record)
                continue
            try:
                merger.add(camera_of[record.topic].add(record))
            except InputError as error:
                yield error
            recorded_s = record.time_ns / 1e9
            # A camera that falls silent must give up its last pairs before the others go on.
            for camera in cameras if len(cameras) > 1 else ():
                merger.add(camera.flush(recorded_s - MAX_WAIT_S / 2))
            yield from merger.take(recorded_s)
        for camera in cameras:
            merger.add(camera.flush(math.inf))
        yield from merger.take(math.inf)

    def _note(self, record: Record) -> None:
        if record.topic in self._moving_tf or record.topic in self._sensors.topics:
            self._arrivals_ns.append(record.time_ns)
        with suppress(InputError):
            if record.topic in self._sensors.topics:
                self._sensors.add(record)
            elif record.topic not in self._moving_tf and record.topic not in self._static_tf:
                for link in poses_in(deserialise(record)):
                    self._truth.add(link)
            elif _is_tf(record):
                static = record.topic in self._static_tf
                for link in links_of(deserialise(record)):
                    if static or not self._truth.is_true(link):
                        self.transforms.add(link, static, record.time_ns / 1e9)
                    elif self._truth.topic == "/tf":
                        self._truth.add(link)

    def _load(self, pair: RecordedPair) -> Capture:
        self._arrived_ns, camera = pair.arrived_ns, self._cameras[pair.camera]
        self._go_to(pair.arrived_ns)
        capture = camera.load(pair)
        self._note_sources(camera)
        return capture

    def _note_sources(self, camera: BagCamera) -> None:
        for name, source in camera.sources.items():
            self.sources[f"{name} of {camera.name}" if camera.name else name] = source


def _is_tf(record: Record) -> bool:
    return record.type_name.lower().endswith("/tfmessage")


def _fail(error: InputError) -> Capture:
    raise error
