"""The node's topics."""

import time

import numpy as np
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from sensor_msgs.msg import Image, PointCloud2, PointField
from std_msgs.msg import Header

from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.base import BaseState
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.messages import byte_array, fill_motion, fill_vector, image_message
from gdc_vo.ros.trail import Trail
from gdc_vo.tracking.drawing import draw_result
from gdc_vo.tracking.result import Result

_MAP_PERIOD_S = 0.5


class Outputs:
    """Publishes the odometry, and the path, map and picture while someone listens."""

    def __init__(self, node: Node, settings: NodeSettings) -> None:
        self.path = Trail(node, "path", settings.max_path_poses)
        self._base_frame = settings.frame_id
        self._odom = node.create_publisher(OdometryMessage, "odom", 10)
        self._map = node.create_publisher(PointCloud2, "local_map", 1)
        self._map_sent_s = 0.0
        self._debug = node.create_publisher(Image, "debug_image", 1)

    def publish_odometry(self, header: Header, state: BaseState) -> None:
        message = OdometryMessage(header=header, child_frame_id=self._base_frame)
        fill_motion(message.pose.pose.position, message.pose.pose.orientation, state.odom_from_base)
        fill_vector(message.twist.twist.linear, state.twist[:3])
        fill_vector(message.twist.twist.angular, state.twist[3:])
        message.pose.covariance = state.pose_covariance.ravel()
        message.twist.covariance = state.twist_covariance.ravel()
        self._odom.publish(message)
        self.path.add(header, state.odom_from_base)

    def publish_matches(self, header: Header, grey: Array, result: Result) -> None:
        if self._debug.get_subscription_count():
            self._debug.publish(image_message(header, draw_result(grey, result)))

    @property
    def map_is_due(self) -> bool:
        rested = time.monotonic() - self._map_sent_s > _MAP_PERIOD_S
        return rested and bool(self._map.get_subscription_count())

    def publish_map(self, header: Header, points_m: Array) -> None:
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
