"""Reads a bag file front to back, for one whose index was never written or was cut off."""

import bz2
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import IO, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["Record", "salvage", "zstd"]

_MAX_RECORD_BYTES = 2**30
_DAMAGE = (
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    ValueError,
    sqlite3.DatabaseError,
    struct.error,
    zstd.ZstdError,
)


class Record(NamedTuple):
    """One message as it is stored, with the time at which it was recorded."""

    topic: str
    type_name: str
    ros1_definition: str
    time_ns: int
    data: bytes


def salvage(path: Path) -> Iterator[Record]:
    """The messages up to the first damage."""
    with suppress(*_DAMAGE), path.open("rb") as file:
        if path.suffix == ".db3":
            yield from _sqlite_records(path)
        elif path.suffix == ".mcap":
            file.seek(8)
            yield from _mcap_records(file, {}, {})
        else:
            file.readline(64)
            yield from _ros1_records(file, {})


def _exactly(file: IO[bytes], size: int) -> bytes:
    data = file.read(size) if size <= _MAX_RECORD_BYTES else b""
    if len(data) < size:
        raise EOFError
    return data


def _sized(file: IO[bytes]) -> bytes:
    return _exactly(file, int.from_bytes(_exactly(file, 4), "little"))


def _decompressed(data: bytes, compression: bytes) -> IO[bytes]:
    """As a stream, so that a chunk that is cut off still gives its first messages."""
    openers = {b"bz2": bz2.open, b"lz4": lz4.frame.open, b"zstd": zstd.open}
    stream: IO[bytes] = BytesIO(data)
    return stream if compression in (b"", b"none") else openers[compression](stream)


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = BytesIO(data), {}
    while stream.tell() < len(data):
        name, _, value = _sized(stream).partition(b"=")
        fields[name] = value
    return fields


def _ros1_records(file: IO[bytes], topics: dict[bytes, tuple[str, str, str]]) -> Iterator[Record]:
    while True:
        header = _ros1_fields(_sized(file))
        if header[b"op"] == b"\x05":
            # A recorder that was killed leaves its last chunk's size at zero.
            size = int.from_bytes(_exactly(file, 4), "little") or _MAX_RECORD_BYTES
            chunk = _decompressed(file.read(min(size, _MAX_RECORD_BYTES)), header[b"compression"])
            with suppress(EOFError):
                yield from _ros1_records(chunk, topics)
            continue
        body = _sized(file)
        if header[b"op"] == b"\x07":
            fields = _ros1_fields(body)
            type_name = fields[b"type"].decode().replace("/", "/msg/")
            definition = fields[b"message_definition"].decode()
            topics[header[b"conn"]] = header[b"topic"].decode(), type_name, definition
        elif header[b"op"] == b"\x02":
            sec, nanosec = struct.unpack("<II", header[b"time"])
            yield Record(*topics[header[b"conn"]], sec * 10**9 + nanosec, body)


def _mcap_records(
    file: IO[bytes], types: dict[bytes, str], topics: dict[bytes, tuple[str, str]]
) -> Iterator[Record]:
    while True:
        kind, size = struct.unpack("<BQ", _exactly(file, 9))
        if kind == 6:
            chunk = BytesIO(file.read(min(size, _MAX_RECORD_BYTES)))
            chunk.seek(28)
            compression = _sized(chunk)
            with suppress(EOFError):
                yield from _mcap_records(
                    _decompressed(chunk.read()[8:], compression), types, topics
                )
            continue
        body = _exactly(file, size)
        if kind == 3:
            types[body[:2]] = _sized(BytesIO(body[2:])).decode()
        elif kind == 4:
            topics[body[:2]] = _sized(BytesIO(body[4:])).decode(), types.get(body[2:4], "")
        elif kind == 5:
            yield Record(*topics[body[:2]], "", int.from_bytes(body[6:14], "little"), body[22:])


def _sqlite_records(path: Path) -> Iterator[Record]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        # Lets SQLite read a file that is shorter than its header says. It stays read-only.
        database.execute("PRAGMA writable_schema = ON")
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        for topic, time_ns, data in database.execute(
            "SELECT topic_id, timestamp, data FROM messages"
        ):
            yield Record(topics[topic][0], topics[topic][1], "", time_ns, data)
