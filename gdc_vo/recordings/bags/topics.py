"""Finds a bag's colour, depth, calibration and IMU topics."""

import os
import re
from typing import NamedTuple

from gdc_vo.errors import InputError
from gdc_vo.messages.images import DEPTH_ENCODINGS, encoding_of
from gdc_vo.messages.imu import accelerometer_topic
from gdc_vo.recordings.bags.realsense import is_info_text
from gdc_vo.recordings.bags.storage import Bag
from gdc_vo.recordings.bags.truth_topics import TRUTH_WORDS
from gdc_vo.recordings.recording import ReadOptions, log

_IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_IMU_TYPE = "sensor_msgs/msg/Imu"
_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
# What image_transport adds to a topic, best first.
_TRANSPORTS = ("/compressedDepth", "/compressed", "/zstd")
_INFRARED = r"infra|[/_]ir([/_]|$)"


class Topics(NamedTuple):
    """The topics of one camera."""

    colour: str
    depth: str
    colour_info: str
    depth_info: str
    """Either is "" if the bag has none."""


def find_topics(bag: Bag, options: ReadOptions, camera: str = "") -> Topics:
    """Of the camera with that name, or of the only one."""
    images = sorted(topic for topic, kind in bag.types.items() if kind in _IMAGE_TYPES)
    infos = sorted(
        topic
        for topic, kind in bag.types.items()
        if kind == _INFO_TYPE or is_info_text(topic, kind)
    )
    if camera:
        namespace = _namespace_of(bag, camera, images)
        images, infos = ([t for t in all if t.startswith(namespace)] for all in (images, infos))
    for flag, given, present in (
        ("--colour-topic", options.colour_topic, images),
        ("--depth-topic", options.depth_topic, images),
        ("--info-topic", options.info_topic, infos),
    ):
        if given and given not in present:
            raise InputError(f"{flag} {given} is not in the bag, which has {listed(present)}")

    colours, depths = _streams(bag, images)
    names = _camera_names(colours, depths)
    or_all = f", or take several with --cameras {' '.join(names)}" if len(names) > 1 else ""
    colour = options.colour_topic or _the_one(colours, "colour", "--colour-topic", images, or_all)
    depths = _preferring("depth", _nearest(colour, depths) if len(names) > 1 else depths)
    depths = _preferring("aligned|registered|to_rgb|to_color", depths)
    depth = options.depth_topic or _the_one(
        _nearest(colour, depths), "depth", "--depth-topic", images
    )

    colour_info = options.info_topic
    nearest = _nearest(colour, infos)
    # Beside a calibration file, it still says how the images are cropped.
    if infos and not colour_info and (options.camera is None or len(nearest) == 1):
        colour_info = _the_one(nearest, "calibration", "--info-topic", infos)
    depth_infos = [topic for topic in _nearest(depth, infos) if topic not in nearest]
    colour, depth = (
        wanted if (wanted := f"{_stream_of(topic)}/{transport}") in images else topic
        for topic, transport in zip((colour, depth), options.transports, strict=True)
    )
    return Topics(colour, depth, colour_info, depth_infos[0] if len(depth_infos) == 1 else "")


def find_tf_topics(bag: Bag, colour_topic: str) -> tuple[set[str], set[str]]:
    """The moving and the static TF: the global topics, and those of the camera's own robot."""
    kinds = {topic: kind.lower() for topic, kind in bag.types.items()}
    spaces = {
        found[1]
        for topic, kind in kinds.items()
        if kind.endswith("/tfmessage") and (found := re.fullmatch("(.*)/tf(_static)?", topic))
    }
    own = {space for space in spaces if colour_topic.startswith(f"{space}/")}
    # The camera's driver may be outside the namespace of the bag's only robot.
    if not own and len(spaces) == 1 and not re.search(TRUTH_WORDS, min(spaces).lower()):
        own = spaces
    return {f"{space}/tf" for space in own}, {f"{space}/tf_static" for space in own}


