"""A bounded nav_msgs/Path, sent only while someone listens."""

from collections import deque

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.ros.messages import pose_message

_MIN_STEP_M = 0.01


class Trail:
    """Keeps a pose every centimetre, and publishes them as a path."""

    def __init__(self, node: Node, topic: str, max_poses: int) -> None:
        self._publisher = node.create_publisher(Path, topic, 1)
        self._poses: deque[PoseStamped] = deque(maxlen=max_poses)
        self._last: Array | None = None

    def add(self, header: Header, pose: Array) -> None:
        if self._last is None or rigid.distance_m(pose - self._last) >= _MIN_STEP_M:
            self._last = pose
            self._poses.append(pose_message(header, pose))

    def clear(self) -> None:
        self._poses.clear()
        self._last = None

    def publish(self) -> None:
        if self._publisher.get_subscription_count() and (poses := list(self._poses.copy())):
            self._publisher.publish(Path(header=poses[-1].header, poses=poses))
