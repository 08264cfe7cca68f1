"""Reads fields where they lie in a serialised message.

ROS 2 serialises by plain CDR: four bytes that name the form, then the fields in order, each
aligned to its own size from there. Text and lists start with their length.
"""

import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import frame_name

START = 4
LITTLE_ENDIAN = b"\0\1"
_AFTER_STAMP = START + 8


class Reader:
    """Steps through a little-endian message. It copies nothing but text."""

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


def stamped_tables(
    messages: Iterable[bytes], names: int, doubles: int
) -> Iterator[tuple[tuple[str, ...], Array, Array]]:
    """Reads messages that hold a stamp, then the names of frames, then only doubles.

    A run of messages with the same names is read at once, as the rows of a table. For each run it
    gives the names, the stamps in seconds and the doubles. A message that is cut short is left out.
    """
    run: list[bytes] = []
    layout: _Layout | None = None
    for message in messages:
        if layout is None or not layout.fits(message):
            if layout:
                yield layout.read(run)
            try:
                layout, run = _Layout(message, names, doubles), []
            except InputError:
                layout = None
                continue
        run.append(message)
    if layout:
        yield layout.read(run)


class _Layout:
    """Where the fields lie in every message that has this one's length and names."""

    def __init__(self, message: bytes, names: int, doubles: int) -> None:
        reader = Reader(message)
        reader.skip(4, 2)
        self._names = tuple(frame_name(reader.text()) for _ in range(names))
        self._names_bytes = message[_AFTER_STAMP : reader.offset]
        self._size = len(message)
        self._row = _row_type(reader.skip(8, doubles), doubles, self._size)

    def fits(self, message: bytes) -> bool:
        return len(message) == self._size and message.startswith(self._names_bytes, _AFTER_STAMP)

    def read(self, messages: list[bytes]) -> tuple[tuple[str, ...], Array, Array]:
        rows = np.frombuffer(b"".join(messages), self._row)
        return self._names, rows["sec"] + rows["nanosec"] / 1e9, rows["doubles"].copy()


@lru_cache(maxsize=16)
def _row_type(doubles_at: int, doubles: int, size: int) -> "np.dtype[Any]":
    return np.dtype(
        {
            "names": ["sec", "nanosec", "doubles"],
            "formats": ["<i4", "<u4", f"({doubles},)<f8"],
            "offsets": [START, START + 4, doubles_at],
            "itemsize": size,
        }
    )
