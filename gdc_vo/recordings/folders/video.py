"""Reads an MP4 video's frames in order, after checking the size that its header claims."""

import struct
from pathlib import Path
from typing import BinaryIO

import cv2

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import check_image_size

_CONTAINERS = (b"moov", b"trak", b"mdia", b"minf", b"stbl")
_VIDEO_CODECS = (b"avc1", b"avc3", b"hvc1", b"hev1", b"mp4v")
_MAX_BOXES = 10_000


class Video:
    """It goes back only by starting again."""

    def __init__(self, path: Path) -> None:
        self._path, self._next = path, 0
        with path.open("rb") as file:
            sizes = _claimed_sizes(file, path.stat().st_size)
        if not sizes:
            raise InputError(f"{path} is cut short, or is no MP4 video in H.264 or HEVC")
        for size in sizes:
            check_image_size(*size)
        self.size = sizes[0]
        self._capture = self._open()

    def frame(self, number: int) -> Array:
        """BGR."""
        if number < self._next:
            self._capture, self._next = self._open(), 0
        while self._next <= number:
            if not self._capture.grab():
                raise InputError(f"{self._path} has no frame {number}")
            self._next += 1
        is_whole, image = self._capture.retrieve()
        if not is_whole or image.shape[1::-1] != self.size:
            raise InputError(f"frame {number} of {self._path} is corrupt")
        return image

    def _open(self) -> cv2.VideoCapture:
        capture = cv2.VideoCapture(str(self._path.resolve()), cv2.CAP_FFMPEG)
        if not capture.isOpened():
            raise InputError(f"this OpenCV cannot decode {self._path}; it needs FFmpeg")
        # The depth and the calibration are as the sensor lies, however the phone was held.
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
        return capture


def _claimed_sizes(file: BinaryIO, length: int) -> list[tuple[int, int]]:
    """Walks the file's nested boxes, each of which starts with its size and its name."""
    sizes, offset = [], 0
    for _ in range(_MAX_BOXES):
        file.seek(min(offset, length))
        if len(head := file.read(52)) < 52 or (offset == 0 and head[4:8] != b"ftyp"):
            break
        size, name, large_size = struct.unpack_from(">I4sQ", head)
        if name == b"stsd" and head[20:24] in _VIDEO_CODECS:
            sizes.append(struct.unpack_from(">HH", head, 48))
        offset += 8 if name in _CONTAINERS else large_size if size == 1 else size or length
    return sizes
