"""Decodes Image and CompressedImage messages, whether they come from rclpy or from a bag."""

import struct
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import check_image_size
from gdc_vo.messages.brightness import top_byte
from gdc_vo.messages.codecs import PNG_SIGNATURE, decode_colour_file, decode_depth_file
from gdc_vo.messages.rvl import decode_rvl
from gdc_vo.messages.types import ImageMessage, RawImage

MILLIMETRES_PER_M = 1000.0
_DEPTH_HEADER = struct.Struct("<iff")

# The element type, the channels, and OpenCV's name, which for Bayer starts one pixel further in.
COLOUR_ENCODINGS = {
    "mono8": ("u1", 1, ""),
    "8UC1": ("u1", 1, ""),
    "mono16": ("u2", 1, ""),
    "8UC3": ("u1", 3, "BGR"),
    "8UC4": ("u1", 4, "BGRA"),
    **dict.fromkeys(("yuv422", "uyvy"), ("u1", 2, "YUV_UYVY")),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), ("u1", 2, "YUV_YUY2")),
    **{
        f"{order}{bits}": (f"u{bits // 8}", len(order), order.upper())
        for order in ("rgb", "bgr", "rgba", "bgra")
        for bits in (8, 16)
    },
    **{
        f"bayer_{pattern}{bits}": (f"u{bits // 8}", 1, f"Bayer{name}")
        for pattern, name in (("rggb", "BG"), ("bggr", "RG"), ("gbrg", "GR"), ("grbg", "GB"))
        for bits in (8, 16)
    },
}
# Infrared drivers write 16UC1, and the RealSense SDK its own names.
_OTHER_SPELLINGS = {
    "16UC1": "mono16",
    "Y16": "mono16",
    "Y8": "mono8",
    "YUYV": "yuyv",
    "UYVY": "uyvy",
}
DEPTH_ENCODINGS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}

Unpacker = Callable[[RawImage, "np.dtype[Any]", int], Array]


def unpack(message: RawImage, element: "np.dtype[Any]", channels: int) -> Array:
    """The pixels of an Image whose buffer has been checked, in this machine's byte order."""
    pixels: Array = np.ndarray(
        (message.height, message.width, channels),
        element.newbyteorder(">" if message.is_bigendian else "<"),
        memoryview(message.data),
        strides=(message.step, channels * element.itemsize, element.itemsize),
    )
    return np.ascontiguousarray(pixels[..., 0] if channels == 1 else pixels, element)


def decode_colour(
    message: ImageMessage,
    grey: bool = False,
    unpacker: Unpacker = unpack,
    to_8_bits: Callable[[Array], Array] = top_byte,
) -> Array:
    """BGR, or grey if that is asked for or is all there is."""
    if hasattr(message, "format"):
        image = decode_colour_file(bytes(message.data), to_8_bits)
        layout = "BGR" if image.ndim == 3 else ""
    else:
        encoding = _OTHER_SPELLINGS.get(message.encoding, message.encoding)
        if encoding not in COLOUR_ENCODINGS:
            raise InputError(
                f"unknown colour encoding {message.encoding!r}; have the driver publish "
                "rgb8, bgr8, rgba8, bgra8, mono8, yuv422 or Bayer"
            )
        element, channels, layout = COLOUR_ENCODINGS[encoding]
        image = _checked_pixels(message, element, channels, unpacker)
        if image.itemsize == 2:
            image = to_8_bits(image)
    target = "GRAY" if grey else "BGR"
    if layout in ("", target):
        return image
    source, _, packing = layout.partition("_")
    if packing and image.shape[1] % 2:
        raise InputError(f"a {encoding_of(message)} image cannot be {image.shape[1]} pixels wide")
    return cv2.cvtColor(image, getattr(cv2, f"COLOR_{source}2{target}_{packing}".rstrip("_")))


def decode_depth(
    message: ImageMessage, units_per_m: float | None = None, unpacker: Unpacker = unpack
) -> Array:
    """Metres. Unless told otherwise, integers are millimetres and floats are metres (REP 118)."""
    if hasattr(message, "format"):
        depth = _decompress_depth(message.format, bytes(message.data))
    elif message.encoding in DEPTH_ENCODINGS:
        depth = _checked_pixels(message, DEPTH_ENCODINGS[message.encoding], 1, unpacker)
    elif units_per_m and message.encoding in ("mono8", "8UC1"):
        depth = _checked_pixels(message, "u1", 1, unpacker)
    else:
        eight_bits = COLOUR_ENCODINGS.get(message.encoding, ("",))[0] == "u1"
        raise InputError(
            f"the depth encoding {message.encoding!r} is "
            f"{'8-bit, a picture of the depth' if eight_bits else 'unknown'}; "
            f"use the topic with {', '.join(DEPTH_ENCODINGS)}"
        )
    units_per_m = units_per_m or (MILLIMETRES_PER_M if depth.dtype == np.uint16 else 1.0)
    return (
        depth if units_per_m == 1 and depth.itemsize == 4 else depth * np.float32(1 / units_per_m)
    )


def image_fields(image: Array) -> dict[str, Any]:
    """The fields of the Image, but for its data, that holds BGR, grey or float depth."""
    return {
        "height": image.shape[0],
        "width": image.shape[1],
        "encoding": "32FC1" if image.itemsize == 4 else "mono8" if image.ndim == 2 else "bgr8",
        "is_bigendian": 0,
        "step": image[0].nbytes,
    }


def encoding_of(message: ImageMessage) -> str:
    if hasattr(message, "format"):
        return str(message.format.split(";")[0].strip())
    return message.encoding


def _checked_pixels(message: RawImage, element: str, channels: int, unpacker: Unpacker) -> Array:
    check_image_size(message.width, message.height)
    row_bytes = message.width * channels * np.dtype(element).itemsize
    if message.step < row_bytes or len(message.data) < message.step * message.height:
        raise InputError(
            f"the buffer of a {message.width} x {message.height} {message.encoding} image is "
            f"truncated: {len(message.data)} bytes in rows of {message.step}, where "
            f"{max(row_bytes, message.step) * message.height} are needed"
        )
    return unpacker(message, np.dtype(element), channels)


def _decompress_depth(description: str, data: bytes) -> Array:
    if "compressedDepth" not in description or data.startswith(PNG_SIGNATURE):
        return decode_depth_file(data)
    if len(data) <= _DEPTH_HEADER.size:
        raise InputError(f"the compressedDepth message is truncated: {len(data)} bytes")
    payload = data[_DEPTH_HEADER.size :]
    depth = decode_rvl(payload) if description.endswith("rvl") else decode_depth_file(payload)
    if not description.startswith("32FC1"):
        return depth
    _, numerator, offset = _DEPTH_HEADER.unpack_from(data)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(depth > 0, numerator / (depth - np.float32(offset)), 0).astype(np.float32)
