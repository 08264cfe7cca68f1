"""A process that links a bare camera to the base in TF, and ends when anything else does that."""

import sys
import time
from functools import partial
from typing import Any

from gdc_vo.geometry import rigid
from gdc_vo.messages.headers import frame_name
from gdc_vo.robot.sensors.mount import assumed_mount_frame
from gdc_vo.ros.launching.mounts import BareCamera
from gdc_vo.ros.process import Running, run_until_stopped

# For DDS to find whoever publishes the robot's links, and to deliver a last message.
_SETTLE_S = 2.0
_POLL_S = 0.1


class _BareMount:
    """The node of that process."""

    def __init__(self) -> None:
        import rclpy
        from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
        from sensor_msgs.msg import CameraInfo
        from tf2_msgs.msg import TFMessage

        self.node = node = rclpy.create_node(
            "bare_mount", automatically_declare_parameters_from_overrides=True
        )
        self._base, odom, self._root, self._is_optical = (
            node.get_parameter(name).value
            for name in ("frame_id", "odom_frame_id", "root_frame", "images_are_optical")
        )
        self._camera = BareCamera(self._base, odom, self._root)
        self._image_frame, self._seen_at_s = "", 0.0
        self._ours: list[Any] = []
        self._message_type = TFMessage

        latched = partial(QoSProfile, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        # tf2_ros's static broadcaster cannot replace a link that it has sent.
        self._publisher = node.create_publisher(TFMessage, "/tf_static", latched(depth=1))
        hear_static, hear_moving = partial(self._hear, True), partial(self._hear, False)
        node.create_subscription(TFMessage, "/tf_static", hear_static, latched(depth=100))
        node.create_subscription(TFMessage, "/tf", hear_moving, 100)
        self._info = node.create_subscription(
            CameraInfo, "rgb/camera_info", self._hear_info, qos_profile_sensor_data
        )

    @property
    def linked(self) -> bool:
        return bool(self._ours)

    @property
    def needed(self) -> bool:
        return not self._camera.mounted and (self.linked or not self._camera.base_is_described)

    def link_if_due(self) -> None:
        from std_msgs.msg import Header

        from gdc_vo.ros.messages import transform_message

        if self.linked or not self._image_frame or time.monotonic() < self._seen_at_s + _SETTLE_S:
            return
        base_from_root = self._camera.assumed_mount(self._image_frame, self._is_optical)
        if base_from_root is None:
            return
        stamp, marker = self.node.get_clock().now().to_msg(), assumed_mount_frame(self._base)
        self._ours = [
            transform_message(Header(stamp=stamp, frame_id=self._base), marker, rigid.identity()),
            transform_message(Header(stamp=stamp, frame_id=marker), self._root, base_from_root),
        ]
        self._publisher.publish(self._message_type(transforms=self._ours))
        self.node.destroy_subscription(self._info)
        self.node.get_logger().warning(
            f"nothing in TF links '{self._base}' to '{self._root}', so the camera is taken to sit "
            "at the base and look forward. On a robot, give its place as "
            "mount:='x y z roll pitch yaw', or in the URDF"
        )

    def _hear_info(self, message: Any) -> None:
        if not self._image_frame:
            self._image_frame = frame_name(message.header.frame_id)
            self._seen_at_s = time.monotonic()

    def _hear(self, static: bool, message: Any) -> None:
        for link in message.transforms:
            child = frame_name(link.child_frame_id)
            pose = rigid.from_fields(link.transform.translation, link.transform.rotation)
            if pose is None or any(link.header == ours.header for ours in self._ours):
                continue
            if self.linked and static and child == self._root and not self._camera.mounted:
                # A listener keeps the link that it heard last, which may have been ours.
                self._publisher.publish(self._message_type(transforms=[link]))
            self._camera.hear(frame_name(link.header.frame_id), child, pose)


def _spin(running: Running) -> None:
    from rclpy.executors import SingleThreadedExecutor

    mount, executor = _BareMount(), SingleThreadedExecutor()
    executor.add_node(mount.node)
    while running() and mount.needed:
        mount.link_if_due()
        executor.spin_once(_POLL_S)
    if running() and mount.linked:
        mount.node.get_logger().info("TF now has the camera's mount, which replaces ours")
        time.sleep(_SETTLE_S)


if __name__ == "__main__":
    sys.exit(run_until_stopped(_spin))
