"""Uses cv_bridge where it works, and says so once where it does not."""

import importlib.util
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.images import Unpacker, unpack
from gdc_vo.messages.types import RawImage

# Built for another NumPy, cv_bridge can crash the interpreter, so another one tries it first.
_PROBE = """
import cv_bridge, numpy
from cv_bridge.boost.cv_bridge_boost import cvtColor2
cvtColor2(numpy.zeros((2, 2, 3), numpy.uint8), "rgb8", "mono8")
assert cv_bridge.CvBridge().encoding_to_dtype_with_channels("16UC1") == ("uint16", 1)
"""
_PROBE_TIMEOUT_S = 20
# What every release of cv_bridge reads correctly.
_SAFE_ENCODINGS = {"mono8", "mono16", "rgb8", "bgr8", "rgba8", "bgra8", "16UC1", "32FC1"}


def choose_unpacker(say: Callable[[str], None]) -> Unpacker:
    if problem := _probe():
        say(
            f"cv_bridge is missing or built for another NumPy ({problem}); reading the image "
            "buffers directly"
        )
        return unpack

    from cv_bridge import CvBridge

    bridge = CvBridge()

    def unpack_by_bridge(message: RawImage, element: "np.dtype[Any]", channels: int) -> Array:
        # Its releases differ on padded rows and byte order.
        plain = (
            message.step == message.width * channels * element.itemsize and not message.is_bigendian
        )
        if plain and message.encoding in _SAFE_ENCODINGS:
            return np.asarray(bridge.imgmsg_to_cv2(message, "passthrough"))
        return unpack(message, element, channels)

    return unpack_by_bridge


def _probe() -> str:
    if importlib.util.find_spec("cv_bridge") is None:
        return "it is not installed"
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE],
            capture_output=True,
            text=True,
            timeout=_PROBE_TIMEOUT_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "it does not load"
    reason = probe.stderr.strip().rpartition("\n")[2].split(": ", 1)[-1]
    return "" if probe.returncode == 0 else reason or "it crashes"
