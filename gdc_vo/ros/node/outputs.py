"""The node's topics."""

import time
from collections.abc import Callable

import numpy as np
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from sensor_msgs.msg import Image, PointCloud2, PointField
from std_msgs.msg import Header

from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.estimate import BaseState
from gdc_vo.robot.pipeline import Estimate
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.messages import byte_array, fill_motion, fill_vector, image_message
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.odom_info import OdomInfoPublisher
from gdc_vo.ros.trail import Trail
from gdc_vo.tracking.drawing import draw_result

_MAP_PERIOD_S = 0.5
# What a publisher's node is called until discovery has found it.
_UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"


class Outputs:
    """Publishes the odometry, and the path, map and picture while someone listens."""

    def __init__(self, node: Node, settings: NodeSettings) -> None:
        self.path = Trail(node, "path", settings.max_path_poses)
        # Making a nested message costs more than filling it, so this one is used again and again.
        self._odom_message = OdometryMessage(child_frame_id=settings.frame_id)
        self._odom = node.create_publisher(OdometryMessage, settings.odom_topic, 10)
        self._node = node
        self._map = node.create_publisher(PointCloud2, "local_map", 1)
        self._map_sent_s = 0.0
        self._info = OdomInfoPublisher(node)
        self._pictures = {
            name: [node.create_publisher(Image, f"{name}/debug_image", 1)] if name else []
            for name in settings.camera_names
        }
        # RViz's layout shows this topic, so the first of several cameras is on it too.
        first = settings.camera_names[0]
        self._pictures[first].append(node.create_publisher(Image, "debug_image", 1))

    def publish_odometry(self, header: Header, state: BaseState) -> None:
        message = self._odom_message
        message.header = header
        fill_motion(message.pose.pose.position, message.pose.pose.orientation, state.odom_from_base)
        fill_vector(message.twist.twist.linear, state.twist[:3])
        fill_vector(message.twist.twist.angular, state.twist[3:])
        message.pose.covariance = state.pose_covariance.ravel()
        message.twist.covariance = state.twist_covariance.ravel()
        self._odom.publish(message)
        self.path.add(header, state.odom_from_base)

    def warn_of_rivals(self, health: Health) -> None:
        topic, node = self._odom.topic_name, self._node
        others = {
            info.node_name
            for info in node.get_publishers_info_by_topic(topic)
            if (info.node_name, info.node_namespace) != (node.get_name(), node.get_namespace())
            and not info.node_name.startswith(_UNKNOWN_NODE)
        }
        if others:
            health.warn(
                "odom rival",
                f"{', '.join(sorted(others))} also publishes on {topic}, which mixes two sources. "
                "Move that topic, or move ours with odom_topic",
            )

    def publish_matches(self, header: Header, grey: Array, estimate: Estimate) -> None:
        for publisher in self._pictures[estimate.camera]:
            if publisher.get_subscription_count():
                publisher.publish(image_message(header, draw_result(grey, estimate.result)))

    def publish_extras(
        self, header: Header, estimate: Estimate, landmarks_m: Callable[[], Array], arrived_s: float
    ) -> None:
        if estimate.in_order and self._info.is_heard:
            self._info.publish(header, estimate, len(landmarks_m()), arrived_s)
        rested = time.monotonic() - self._map_sent_s > _MAP_PERIOD_S
        if rested and self._map.get_subscription_count():
            self._publish_map(header, landmarks_m())

    def _publish_map(self, header: Header, points_m: Array) -> None:
        self._map_sent_s = time.monotonic()
        fields = [
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate("xyz")
        ]
        self._map.publish(
            PointCloud2(
                header=header,
                height=1,
                width=len(points_m),
                fields=fields,
                point_step=12,
                row_step=12 * len(points_m),
                data=byte_array(points_m.astype(np.float32)),
                is_dense=True,
            )
        )
