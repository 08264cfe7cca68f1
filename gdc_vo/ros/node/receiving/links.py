"""Picks from /tf the links that the node needs, and spends next to nothing on the others."""

import struct
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from tf2_msgs.msg import TFMessage

from gdc_vo.messages.cdr import Reader
from gdc_vo.messages.headers import frame_name
from gdc_vo.ros.node.receiving.cdr import header_of, in_usual_form

_STAMP, _POSE = struct.Struct("<iI"), struct.Struct("<7d")
# Some seconds of a robot's /tf, for when a frame is asked for that was of no interest before.
REMEMBERED_MESSAGES = 2000
# Some detectors give each thing that they see a new frame, for ever.
_MAX_LAYOUTS, _MAX_FRAMES = 500, 10_000


class _Place(NamedTuple):
    """Where one link lies in a message."""

    parent: str
    child: str
    stamp_at: int
    pose_at: int

    def read(self, message: bytes) -> TransformStamped:
        x, y, z, qx, qy, qz, qw = _POSE.unpack_from(message, self.pose_at)
        return TransformStamped(
            header=header_of(_STAMP.unpack_from(message, self.stamp_at), self.parent),
            child_frame_id=self.child,
            transform=Transform(
                translation=Vector3(x=x, y=y, z=z), rotation=Quaternion(x=qx, y=qy, z=qz, w=qw)
            ),
        )


class _Layout:
    """Where the links lie in every message that names the same frames as this one."""

    def __init__(self, message: bytes) -> None:
        reader, self.places, names_format = Reader(message), [], "<4xI"
        for _ in range(reader.numbers("I")[0]):
            end, stamp_at, names = reader.offset, reader.skip(4, 2), []
            for _ in ("parent", "child"):
                start = reader.offset + -reader.offset % 4  # Past the padding, which may differ.
                names.append(frame_name(reader.text()))
                names_format += f"{start - end}x{reader.offset - start}s"
                end = reader.offset
            self.places.append(_Place(names[0], names[1], stamp_at, reader.skip(8, 7)))
            names_format += f"{reader.offset - end}x"
        self.parents = {place.child: place.parent for place in self.places}
        self._names_in = struct.Struct(names_format).unpack_from
        self._names = self._names_in(message)

    def fits(self, message: bytes) -> bool:
        return self._names_in(message) == self._names


class LinkFilter:
    """Learns the tree of frames, and passes on the links between those that are asked for."""

    def __init__(self, watched: Iterable[str] = ()) -> None:
        """The links to the parents of `watched` are always passed on."""
        self._parents: dict[str, str] = {}
        self._asked: set[tuple[str, str]] = set()
        self._children = set(watched)
        self._layouts: dict[int, list[_Layout]] = {}
        self._layout_count = 0
        self._recent: deque[tuple[bytes, _Layout]] = deque(maxlen=REMEMBERED_MESSAGES)

    def ask(self, target: str, source: str) -> list[TransformStamped]:
        """Passes the links between these frames from now on, and returns their recent past."""
        if (target, source) in self._asked:
            return []
        if len(self._asked) >= _MAX_LAYOUTS:
            self._asked.clear()
        self._asked.add((target, source))
        return self._newly_needed()

    def static(self, message: bytes) -> tuple[list[TransformStamped], list[TransformStamped]]:
        """The links of a message from /tf_static, and the past of those that it makes needed."""
        message, layout = self._with_layout(message)
        return [place.read(message) for place in layout.places], self._learn(layout)

    def moving(self, message: bytes) -> list[TransformStamped]:
        """The needed links of a message from /tf, after the past of any that it makes needed."""
        message, layout = self._with_layout(message)
        past = self._learn(layout)
        self._recent.append((message, layout))
        if self._children.isdisjoint(layout.parents):
            return past
        return past + list(_links([(message, layout)], self._children))

    def between(self, one: str, other: str) -> set[str]:
        """The children of the links that join them. Above where they meet, no link matters."""
        return self._lineage(one) ^ self._lineage(other)

    def forget_history(self) -> None:
        self._recent.clear()

    def _learn(self, layout: _Layout) -> list[TransformStamped]:
        if layout.parents.items() <= self._parents.items():
            return []
        self._parents.update(layout.parents)
        return self._newly_needed()

    def _newly_needed(self) -> list[TransformStamped]:
        new = {child for pair in self._asked for child in self.between(*pair)} - self._children
        self._children |= new
        if len(self._parents) > _MAX_FRAMES:
            needed = self._children & self._parents.keys()
            self._parents = {child: self._parents[child] for child in needed}
        return list(_links(self._recent, new)) if new else []

    def _lineage(self, frame: str) -> set[str]:
        frames = {frame}
        while (frame := self._parents.get(frame, frame)) not in frames:
            frames.add(frame)
        return frames

    def _with_layout(self, message: bytes) -> tuple[bytes, _Layout]:
        message = in_usual_form(message, TFMessage)
        for layout in self._layouts.get(len(message), ()):
            if layout.fits(message):
                return message, layout
        if self._layout_count >= _MAX_LAYOUTS:
            self._layouts, self._layout_count = {}, 0
        self._layouts.setdefault(len(message), []).append(layout := _Layout(message))
        self._layout_count += 1
        return message, layout


def _links(
    messages: Iterable[tuple[bytes, _Layout]], children: set[str]
) -> Iterator[TransformStamped]:
    for message, layout in messages:
        yield from (place.read(message) for place in layout.places if place.child in children)
