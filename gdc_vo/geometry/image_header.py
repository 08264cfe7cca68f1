"""The size that an image file claims, so that it can be refused before it is decoded."""

import re
import struct

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
JPEG_SIGNATURE = b"\xff\xd8"
_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PNM = re.compile(rb"P[1-6]\s+(\d{1,9})\s+(\d{1,9})\s")
_TIFF_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_SHORT = 256, 257, 3


def claimed_size(data: bytes) -> tuple[int, int] | None:
    """Width and height of a PNG, JPEG, BMP, PNM or TIFF. None of anything else, or if cut short."""
    try:
        if data.startswith(PNG_SIGNATURE):
            width, height = struct.unpack_from(">II", data, 16)
        elif data.startswith(JPEG_SIGNATURE):
            height, width = struct.unpack_from(">HH", data, jpeg_frame_offset(data) + 5)
        elif data.startswith(b"BM"):
            width, height = map(abs, struct.unpack_from("<ii", data, 18))
        elif data[:4] in _TIFF_ORDERS:
            width, height = _tiff_size(data, _TIFF_ORDERS[data[:4]])
        elif found := _PNM.match(re.sub(rb"#[^\r\n]*", b"", data[:4096])):
            width, height = map(int, found.groups())
        else:
            return None
    except (KeyError, struct.error):
        return None
    return width, height


def jpeg_frame_offset(data: bytes) -> int:
    """Where the image itself starts, past any thumbnail. The data's length if it never does."""
    offset = len(JPEG_SIGNATURE)
    while offset + 9 <= len(data) and data[offset] == 0xFF:
        marker, length = struct.unpack_from(">BH", data, offset + 1)
        if marker in _JPEG_FRAME_MARKERS:
            return offset
        offset += 1 if marker == 0xFF else 2 + length
    return len(data)


def _tiff_size(data: bytes, order: str) -> tuple[int, int]:
    (start,) = struct.unpack_from(f"{order}I", data, 4)
    (count,) = struct.unpack_from(f"{order}H", data, start)
    values: dict[int, int] = {}
    for offset in range(start + 2, start + 2 + 12 * count, 12):
        tag, kind = struct.unpack_from(f"{order}HH", data, offset)
        code = "H" if kind == _TIFF_SHORT else "I"
        values.setdefault(tag, struct.unpack_from(order + code, data, offset + 8)[0])
    return values[_TIFF_WIDTH], values[_TIFF_HEIGHT]
