"""A driver's side of TF, for tests of the camera's mount."""

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo
from tf2_msgs.msg import TFMessage

from gdc_vo.geometry import rigid
from gdc_vo.ros.messages import header_at, transform_message
from support.rig import LATCHED, info_message


class StaticLinks:
    """Publishes static links and hears those of everyone, with no odometry node needed."""

    def __init__(self, rig):
        self._node, self._own, self._messages = rig.node, [], []
        self._publisher = self._node.create_publisher(TFMessage, "/tf_static", LATCHED)
        qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._node.create_subscription(TFMessage, "/tf_static", self._messages.append, qos)

    def publish(self, parent, child, pose):
        self._own.append(transform_message(header_at(0, parent), child, pose))
        self._publisher.publish(TFMessage(transforms=self._own))

    def keep_calibrating(self, topic, capture):
        publisher = self._node.create_publisher(CameraInfo, topic, 10)
        message = info_message(capture.camera, capture.colour.shape[1::-1])
        self._node.create_timer(0.1, lambda: publisher.publish(message))

    def heard(self, child):
        """Each parent that the frame was given, with its pose there."""
        return [
            (
                link.header.frame_id,
                rigid.from_fields(link.transform.translation, link.transform.rotation),
            )
            for message in self._messages
            for link in message.transforms
            if link.child_frame_id == child
        ]
