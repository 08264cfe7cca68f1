"""Reads image files and NumPy arrays, within limits."""

import io
from pathlib import Path

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import check_image_size

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
NPY_SUFFIX = ".npy"
MAX_FILE_BYTES = 256 * 2**20


def read_image_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("the file is missing")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"the file is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(str(error.strerror)) from error


def decode_npy_depth(data: bytes) -> Array:
    """Takes only the header from NumPy, so that nothing is ever unpickled."""
    file, formats = io.BytesIO(data), np.lib.format
    try:
        is_first_form = formats.read_magic(file) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_form else formats.read_array_header_2_0
        shape, is_by_columns, element = read(file)
    except Exception as error:  # NumPy passes on whatever Python's parser raises.
        raise InputError(f"this is not a NumPy array ({error})") from error
    sides = [side for side in shape if side != 1]
    if len(sides) != 2 or element.kind not in "fiu":
        raise InputError(f"depth must be a 2D array of numbers, but this is {shape} of {element}")
    height, width = sides
    check_image_size(width, height)
    if len(data) - file.tell() < width * height * element.itemsize:
        raise InputError("the array is cut short")
    values = np.frombuffer(data, element, width * height, file.tell())
    return values.reshape((height, width), order="F" if is_by_columns else "C")
