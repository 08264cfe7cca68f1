"""Decodes RVL, the run-length depth coding of compressed_depth_image_transport."""

import struct

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import check_image_size

_MAX_BYTES_PER_PIXEL = 4


def decode_rvl(data: bytes) -> Array:
    if len(data) < 12:
        raise InputError(f"the RVL depth is truncated: {len(data)} bytes")
    width, height = struct.unpack_from("<II", data)
    check_image_size(width, height)
    pixel_count = width * height
    values = _variable_length_values(data[8 : 8 + pixel_count * _MAX_BYTES_PER_PIXEL])

    # A count of zeros, a count of others, then that many differences; and again.
    runs: list[int] = []
    is_difference = np.ones(len(values), bool)
    position = filled = 0
    while filled < pixel_count and position + 2 <= len(values):
        zeros, others = values.item(position), values.item(position + 1)
        if zeros + others == 0:
            break
        runs += zeros, others
        is_difference[position : position + 2] = False
        position += 2 + others
        filled += zeros + others
    if filled != pixel_count or position > len(values):
        raise InputError("the RVL depth is truncated or corrupt")

    zigzag = values[:position][is_difference[:position]]
    depth = np.zeros(pixel_count, np.uint16)
    depth[np.repeat(np.arange(len(runs)) % 2 == 1, runs)] = np.cumsum((zigzag >> 1) ^ -(zigzag & 1))
    return depth.reshape(height, width)


def _variable_length_values(data: bytes) -> Array:
    """Each nibble holds three bits, the low group first, and a bit that says more follow."""
    top_first = np.frombuffer(data, "<u4", len(data) // 4).astype(">u4").view(np.uint8)
    nibbles = np.column_stack([top_first >> 4, top_first & 15]).ravel()
    ends = np.flatnonzero(nibbles < 8)
    values = nibbles[ends].astype(np.int64)
    unfinished = np.arange(len(ends))
    for back in range(1, 11):
        earlier = ends[unfinished] - back
        unfinished = unfinished[(earlier >= 0) & (nibbles.take(earlier, mode="clip") >= 8)]
        values[unfinished] = values[unfinished] << 3 | nibbles[ends[unfinished] - back] & 7
    return values
