"""Keeps the numerical libraries on one thread: their idle workers spin on the robot's cores."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


def limit_blas_threads() -> None:
    """Takes effect only before NumPy is imported, and respects the user's own choice."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


@contextmanager
def single_threaded_opencv() -> Iterator[None]:
    """The thread count is global, so the host program gets its own back afterwards."""
    import cv2  # Importing it loads NumPy, which has to wait for limit_blas_threads.

    before = cv2.getNumThreads()
    if before > 1:
        cv2.setNumThreads(1)
    try:
        yield
    finally:
        if before > 1:
            cv2.setNumThreads(before)
