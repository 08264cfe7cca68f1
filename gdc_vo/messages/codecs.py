"""Decodes PNG and JPEG, after checking the size that their header claims."""

from collections.abc import Callable

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import check_image_size
from gdc_vo.geometry.image_header import JPEG_SIGNATURE, claimed_size, jpeg_frame_offset
from gdc_vo.geometry.image_header import PNG_SIGNATURE as PNG_SIGNATURE
from gdc_vo.messages.brightness import top_byte


def decode_colour_file(data: bytes, to_8_bits: Callable[[Array], Array] = top_byte) -> Array:
    """A BGR or grey image of 8 bits."""
    flags = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    image = _decode(data, flags)
    return to_8_bits(image) if image.itemsize == 2 else image


def decode_depth_file(data: bytes, has_scale: bool = False) -> Array:
    """Depth in the file's own units. Eight bits are believed only if the user gives their scale."""
    depth = _decode(data, cv2.IMREAD_UNCHANGED)
    if depth.ndim != 2 or not (depth.dtype == np.uint16 or has_scale):
        channels = 1 if depth.ndim == 2 else depth.shape[2]
        raise InputError(
            f"depth must be a 16-bit PNG with one channel, but this has {depth.itemsize * 8} bits "
            f"and {channels}: it is a picture of the depth, not the depth"
            + (". If it does hold distances, give their depth_scale" if channels == 1 else "")
        )
    return depth


def _decode(data: bytes, flags: int) -> Array:
    _check_whole(data)
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise InputError("the image data is corrupt")
    return image


def _check_whole(data: bytes) -> None:
    is_png = data.startswith(PNG_SIGNATURE)
    if not is_png and not data.startswith(JPEG_SIGNATURE):
        raise InputError("the data is neither PNG nor JPEG")
    if size := claimed_size(data):
        check_image_size(*size)
    # The decoder would fill the missing part of a JPEG with grey and report success.
    ends = data.rfind(b"IEND") > 0 if is_png else data.rfind(b"\xff\xd9") > jpeg_frame_offset(data)
    if not size or not ends:
        raise InputError(f"the {'PNG' if is_png else 'JPEG'} is cut short")
