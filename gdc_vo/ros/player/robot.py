"""Passes the robot's side of a recording on to the node: the mount, the wheels and the IMU."""

import tf2_ros
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from sensor_msgs.msg import Imu

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.captures import OPTICAL_FRAME, Capture
from gdc_vo.recordings.recording import Recording
from gdc_vo.robot.sensors.mount import MountFinder
from gdc_vo.ros.messages import fill_vector, header_at, transform_message
from gdc_vo.ros.player.settings import REPLAYED_WHEELS, PlayerSettings

_QUEUE = 2000


class BareCamera:
    """Stands for a robot that is only a forward-looking camera at its base."""

    def __init__(self, node: Node, settings: PlayerSettings) -> None:
        mount = _as_published(rigid.BODY_FROM_OPTICAL, settings)
        self._broadcaster = tf2_ros.StaticTransformBroadcaster(node)
        self._broadcaster.sendTransform(
            transform_message(header_at(0, settings.frame_id), OPTICAL_FRAME, mount)
        )

    def send_sensors(self) -> None:
        """It has none."""

    def send(self, capture: Capture) -> Array:
        """Returns base_from_camera."""
        return rigid.BODY_FROM_OPTICAL


class RecordedRobot:
    """Sends only the transforms that the node looks up, the IMU and the wheels.

    The bag's own TF messages are never passed on. So nothing can give the base a second parent,
    or give away the ground truth, whatever its frames are called.
    """

    def __init__(self, node: Node, settings: PlayerSettings, recording: Recording) -> None:
        self._settings, self._recording, self._warn = settings, recording, node.get_logger().warning
        self._mount = MountFinder(
            recording.transforms, settings.frame_id, settings.add_optical_rotation
        )
        self._broadcaster = tf2_ros.TransformBroadcaster(node)
        self._imu = node.create_publisher(Imu, "imu", _QUEUE)
        self._wheels = node.create_publisher(OdometryMessage, REPLAYED_WHEELS, _QUEUE)
        self._imu_frame = ""
        self._wheels_sent_s: float | None = None

    def send_sensors(self) -> None:
        """Sends what the wheels and the IMU have given since the last call."""
        base, guess = self._settings.frame_id, self._settings.guess_frame_id
        newest_s = self._recording.transforms.newest_stamp_s(guess, base) if guess else None
        if newest_s is not None and newest_s != self._wheels_sent_s:
            self._wheels_sent_s = newest_s
            self._pass_on(guess, base, newest_s, newest_s)
        for batch in self._recording.take_wheels():
            for stamp_s, position, quaternion in zip(*batch[2:], strict=True):
                odometry = OdometryMessage(header=header_at(float(stamp_s), batch.frame_id))
                odometry.child_frame_id, pose = batch.child_frame_id, odometry.pose.pose
                fill_vector(pose.position, position)
                fill_vector(pose.orientation, quaternion[:3])
                pose.orientation.w = float(quaternion[3])
                self._wheels.publish(odometry)
            self._pass_on_mount(batch.child_frame_id, float(batch.stamps_s[-1]))

        samples = self._recording.take_imu()
        if len(samples.stamps_s) and samples.frame_id != self._imu_frame:
            self._imu_frame = samples.frame_id
            self._pass_on_mount(self._imu_frame, float(samples.stamps_s[0]))
        for stamp_s, gyro, force in zip(*samples[1:], strict=True):
            message = Imu(header=header_at(float(stamp_s), samples.frame_id))
            message.orientation_covariance[0] = -1  # It has no orientation.
            fill_vector(message.angular_velocity, gyro)
            fill_vector(message.linear_acceleration, force)
            self._imu.publish(message)

    def send(self, capture: Capture) -> Array:
        """Sends the transforms at this capture's stamp, and returns base_from_camera."""
        base, guess = self._settings.frame_id, self._settings.guess_frame_id
        stamp_s = capture.stamp_s
        mount, notices = self._mount.at(capture.frame_id, stamp_s)
        for notice in notices:
            self._warn(notice.text)
        if mount.source:
            published = _as_published(mount.base_from_camera, self._settings)
            self._broadcast(base, OPTICAL_FRAME, published, stamp_s)
        if guess and (self._wheels_sent_s is None or self._wheels_sent_s < stamp_s):
            self._pass_on(guess, base, stamp_s, stamp_s)
        self._pass_on_mount(self._imu_frame, stamp_s)
        return mount.base_from_camera

    def _pass_on_mount(self, frame: str, stamp_s: float) -> None:
        if frame not in ("", self._settings.frame_id, self._settings.guess_frame_id):
            self._pass_on(self._settings.frame_id, frame, None, stamp_s)

    def _pass_on(self, parent: str, child: str, at_s: float | None, stamp_s: float) -> None:
        if (pose := self._recording.transforms.look_up(parent, child, at_s)) is not None:
            self._broadcast(parent, child, pose, stamp_s)

    def _broadcast(self, parent: str, child: str, pose: Array, stamp_s: float) -> None:
        self._broadcaster.sendTransform(transform_message(header_at(stamp_s, parent), child, pose))


def _as_published(base_from_camera: Array, settings: PlayerSettings) -> Array:
    """Without the optical rotation, if the node is going to add that itself."""
    if not settings.add_optical_rotation:
        return base_from_camera
    base_from_body: Array = base_from_camera @ rigid.invert(rigid.BODY_FROM_OPTICAL)
    return base_from_body