def find_imu_topic(bag: Bag, options: ReadOptions, colour_topic: str) -> str:
    """The node's own topic, the only one, or the camera's; else "", since an IMU is optional."""
    present = sorted(topic for topic, kind in bag.types.items() if kind == _IMU_TYPE)
    if options.imu_topic and options.imu_topic not in present:
        raise InputError(
            f"--imu-topic {options.imu_topic} is not in the bag, which has {listed(present)}"
        )
    if not options.use_imu:
        return ""
    if options.imu_topic or "/imu" in present:
        return options.imu_topic or "/imu"
    # A RealSense also publishes gyro and accelerometer apart, each with zeros for the other.
    whole = [topic for topic in present if not re.search(r"/(gyro|accel)(_\d+)?/", topic.lower())]
    gyros = [topic for topic in present if accelerometer_topic(topic) in present]
    candidates = _nearest(colour_topic, whole or gyros)
    if len(candidates) > 1:
        log.warning(
            "the bag has several IMU topics: %s; using none. Choose with --imu-topic",
            listed(candidates),
        )
    return candidates[0] if len(candidates) == 1 else ""


def _streams(bag: Bag, images: list[str]) -> tuple[list[str], list[str]]:
    """The topics that may be a camera's colour, and those that may be its depth."""
    # The same stream may be there raw, and compressed in several ways.
    forms = ([_stream_of(topic) + end for end in ("", *_TRANSPORTS)] for topic in images)
    streams = sorted({next(topic for topic in names if topic in images) for names in forms})
    depths = [topic for topic in streams if _holds_depth(bag, topic)]
    colours = [topic for topic in streams if topic not in depths]
    colours = _preferring(f"^(?!.*(depth|{_INFRARED}))", colours)
    # A stereo camera's depth is that of its first infrared image.
    return _preferring("^(?!.*infra(red_)?2)", _preferring("^(?!.*depth)", colours)), depths


def _stream_of(topic: str) -> str:
    return topic.rpartition("/")[0] if topic.endswith(_TRANSPORTS) else topic


def _camera_names(colours: list[str], depths: list[str]) -> list[str]:
    """The namespaces that a colour topic shares with a depth topic."""
    shared = (
        os.path.commonpath([colour, depth]).strip("/")
        for colour in colours
        for depth in _nearest(colour, depths)
        if colour[0] == depth[0] == "/"
    )
    return sorted(set(filter(None, shared)))


def _namespace_of(bag: Bag, camera: str, images: list[str]) -> str:
    """The name may leave out the robot's own namespace, as it does in the node."""
    part = f"/{camera.strip('/')}/"
    found = sorted({topic[: topic.index(part) + len(part)] for topic in images if part in topic})
    if part in found or len(found) == 1:
        return part if part in found else found[0]
    if found:
        names = listed([namespace.strip("/") for namespace in found])
        raise InputError(f"the bag has several cameras called {camera!r}; name one of {names}")
    present = _camera_names(*_streams(bag, images))
    raise InputError(
        f"the bag has no camera called {camera!r}; "
        + (
            f"its cameras are {listed(present)}"
            if present
            else f"its image topics have no camera's name ({listed(images)}), so leave out "
            "`cameras` (--cameras)"
        )
    )


def _holds_depth(bag: Bag, topic: str) -> bool:
    message = bag.first(topic)
    encoding = "" if message is None else encoding_of(message)
    if "compressedDepth" in topic or encoding not in ("mono16", "16UC1"):
        return "compressedDepth" in topic or encoding in DEPTH_ENCODINGS
    # Infrared has 16 bits as depth does, so the last word of the name tells them apart.
    pictures = f"{_INFRARED}|/(rgb|colou?r|mono)" if encoding == "mono16" else _INFRARED
    after_depth = re.sub(r"_to_\w+", "", topic.lower()).rpartition("depth")[2]
    return not re.search(pictures, after_depth)


def _preferring(pattern: str, topics: list[str]) -> list[str]:
    return [topic for topic in topics if re.search(pattern, topic.lower())] or topics


def _nearest(topic: str, candidates: list[str]) -> list[str]:
    """Those that share the longest namespace with the topic."""
    shared = [len(os.path.commonprefix([topic.split("/"), c.split("/")])) for c in candidates]
    return [c for c, length in zip(candidates, shared, strict=True) if length == max(shared)]


def _the_one(
    candidates: list[str], kind: str, flag: str, present: list[str], more: str = ""
) -> str:
    if not candidates:
        raise InputError(
            f"the bag has no {kind} topic; its image topics are {listed(present)} (see {flag})"
        )
    if len(candidates) > 1:
        raise InputError(
            f"the bag has several {kind} topics: {listed(candidates)}; choose with {flag}{more}"
        )
    return candidates[0]


def listed(topics: list[str]) -> str:
    return ", ".join(topics) or "none"
