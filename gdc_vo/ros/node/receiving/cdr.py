"""Reads fields where they lie in a serialised message.

ROS 2 serialises by plain CDR: four bytes that name the form, then the fields in order, each
aligned to its own size from there. Text and lists start with their length.
"""

import struct
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from gdc_vo.errors import InputError

START = 4
_LITTLE_ENDIAN = b"\0\1"


def in_usual_form(message: bytes, kind: type) -> bytes:
    """The message as a little-endian machine serialises it, whoever sent it."""
    if message.startswith(_LITTLE_ENDIAN):
        return message
    try:
        again: bytes = serialize_message(deserialize_message(message, kind))
    except RuntimeError as error:
        raise InputError(f"a {kind.__name__} message cannot be deserialised") from error
    return again


def header_of(stamp: tuple[int, ...], frame_id: str) -> Header:
    sec, nanosec = stamp
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame_id)


class Reader:
    """Steps through a message in the usual form. It copies nothing but text."""

    def __init__(self, message: bytes) -> None:
        self.offset = START
        self._view = memoryview(message)

    def skip(self, size: int, count: int = 1) -> int:
        """Passes `count` values of `size` bytes, and returns where they start."""
        start = self.offset + (-(self.offset - START) % size if count else 0)
        self.offset = start + size * count
        if self.offset > len(self._view):
            raise InputError(f"a message is cut short at {len(self._view)} bytes")
        return start

    def numbers(self, code: str, count: int = 1) -> tuple[Any, ...]:
        """`code` is a letter of the struct module."""
        start = self.skip(struct.calcsize(f"<{code}"), count)
        return struct.unpack_from(f"<{count}{code}", self._view, start)

    def octets(self) -> memoryview:
        (length,) = self.numbers("I")
        return self._view[self.skip(1, length) : self.offset]

    def text(self) -> str:
        return str(self.octets()[:-1], "utf-8", "replace")

    def header(self) -> Header:
        return header_of(self.numbers("i") + self.numbers("I"), self.text())
