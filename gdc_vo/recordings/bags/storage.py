"""The messages of any bag: ROS 1, sqlite3 or MCAP; one file or split; compressed or cut off."""

import re
import weakref
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from gdc_vo.errors import InputError
from gdc_vo.messages.cdr import LITTLE_ENDIAN
from gdc_vo.recordings.archive import copy_within_disk, scratch_folder
from gdc_vo.recordings.bags.salvage import Record, salvage, zstd
from gdc_vo.recordings.recording import log

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_ZSTD_SUFFIXES = (".zstd", ".zst")


@cache
def ros2_types() -> Typestore:
    """Humble embeds no definitions, and the messages we read have not changed since."""
    return get_typestore(Stores.ROS2_HUMBLE)


@cache
def _ros1_types(type_name: str, definition: str) -> Typestore:
    """From the bag's own definition, since ROS 1's messages have changed over the years."""
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, type_name))
    return store


def deserialise(record: Record) -> Any:
    try:
        if record.ros1_definition:
            return _deserialise_ros1(record)
        data = zstd.decompress(record.data) if record.data[:4] == _ZSTD_MAGIC else record.data
        return ros2_types().deserialize_cdr(data, record.type_name)
    except Exception as error:  # The generated parsers raise whatever the bad bytes lead to.
        raise InputError(f"a message on {record.topic} is corrupt: {error}") from error


def as_cdr(record: Record) -> bytes:
    """The message as a little-endian ROS 2 serialises it."""
    if not record.ros1_definition and record.data[:2] == LITTLE_ENDIAN:
        return bytes(record.data)
    message = deserialise(record)
    try:
        return bytes(ros2_types().serialize_cdr(message, record.type_name, little_endian=True))
    except Exception as error:  # As in deserialise.
        raise InputError(f"a message on {record.topic} is not as ROS 2 has it: {error}") from error


def _deserialise_ros1(record: Record) -> Any:
    name, definition = record.type_name, record.ros1_definition
    try:
        return _ros1_types(name, definition).deserialize_ros1(record.data, name)
    except Exception:  # As in deserialise.
        if name != "sensor_msgs/msg/Image":
            raise
    # Since 2.49, the RealSense SDK ends an Image with a field that its definition does not have.
    own, separator, others = definition.partition("\n===")
    longer = f"{own}\nfloat32 depth_units\n{separator}{others}"
    return _ros1_types(name, longer).deserialize_ros1(record.data, name)


class Bag:
    """The files of one bag, as topics and records."""

    def __init__(self, files: list[Path]) -> None:
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self._damaged: set[Path] = set()
        files = sorted(_without_twins(files), key=_natural_order)
        self._files = [self._uncompressed(file) for file in files]
        for file in self._files:
            self._list_topics(file)
        if not self.types:
            raise InputError(f"{files[0]} holds no readable message: it is empty or not a bag")

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        for file in self._files if self.types.keys() & set(topics) else ():
            if file in self._damaged:
                yield from (record for record in salvage(file) if record.topic in topics)
                continue
            try:
                yield from _indexed_records(file, topics)
            except Exception as error:  # As in deserialise.
                log.warning(
                    "%s is damaged part of the way (%s); using what came before. If it is a copy, "
                    "copy it again",
                    file,
                    error,
                )

    def first(self, topic: str) -> Any:
        """The topic's first readable message, or None."""
        for record in self.records([topic]):
            with suppress(InputError):
                return deserialise(record)
        return None

    def _list_topics(self, file: Path) -> None:
        try:
            with _reader(file) as reader:
                listed = [(c.topic, c.msgtype, c.msgcount) for c in reader.connections]
        except PermissionError:
            raise
        except Exception:  # As in deserialise.
            self._damaged.add(file)
            found = Counter((record.topic, record.type_name) for record in salvage(file))
            listed = [(*key, count) for key, count in found.items()]
            if listed or len(self._files) > 1:
                log.warning(
                    "%s is truncated; using the %d messages it holds. If it is a copy, copy it "
                    "again",
                    file.name,
                    found.total(),
                )
        for topic, type_name, count in listed:
            if count:
                self.types[topic] = type_name
                self.counts[topic] += count

    def _uncompressed(self, file: Path) -> Path:
        if file.suffix not in _ZSTD_SUFFIXES:
            return file
        folder = scratch_folder()
        weakref.finalize(self, folder.cleanup)
        target = Path(folder.name, file.stem)
        with suppress(EOFError, zstd.ZstdError), zstd.open(file) as source:
            copy_within_disk(source, target)
        return target


def _without_twins(files: list[Path]) -> list[Path]:
    """`ros2 bag play` leaves an unpacked copy behind, which is cut off if it was stopped early."""
    packed = {file.with_suffix(""): file for file in files if file.suffix in _ZSTD_SUFFIXES}
    plain = [file for file in files if file.suffix not in _ZSTD_SUFFIXES]
    whole = [file for file in plain if file not in packed or _opens(file)]
    return whole + [file for twin, file in packed.items() if twin not in whole]


def _opens(file: Path) -> bool:
    with suppress(Exception), _reader(file) as reader:  # As in deserialise.
        return bool(reader.message_count)
    return False


def _reader(file: Path) -> "rosbag1.Reader | rosbag2.Reader":
    return rosbag2.Reader(file) if file.suffix in (".db3", ".mcap") else rosbag1.Reader(file)


def _indexed_records(file: Path, topics: Collection[str]) -> Iterator[Record]:
    with _reader(file) as reader:
        wanted = [connection for connection in reader.connections if connection.topic in topics]
        for connection, time_ns, data in reader.messages(wanted) if wanted else ():
            definition = connection.msgdef.data if isinstance(reader, rosbag1.Reader) else ""
            yield Record(connection.topic, connection.msgtype, definition, time_ns, data)


def _natural_order(file: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name)
