"""A bounded nav_msgs/Path, sent only while someone listens."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.ros.messages import pose_message

_MIN_STEP_M = 0.01


@dataclass
class _Place:
    """A pose on the trail. It becomes a message only if it is ever sent."""

    header: Header
    pose: Array

    @cached_property
    def message(self) -> PoseStamped:
        return pose_message(self.header, self.pose)


class Trail:
    """Keeps a pose every centimetre, and publishes them as a path."""

    def __init__(self, node: Node, topic: str, max_poses: int) -> None:
        self._publisher = node.create_publisher(Path, topic, 1)
        self._places: deque[_Place] = deque(maxlen=max_poses)

    def add(self, header: Header, pose: Array) -> None:
        if not self._places or rigid.distance_m(pose - self._places[-1].pose) >= _MIN_STEP_M:
            self._places.append(_Place(header, pose.copy()))

    def clear(self) -> None:
        self._places.clear()

    def publish(self) -> None:
        if self._publisher.get_subscription_count() and (places := self._places.copy()):
            poses = [place.message for place in places]
            self._publisher.publish(Path(header=poses[-1].header, poses=poses))
