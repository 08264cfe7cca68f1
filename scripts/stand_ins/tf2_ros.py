"""A stand-in for the parts of ROS 2's tf2_ros that gdc_vo uses. It speaks the real /tf topics.

It keeps the original's quirks: time 0 means the latest, a look-up never extrapolates and refuses
a leading slash, a link keeps ten seconds and ignores anything older, and clear() spares static
links.
"""

import bisect
import threading
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.ros.messages import fill_motion

_HISTORY_NS = 10 * 10**9


class TransformException(Exception):
    """A look-up that cannot be answered."""


class _Link:
    """One frame's recent poses in its parent."""

    def __init__(self, static: bool) -> None:
        self.static, self.parent = static, ""
        self.stamps_ns: list[int] = []
        self.poses: list[Array] = []

    def add(self, parent: str, stamp_ns: int, pose: Array) -> None:
        if self.static:
            self.parent, self.stamps_ns, self.poses = parent, [0], [pose]
        elif not self.stamps_ns or stamp_ns >= self.stamps_ns[-1] - _HISTORY_NS:
            place = bisect.bisect(self.stamps_ns, stamp_ns)
            self.parent = parent
            self.stamps_ns.insert(place, stamp_ns)
            self.poses.insert(place, pose)
            expired = bisect.bisect_left(self.stamps_ns, self.stamps_ns[-1] - _HISTORY_NS)
            del self.stamps_ns[:expired], self.poses[:expired]

    def at(self, stamp_ns: int) -> Array:
        if self.static:
            return self.poses[0]
        if not self.stamps_ns[0] <= stamp_ns <= self.stamps_ns[-1]:
            raise TransformException("the look-up would need extrapolation")
        after = bisect.bisect_left(self.stamps_ns, stamp_ns)
        if self.stamps_ns[after] == stamp_ns:
            return self.poses[after]
        start_ns, end_ns = self.stamps_ns[after - 1 : after + 1]
        return rigid.interpolate(
            self.poses[after - 1], self.poses[after], (stamp_ns - start_ns) / (end_ns - start_ns)
        )


class Buffer:
    """The tree of frames."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}
        self._lock = threading.Lock()

    def set_transform(self, transform: Any, authority: str) -> None:
        self._store(transform, static=False)

    def set_transform_static(self, transform: Any, authority: str) -> None:
        self._store(transform, static=True)

    def clear(self) -> None:
        with self._lock:
            self._links = {child: link for child, link in self._links.items() if link.static}

    def lookup_transform(self, target_frame: str, source_frame: str, time: Any) -> Any:
        if not all(frame and frame[0] != "/" for frame in (target_frame, source_frame)):
            raise TransformException("a frame's name is empty or starts with a slash")
        with self._lock:
            above_target, above_source = self._lineage(target_frame), self._lineage(source_frame)
            common = next((frame for frame in above_source if frame in above_target), None)
            if common is None:
                raise TransformException(f"{target_frame} and {source_frame} are not connected")
            chains = [
                [self._links[f] for f in above[: above.index(common)]]
                for above in (above_target, above_source)
            ]
            newest_ns = [
                link.stamps_ns[-1] for chain in chains for link in chain if not link.static
            ]
            stamp_ns = time.nanoseconds or min(newest_ns, default=0)
            poses = [rigid.identity(), rigid.identity()]
            for side, chain in enumerate(chains):
                for link in chain:
                    poses[side] = link.at(stamp_ns) @ poses[side]
        found = TransformStamped(child_frame_id=source_frame)
        found.header.frame_id, found.header.stamp = (
            target_frame,
            Time(nanoseconds=stamp_ns).to_msg(),
        )
        fill_motion(
            found.transform.translation, found.transform.rotation, rigid.invert(poses[0]) @ poses[1]
        )
        return found

    def _store(self, message: Any, static: bool) -> None:
        parent, child = (
            message.header.frame_id.removeprefix("/"),
            message.child_frame_id.removeprefix("/"),
        )
        pose = rigid.from_fields(message.transform.translation, message.transform.rotation)
        if pose is None or not parent or not child or parent == child:
            return
        with self._lock:
            if child not in self._links or self._links[child].static != static:
                self._links[child] = _Link(static)
            self._links[child].add(parent, Time.from_msg(message.header.stamp).nanoseconds, pose)

    def _lineage(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames


def _latched(depth: int) -> Any:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TransformListener:
    """Fills a buffer from /tf and /tf_static."""

    def __init__(self, buffer: Buffer, node: Any) -> None:
        def receiver(store: Callable[[Any, str], None]) -> Callable[[Any], None]:
            def receive(message: Any) -> None:
                for link in message.transforms:
                    store(link, "default_authority")

            return receive

        node.create_subscription(TFMessage, "/tf", receiver(buffer.set_transform), 100)
        node.create_subscription(
            TFMessage, "/tf_static", receiver(buffer.set_transform_static), _latched(100)
        )


class TransformBroadcaster:
    """Publishes on /tf."""

    def __init__(self, node: Any) -> None:
        self._publisher = node.create_publisher(TFMessage, "/tf", 100)

    def sendTransform(self, transform: Any) -> None:
        self._publisher.publish(TFMessage(transforms=[transform]))


class StaticTransformBroadcaster:
    """Like the original, it keeps the first transform that it was given for each child."""

    def __init__(self, node: Any) -> None:
        self._publisher = node.create_publisher(TFMessage, "/tf_static", _latched(1))
        self._by_child: dict[str, Any] = {}

    def sendTransform(self, transform: Any) -> None:
        self._by_child.setdefault(transform.child_frame_id, transform)
        self._publisher.publish(TFMessage(transforms=list(self._by_child.values())))
