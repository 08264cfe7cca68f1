"""`odom_info`, which RTAB-Map's mapping node and its viewer take from `rtabmap_odom`."""

import time
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Header

from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.robot.pipeline import Estimate
from gdc_vo.ros.messages import fill_motion
from gdc_vo.tracking.result import unknown_covariance


class OdomInfoPublisher:
    """Does nothing where rtabmap_msgs is not installed."""

    def __init__(self, node: Node) -> None:
        self._publisher: Any = None
        try:
            from rtabmap_msgs.msg import OdomInfo  # type: ignore[import-not-found]
        except ImportError:
            return
        self._publisher = node.create_publisher(OdomInfo, "odom_info", 10)

    @property
    def is_heard(self) -> bool:
        return self._publisher is not None and self._publisher.get_subscription_count() > 0

    def publish(self, header: Header, estimate: Estimate, landmarks: int, arrived_s: float) -> None:
        result = estimate.result
        message = self._publisher.msg_type(
            header=header,
            lost=bool(estimate.lost),
            matches=len(result.inliers),
            features=len(result.inliers),
            inliers=result.inlier_count,
            local_map_size=landmarks,
            key_frame_added=bool(result.keyframe),
            time_estimation=time.monotonic() - arrived_s,
            stamp=stamp_seconds(header.stamp),
            interval=float(estimate.interval_s),
            distance_travelled=float(estimate.travelled_m),
        )
        # To RTAB-Map, a quaternion of zeros means that there is no such transform.
        for name in ("transform", "transform_filtered", "transform_ground_truth", "guess"):
            getattr(message, name).rotation.w = 0.0
        covariance = unknown_covariance() if estimate.lost else estimate.base.twist_covariance
        if not estimate.lost:
            step = message.transform
            fill_motion(step.translation, step.rotation, estimate.previous_from_base)
        if estimate.interval_s and covariance[0, 0] < unknown_covariance()[0, 0]:
            covariance = covariance * estimate.interval_s**2
        message.covariance = covariance.ravel()
        self._publisher.publish(message)
