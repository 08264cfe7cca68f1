"""Passes the robot's side of a recording on to the node: the mount, the wheels and the IMU."""

import tf2_ros
from rclpy.node import Node
from sensor_msgs.msg import Imu

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.captures import OPTICAL_FRAME, Capture
from gdc_vo.recordings.recording import Recording
from gdc_vo.robot.mount import MountFinder
from gdc_vo.ros.messages import fill_vector, header_at, transform_message
from gdc_vo.ros.player.settings import PlayerSettings

_IMU_QUEUE = 2000


class BareCamera:
    """Stands for a robot that is only a forward-looking camera at its base."""

    def __init__(self, node: Node, settings: PlayerSettings) -> None:
        mount = _as_published(rigid.BODY_FROM_OPTICAL, settings)
        self._broadcaster = tf2_ros.StaticTransformBroadcaster(node)
        self._broadcaster.sendTransform(
            transform_message(header_at(0, settings.frame_id), OPTICAL_FRAME, mount)
        )

    def send(self, capture: Capture) -> Array:
        """Returns base_from_camera."""
        return rigid.BODY_FROM_OPTICAL


class RecordedRobot:
    """Sends only the three transforms that the node looks up, at each image's stamp.

    The bag's own TF messages are never passed on. So nothing can give the base a second parent,
    or give away the ground truth, whatever its frames are called.
    """

    def __init__(self, node: Node, settings: PlayerSettings, recording: Recording) -> None:
        self._settings, self._recording, self._warn = settings, recording, node.get_logger().warning
        self._mount = MountFinder(
            recording.transforms, settings.frame_id, settings.add_optical_rotation
        )
        self._broadcaster = tf2_ros.TransformBroadcaster(node)
        self._imu = node.create_publisher(Imu, "imu", _IMU_QUEUE)

    def send(self, capture: Capture) -> Array:
        """Sends what the node needs before this capture, and returns base_from_camera."""
        base, guess = self._settings.frame_id, self._settings.guess_frame_id
        transforms, samples = self._recording.transforms, self._recording.take_imu()
        mount, notices = self._mount.at(capture.frame_id, capture.stamp_s)
        for notice in notices:
            self._warn(notice.text)
        links: list[tuple[str, str, Array | None]] = []
        if mount.source:
            published = _as_published(mount.base_from_camera, self._settings)
            links.append((base, OPTICAL_FRAME, published))
        if guess:
            links.append((guess, base, transforms.look_up(guess, base, capture.stamp_s)))
        if samples.frame_id not in ("", base, guess):
            links.append((base, samples.frame_id, transforms.look_up(base, samples.frame_id)))
        for parent, child, pose in links:
            if pose is not None:
                header = header_at(capture.stamp_s, parent)
                self._broadcaster.sendTransform(transform_message(header, child, pose))

        for stamp_s, gyro, force in zip(*samples[1:], strict=True):
            message = Imu(header=header_at(float(stamp_s), samples.frame_id))
            message.orientation_covariance[0] = -1  # It has no orientation.
            fill_vector(message.angular_velocity, gyro)
            fill_vector(message.linear_acceleration, force)
            self._imu.publish(message)
        return mount.base_from_camera


def _as_published(base_from_camera: Array, settings: PlayerSettings) -> Array:
    """Without the optical rotation, if the node is going to add that itself."""
    if not settings.add_optical_rotation:
        return base_from_camera
    base_from_body: Array = base_from_camera @ rigid.invert(rigid.BODY_FROM_OPTICAL)
    return base_from_body
