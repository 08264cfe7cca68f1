"""What the RealSense SDK writes into its files in place of ROS's conventions.

Up to 2.57 it writes ROS 1 bags. From 2.58 on it writes .db3, with most facts as "name=value;" text.
"""

import re
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import check_image_size
from gdc_vo.recordings.bags.salvage import zstd
from gdc_vo.recordings.bags.storage import Bag, deserialise
from gdc_vo.recordings.recording import log

_STREAM = re.compile(r"(?P<stream>(?P<sensor>/device_\d+/sensor_\d+)/\w+)/.*")
_PACKED_IMAGE = re.compile(r"(\w+); zstd; (\d{1,5})x(\d{1,5}) step=(\d{1,6})")
_MAX_BYTES_PER_PIXEL = 8
_TEXT_TYPE = "std_msgs/msg/String"


def is_sdk_stream(topic: str) -> bool:
    return _STREAM.fullmatch(topic) is not None


def is_info_text(topic: str, type_name: str) -> bool:
    return type_name == _TEXT_TYPE and topic.endswith("/camera_info") and is_sdk_stream(topic)


def as_camera_info(message: Any) -> Any:
    """The message itself, unless it is the SDK's text."""
    if not (fields := _fields(message)):
        return message
    try:
        fx, fy, cx, cy = (float(fields[name]) for name in ("fx", "fy", "ppx", "ppy"))
        return SimpleNamespace(
            width=int(fields["width"]),
            height=int(fields["height"]),
            distortion_model=fields.get("model", ""),
            d=_numbers(fields.get("coeffs", "0")),
            k=np.array([fx, 0, cx, 0, fy, cy, 0, 0, 1]),
            p=np.zeros(12),
        )
    except (KeyError, ValueError) as error:
        raise InputError(
            f"the SDK's calibration {message.data[:200]!r} cannot be read; give --intrinsics"
        ) from error


def as_plain_image(message: Any) -> Any:
    """The message itself, unless the SDK packed it with zstd, as it does with YUV."""
    if not (packed := _PACKED_IMAGE.fullmatch(getattr(message, "format", ""))):
        return message
    width, height, step = map(int, packed.groups()[1:])
    check_image_size(width, height)
    try:
        limit = height * min(step, _MAX_BYTES_PER_PIXEL * width)
        data = zstd.ZstdDecompressor().decompress(bytes(message.data), limit)
    except zstd.ZstdError as error:
        raise InputError(f"the image data is corrupt: {error}") from error
    layout = {"width": width, "height": height, "step": step, "is_bigendian": 0}
    return SimpleNamespace(header=message.header, encoding=packed[1], data=data, **layout)


def depth_units_per_m(bag: Bag, depth_topic: str) -> float | None:
    """The first image's own unit, which the SDK writes since 2.49, or else the sensor's."""
    if not (names := _STREAM.fullmatch(depth_topic)):
        return None
    options = (bag.first(f"{names['sensor']}/option/Depth{gap}Units/value") for gap in " _")
    for unit_m in (
        getattr(bag.first(depth_topic), "depth_units", 0),
        _fields(bag.first(f"{names['stream']}/image/metadata")).get("depth_units", 0),
        *(option.data for option in options if option is not None),
    ):
        with suppress(ValueError):
            if 1e-6 <= float(unit_m) <= 1:
                return round(1 / float(unit_m), 2)
    return None


def colour_from_depth(bag: Bag, colour_topic: str, depth_topic: str) -> "Array | None":
    """The SDK writes each stream's transform from a reference, whose number is in the topic."""
    colour, depth = (_from_references(bag, topic) for topic in (colour_topic, depth_topic))
    for reference in colour.keys() & depth.keys():
        link: Array = colour[reference] @ rigid.invert(depth[reference])
        return link
    if not is_sdk_stream(depth_topic):
        return None
    log.warning(
        "the RealSense file does not say where its depth sensor is, so it is taken to be at the "
        "colour sensor. If it is not, record again with the camera's extrinsics"
    )
    return rigid.identity()


def exposure_stamps_s(bag: Bag, image_topic: str) -> dict[int, float]:
    """By time of recording. A .db3 has that time in its headers too, and the camera's aside."""
    names, stamps_s = _STREAM.fullmatch(image_topic), {}
    if names and bag.types.get(topic := f"{names['stream']}/image/metadata") == _TEXT_TYPE:
        for record in bag.records([topic]):
            with suppress(InputError, KeyError, ValueError):
                stamps_s[record.time_ns] = float(_fields(deserialise(record))["timestamp"]) / 1000
    return {time_ns: stamp_s for time_ns, stamp_s in stamps_s.items() if 0 <= stamp_s < 2**31}


def _from_references(bag: Bag, image_topic: str) -> dict[str, Array]:
    names, found = _STREAM.fullmatch(image_topic), {}
    for topic in bag.types:
        if names and topic.startswith(f"{names['stream']}/tf/"):
            with suppress(AttributeError, KeyError, ValueError):
                if (link := _transform(bag.first(topic))) is not None:
                    found[topic.rpartition("/")[2]] = link
    return found


def _transform(message: Any) -> "Array | None":
    if fields := _fields(message):
        rotation = _numbers(fields["rotation"]).reshape(3, 3).T  # Written by columns.
        return rigid.orthonormalised(rigid.compose(rotation, _numbers(fields["translation"])))
    return rigid.from_fields(message.translation, message.rotation)


def _fields(message: Any) -> dict[str, str]:
    text = getattr(message, "data", None)
    return dict(re.findall("([^;=]+)=([^;]*)", text)) if isinstance(text, str) else {}


def _numbers(text: str) -> Array:
    return np.array(text.split(","), float)
