"""Keeps the C library from handing each image's memory back to Linux, only to ask for it again."""

import ctypes
import os
from contextlib import suppress

# The numbers that glibc's mallopt has for them.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
# Blocks of up to this size, which is the most that glibc allows, are reused.
_REUSED_BYTES = 32 * 2**20
_KEPT_BYTES = 64 * 2**20


def keep_freed_memory() -> None:
    """Fresh pages for a pair of images cost a millisecond. A user's own tuning is left alone."""
    if any(name.startswith("MALLOC_") or name == "GLIBC_TUNABLES" for name in os.environ):
        return
    with suppress(AttributeError, OSError):  # Other C libraries have no such call.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _REUSED_BYTES)
        mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
