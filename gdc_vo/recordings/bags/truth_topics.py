"""Finds a bag's ground truth, and reads the poses in its messages."""

import re
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.transforms import Link, links_of
from gdc_vo.recordings.bags.storage import Bag, deserialise
from gdc_vo.recordings.recording import ReadOptions, log

GROUND_TRUTH_TOPIC = "/ground_truth"
TRUTH_WORDS = r"(?<![a-z])(ground_?truth|gt|truth|mocap|vicon|optitrack|vrpn)(?![a-z])"
# The first three say whose pose they hold, so they are preferred.
_TYPES = ("odometry", "tfmessage", "transformstamped", "posestamped", "posewithcovariancestamped")
_PROBED_POSES = 3000


def find_truth_topic(bag: Bag, options: ReadOptions) -> str:
    """It is "" if there is none. The truth may then still be in /tf."""
    kinds = {topic: kind.rpartition("/")[2].lower() for topic, kind in sorted(bag.types.items())}
    present = [topic for topic, kind in kinds.items() if kind in _TYPES and topic != "/tf_static"]
    if options.truth_topic:
        if options.truth_topic not in present:
            raise InputError(
                f"--truth-topic {options.truth_topic} is not among the bag's topics with poses, "
                f"which are {', '.join(present) or 'none'}"
            )
        return options.truth_topic
    # Of several cameras, /ground_truth may be another's than the first that was asked for.
    of_base = [f"{GROUND_TRUTH_TOPIC}/base"] if options.cameras else []
    for topic in (*of_base, GROUND_TRUTH_TOPIC):
        if topic in present:
            return topic
    named = [topic for topic in present if re.search(TRUTH_WORDS, topic.lower())]
    best = min((_TYPES.index(kinds[topic]) for topic in named), default=0)
    named = [topic for topic in named if kinds[topic] == _TYPES[best]]
    if len(named) > 1:
        log.warning(
            "the bag has several ground truths: %s; using none. Choose with --truth-topic",
            ", ".join(named),
        )
    return named[0] if len(named) == 1 else ""


def poses_in(message: Any) -> list[Link]:
    """The child's name is empty if the message does not say whose pose it is."""
    if hasattr(message, "transforms"):
        return links_of(message)
    if hasattr(message, "transform"):
        pose = rigid.from_fields(message.transform.translation, message.transform.rotation)
    else:
        fields = getattr(message.pose, "pose", message.pose)
        pose = rigid.from_fields(fields.position, fields.orientation)
    parent, child = message.header.frame_id, getattr(message, "child_frame_id", "")
    stamp_s = stamp_seconds(message.header.stamp)
    return [] if pose is None else [Link(frame_name(parent), frame_name(child), stamp_s, pose)]


def moves_like_a_base(bag: Bag, topic: str) -> bool:
    """Whether z stays up while it drives on a floor. An optical frame has z forward."""
    poses = []
    for record in islice(bag.records([topic]), _PROBED_POSES):
        with suppress(InputError):
            poses += [link.parent_from_child for link in poses_in(deserialise(record))]
    if not poses:
        return False
    stacked = np.array(poses)
    x_m, y_m, z_m = np.ptp(stacked[:, :3, 3], axis=0)
    return bool(stacked[:, 2, 2].min() > 0.9 and z_m <= 0.3 * np.hypot(x_m, y_m))
