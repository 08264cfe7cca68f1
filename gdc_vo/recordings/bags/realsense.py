"""What the RealSense SDK writes into its bags in place of ROS's conventions."""

import re

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.recordings.bags.storage import Bag
from gdc_vo.recordings.bags.topics import Topics

_DEPTH_TOPIC = re.compile(r"(/device_\d+/sensor_\d+)/Depth_\d+/image/data")


def depth_units_per_m(bag: Bag, topics: Topics) -> float | None:
    if not (sensor := _DEPTH_TOPIC.fullmatch(topics.depth)):
        return None
    names = (f"{sensor[1]}/option/Depth{gap}Units/value" for gap in " _")
    unit = next(filter(None, map(bag.first, names)), None)
    return round(1 / unit.data, 2) if unit is not None and unit.data > 0 else None


def colour_from_depth(bag: Bag, topics: Topics) -> "Array | None":
    """The SDK writes one transform for each stream, from a common reference."""
    if not _DEPTH_TOPIC.fullmatch(topics.depth):
        return None
    links = [bag.first(topic.replace("image/data", "tf/0")) for topic in topics[:2]]
    colour, depth = (link and rigid.from_fields(link.translation, link.rotation) for link in links)
    return None if colour is None or depth is None else colour @ rigid.invert(depth)
