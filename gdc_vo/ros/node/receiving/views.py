"""Images straight from their serialised messages."""

from dataclasses import dataclass
from typing import Any

from sensor_msgs.msg import CompressedImage

from gdc_vo.messages.cdr import Reader
from gdc_vo.messages.types import Header, ImageMessage
from gdc_vo.ros.node.receiving.cdr import in_usual_form, read_header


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
        header, (height, width), encoding = (
            read_header(reader),
            reader.numbers("I", 2),
            reader.text(),
        )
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
        return cls(read_header(reader), reader.text(), reader.octets())


def view_image(message: bytes, kind: type) -> ImageMessage:
    reader = Reader(in_usual_form(message, kind))
    return CompressedView.read(reader) if kind is CompressedImage else ImageView.read(reader)
