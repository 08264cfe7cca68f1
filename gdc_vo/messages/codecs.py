"""Decodes PNG and JPEG, after checking the size that their header claims."""

import struct
from collections.abc import Callable

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import check_image_size
from gdc_vo.messages.brightness import top_byte

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def decode_colour_file(data: bytes, to_8_bits: Callable[[Array], Array] = top_byte) -> Array:
    """A BGR or grey image of 8 bits."""
    flags = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    image = _decode(data, flags)
    return to_8_bits(image) if image.itemsize == 2 else image


def decode_depth_file(data: bytes) -> Array:
    """Depth in the file's own units."""
    depth = _decode(data, cv2.IMREAD_UNCHANGED)
    if depth.dtype != np.uint16 or depth.ndim != 2:
        channels = 1 if depth.ndim == 2 else depth.shape[2]
        raise InputError(
            f"depth must be a 16-bit PNG with one channel, but this has {depth.itemsize * 8} bits "
            f"and {channels}: it is a picture of the depth, not the depth"
        )
    return depth


def _decode(data: bytes, flags: int) -> Array:
    check_image_size(*_claimed_size(data))
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise InputError("the image data is corrupt")
    return image


def _claimed_size(data: bytes) -> tuple[int, int]:
    if data.startswith(PNG_SIGNATURE) and len(data) >= 24:
        width, height = struct.unpack_from(">II", data, 16)
        check_image_size(width, height)
        if data.rfind(b"IEND") < 0:
            raise InputError("the PNG is cut short")
        return width, height
    if not data.startswith(b"\xff\xd8"):
        raise InputError("the data is neither PNG nor JPEG")
    offset = 2
    while offset + 9 <= len(data) and data[offset] == 0xFF:
        marker, length = struct.unpack_from(">BH", data, offset + 1)
        if marker in _JPEG_FRAME_MARKERS:
            height, width = struct.unpack_from(">HH", data, offset + 5)
            check_image_size(width, height)
            # The decoder would fill the missing part with grey and report success.
            if data.rfind(b"\xff\xd9") < offset:
                break
            return width, height
        offset += 1 if marker == 0xFF else 2 + length
    raise InputError("the JPEG is cut short")
