"""Images and IMU samples straight from their serialised messages."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sensor_msgs.msg import CompressedImage, Imu

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import frame_name
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.types import Header, ImageMessage
from gdc_vo.ros.node.receiving.cdr import START, Reader, in_usual_form

# An Imu ends with 37 doubles: the orientation, the gyro and the force, each with its covariance.
_IMU_DOUBLES, _GYRO, _FORCE = 37, np.s_[13:16], np.s_[25:28]
_NAME_LENGTH = np.s_[START + 8 : START + 12]


@dataclass
class ImageView:
    """An Image whose pixels are still in the buffer that they came in."""

    header: Header
    height: int
    width: int
    encoding: str
    is_bigendian: int
    step: int
    data: Any

    @classmethod
    def read(cls, reader: Reader) -> "ImageView":
        header, (height, width), encoding = reader.header(), reader.numbers("I", 2), reader.text()
        (is_bigendian,), (step,) = reader.numbers("B"), reader.numbers("I")
        return cls(header, height, width, encoding, is_bigendian, step, reader.octets())


@dataclass
class CompressedView:
    """The same for a CompressedImage."""

    header: Header
    format: str
    data: Any

    @classmethod
    def read(cls, reader: Reader) -> "CompressedView":
        return cls(reader.header(), reader.text(), reader.octets())


def view_image(message: bytes, kind: type) -> ImageMessage:
    reader = Reader(in_usual_form(message, kind))
    return CompressedView.read(reader) if kind is CompressedImage else ImageView.read(reader)


def read_imu(messages: Sequence[bytes]) -> ImuSamples:
    """Messages of one shape, as one driver's are, are read together as the rows of a table."""
    frame_id, tables = "", [np.empty((0, 7))]
    usual = [in_usual_form(message, Imu) for message in messages]
    for _, alike in itertools.groupby(usual, lambda item: (len(item), item[_NAME_LENGTH])):
        frame_id, table = _imu_table(list(alike))
        tables.append(table)
    rows = np.concatenate(tables)
    return ImuSamples(frame_name(frame_id), rows[:, 0], rows[:, 1:4], rows[:, 4:])


def _imu_table(messages: list[bytes]) -> tuple[str, Array]:
    reader, joined, size = Reader(messages[-1]), b"".join(messages), len(messages[-1])
    stamp_at, frame_id = reader.skip(4, 2), reader.text()

    def columns(element: str, start: int, count: int) -> Array:
        strides = size, np.dtype(element).itemsize
        return np.ndarray((len(messages), count), element, joined, start, strides)

    stamps_s = columns("<i4", stamp_at, 1) + columns("<u4", stamp_at + 4, 1) / 1e9
    values = columns("<f8", reader.skip(8, _IMU_DOUBLES), _IMU_DOUBLES)
    return frame_id, np.hstack([stamps_s, values[:, _GYRO], values[:, _FORCE]])
