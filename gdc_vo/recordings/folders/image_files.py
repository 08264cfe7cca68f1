"""Reads the bytes of an image file, within a limit."""

from pathlib import Path

from gdc_vo.errors import InputError

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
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
