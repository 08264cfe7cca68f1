"""Transforms between named frames: how they are asked for, and a buffer that needs no ROS."""

import bisect
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import frame_name, stamp_seconds
from gdc_vo.messages.types import TFMessage

# A float holds today's dates to a quarter of a microsecond.
SAME_STAMP_S = 1e-6
# As long as tf2 remembers.
_HISTORY_S = 10.0
# The messages of each link or topic that are kept from a gap between a recording's frames.
MAX_READ_AHEAD = 20_000


class TransformLookup(Protocol):
    """Answers where one frame is in another: tf2 in the node, a TransformBuffer for a bag."""

    def look_up(
        self, target: str, source: str, stamp_s: float | None = None, wait_s: float = 0.0
    ) -> "Array | None":
        """target_from_source at the stamp, or the latest; None if that is not known.

        It interpolates, and never extrapolates. A live source waits up to `wait_s` for it.
        """

    def newest_stamp_s(self, target: str, source: str) -> float | None:
        """The last stamp that `look_up` can answer for. None if no moving link joins the two."""

    def forget_history(self) -> None:
        """Drops all but the static transforms, for when the clock has stepped back."""


class Link(NamedTuple):
    """One transform of a TF message."""

    parent: str
    child: str
    stamp_s: float
    parent_from_child: Array


def links_of(message: TFMessage) -> list[Link]:
    """Leaves out what tf2 refuses too: blank names, and numbers that are no rigid motion."""
    links = []
    for item in message.transforms:
        parent, child = frame_name(item.header.frame_id), frame_name(item.child_frame_id)
        pose = rigid.from_fields(item.transform.translation, item.transform.rotation)
        if pose is not None and parent and child and parent != child:
            links.append(Link(parent, child, stamp_seconds(item.header.stamp), pose))
    return links


class _History:
    """The recent poses of one child in one parent."""

    def __init__(self, static: bool) -> None:
        self.static = static
        self._stamps_s: list[float] = []
        self._poses: list[Array] = []
        self._arrivals_s: list[float] = []

    def add(self, stamp_s: float, pose: Array, arrived_s: float, now_s: float) -> None:
        if self.static or (self._stamps_s and stamp_s < self._stamps_s[-1] - _HISTORY_S):
            self._stamps_s, self._poses, self._arrivals_s = [], [], []
        place = bisect.bisect_left(self._stamps_s, stamp_s)
        if self._stamps_s[place : place + 1] != [stamp_s]:
            self._stamps_s.insert(place, stamp_s)
            self._poses.insert(place, pose)
            self._arrivals_s.insert(place, arrived_s)
        ahead_s = max(0.0, arrived_s - now_s)
        expired = bisect.bisect_left(self._stamps_s, self._stamps_s[-1] - ahead_s - _HISTORY_S)
        expired = max(expired, len(self._stamps_s) - MAX_READ_AHEAD)
        del self._stamps_s[:expired], self._poses[:expired], self._arrivals_s[:expired]

    def newest_s(self, now_s: float) -> float:
        """Of those that have arrived."""
        arrived = bisect.bisect_right(self._arrivals_s, now_s)
        return self._stamps_s[arrived - 1] if arrived else -math.inf

    def at(self, stamp_s: float | None) -> "Array | None":
        if self.static or stamp_s is None:
            return self._poses[-1]
        after = bisect.bisect_left(self._stamps_s, stamp_s - SAME_STAMP_S)
        if after == len(self._stamps_s):
            return None
        if self._stamps_s[after] <= stamp_s + SAME_STAMP_S:
            return self._poses[after]
        if after == 0:
            return None
        start_s, end_s = self._stamps_s[after - 1 : after + 1]
        start, end = self._poses[after - 1 : after + 1]
        share = (stamp_s - start_s) / (end_s - start_s)
        # Along a straight line, while turning at a steady rate, as tf2 does.
        return rigid.interpolate(start, end, share)


class TransformBuffer:
    """A TransformLookup that is filled from a recording.

    A bag often gives a frame two parents, such as a filter's and the wheels'. So this takes the
    shortest way between two frames, where tf2 would take whichever parent came last.
    """

    def __init__(self) -> None:
        self._histories: dict[tuple[str, str], _History] = {}
        self._routes: dict[str, dict[str, str]] = {}
        self.now_s = math.inf
        """What arrives later than this has been read ahead. It is there for `look_up`, as it is
        for a node that waits, but is not yet the newest."""

    def frames(self) -> set[str]:
        return {frame for pair in self._histories for frame in pair}

    def add(self, link: Link, static: bool = False, arrived_s: float = -math.inf) -> None:
        history = self._histories.get((link.parent, link.child))
        if history is None or history.static != static:
            history = self._histories[link.parent, link.child] = _History(static)
            self._routes.clear()
        history.add(link.stamp_s, link.parent_from_child, arrived_s, self.now_s)

    def forget_history(self) -> None:
        self._histories = {pair: item for pair, item in self._histories.items() if item.static}
        self._routes.clear()

    def look_up(
        self, target: str, source: str, stamp_s: float | None = None, wait_s: float = 0.0
    ) -> "Array | None":
        if source not in self._routes_to(target):
            return None
        target_from_source = rigid.identity()
        for history, upwards in self._chain(target, source):
            if (pose := history.at(stamp_s)) is None:
                return None
            target_from_source = (pose if upwards else rigid.invert(pose)) @ target_from_source
        return target_from_source

    def newest_stamp_s(self, target: str, source: str) -> float | None:
        moving = (history for history, _ in self._chain(target, source) if not history.static)
        newest_s = min((history.newest_s(self.now_s) for history in moving), default=-math.inf)
        return newest_s if newest_s > -math.inf else None

    def _chain(self, target: str, source: str) -> Iterator[tuple[_History, bool]]:
        """The links from the source on, each with whether it leads from child to parent."""
        towards_target, frame = self._routes_to(target), source
        while (nearer := towards_target.get(frame, frame)) != frame:
            upwards = (nearer, frame) in self._histories
            yield self._histories[(nearer, frame) if upwards else (frame, nearer)], upwards
            frame = nearer

    def _routes_to(self, target: str) -> dict[str, str]:
        """For each frame that is connected to the target, its neighbour on the way there."""
        if target not in self._routes:
            neighbours: dict[str, list[str]] = {}
            for parent, child in self._histories:
                neighbours.setdefault(parent, []).append(child)
                neighbours.setdefault(child, []).append(parent)
            routes, waiting = {target: target}, deque([target])
            while waiting:
                frame = waiting.popleft()
                new = [other for other in neighbours.get(frame, ()) if other not in routes]
                routes.update(dict.fromkeys(new, frame))
                waiting.extend(new)
            self._routes[target] = routes
        return self._routes[target]
