"""A bag's IMU and wheel odometry, given out by the time at which they were recorded."""

import re
from collections import deque
from contextlib import suppress

from gdc_vo.errors import InputError
from gdc_vo.messages.imu import ImuJoiner, ImuSamples, accelerometer_topic, read_imu
from gdc_vo.messages.transforms import MAX_READ_AHEAD, TransformLookup
from gdc_vo.messages.wheels import WheelSamples, read_wheels
from gdc_vo.recordings.bags.salvage import Record
from gdc_vo.recordings.bags.storage import Bag, as_cdr
from gdc_vo.recordings.bags.topics import find_imu_topic, listed
from gdc_vo.recordings.bags.truth_topics import TRUTH_WORDS
from gdc_vo.recordings.recording import ReadOptions

_ODOMETRY_TYPE = "nav_msgs/msg/Odometry"


class MotionSensors:
    """Keeps the messages that have been read ahead of the present frame."""

    def __init__(
        self,
        bag: Bag,
        options: ReadOptions,
        transforms: TransformLookup,
        *,
        colour_topic: str,
        truth_topic: str,
    ) -> None:
        self._transforms = transforms
        self._imu = find_imu_topic(bag, options, colour_topic)
        other_half = accelerometer_topic(self._imu)
        is_apart = self._imu and bag.types.get(other_half) == bag.types[self._imu]
        self._accelerometer = other_half if is_apart else ""
        self._wheels = _find_wheel_topic(bag, options.wheel_topic, truth_topic)
        self.topics = set(filter(None, [self._imu, self._accelerometer, self._wheels]))
        imu = " joined with ".join(filter(None, [self._imu, self._accelerometer]))
        self.sources = {
            name: topic for name, topic in (("imu", imu), ("wheels", self._wheels)) if topic
        }
        self.rewind()

    def rewind(self) -> None:
        self._joiner = ImuJoiner(self._transforms)
        self._waiting: dict[str, deque[Record]] = {
            topic: deque(maxlen=MAX_READ_AHEAD) for topic in self.topics
        }

    def add(self, record: Record) -> None:
        self._waiting[record.topic].append(record)

    def take_imu(self, until_ns: int) -> ImuSamples:
        samples = read_imu(self._take(self._imu, until_ns))
        if not self._accelerometer:
            return samples
        return self._joiner.join(samples, read_imu(self._take(self._accelerometer, until_ns)))

    def take_wheels(self, until_ns: int) -> list[WheelSamples]:
        return read_wheels(self._take(self._wheels, until_ns))

    def _take(self, topic: str, until_ns: int) -> list[bytes]:
        messages, records = [], self._waiting.get(topic)
        while records and records[0].time_ns <= until_ns:
            with suppress(InputError):
                messages.append(as_cdr(records.popleft()))
        return messages


def _find_wheel_topic(bag: Bag, name: str, truth_topic: str) -> str:
    """Never guessed: a bag's odometry may as well be a filter's, or an earlier run's of ours."""
    if not name:
        return ""
    present = sorted(topic for topic, kind in bag.types.items() if kind == _ODOMETRY_TYPE)
    # A relative name leaves out the robot's namespace, as it does in the node.
    found = [topic for topic in present if topic in (name, f"/{name}")] or [
        topic for topic in present if topic.endswith(f"/{name}")
    ]
    if len(found) != 1:
        raise InputError(
            f"wheel_topic {name} must be one of the bag's odometry topics: {listed(present)}"
        )
    if found[0] == truth_topic or re.search(TRUTH_WORDS, found[0].lower()):
        raise InputError(
            f"wheel_topic {name} is the bag's ground truth, which the estimate must never see"
        )
    return found[0]
