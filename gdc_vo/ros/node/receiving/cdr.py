"""What reading a serialised message in place needs of rclpy."""

from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from gdc_vo.errors import InputError
from gdc_vo.messages.cdr import LITTLE_ENDIAN, Reader


def in_usual_form(message: bytes, kind: type) -> bytes:
    """The message as a little-endian machine serialises it, whoever sent it."""
    if message.startswith(LITTLE_ENDIAN):
        return message
    try:
        again: bytes = serialize_message(deserialize_message(message, kind))
    except RuntimeError as error:
        raise InputError(f"a {kind.__name__} message cannot be deserialised") from error
    return again


def header_of(stamp: tuple[int, ...], frame_id: str) -> Header:
    sec, nanosec = stamp
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame_id)


def read_header(reader: Reader) -> Header:
    return header_of(reader.numbers("i") + reader.numbers("I"), reader.text())
