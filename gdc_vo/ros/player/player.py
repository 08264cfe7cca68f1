"""Replays a recording to the odometry node, and writes down what the node makes of it."""

import itertools
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, NamedTuple

from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image

from gdc_vo.errors import InputError
from gdc_vo.evaluation.metrics import compare
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.messages.types import Stamp
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.pose_file import pose_line, read_trajectory
from gdc_vo.recordings.recording import OPTICAL_FRAME, Capture, ReadOptions
from gdc_vo.ros.messages import header_at, image_message, info_message
from gdc_vo.ros.parameters import declare
from gdc_vo.ros.player.robot import BareCamera, RecordedRobot
from gdc_vo.ros.player.settings import PlayerSettings
from gdc_vo.ros.process import Running
from gdc_vo.ros.trail import Trail

_ANSWER_WAIT_S = 2.0
_PATH_POSES = 2000
_FRAMES_PER_PATH = 30
_REMEMBERED_FRAMES = 1000
_DISCOVERY_S = 0.5
# A longer gap between two stamps may be a jump of the clock.
_MAX_PAUSE_S = 10.0


class _Sent(NamedTuple):
    """What is needed of a frame to write down the node's answer to it."""

    base_from_camera: Array
    true_world_from_camera: "Array | None"


class Player:
    """Publishes a recording's frames in real time, and scores the node's answers."""

    def __init__(self, running: Running) -> None:
        self._running = running
        self._node = node = Node("player_node")
        self._settings = settings = declare(node, PlayerSettings())
        if not settings.bag:
            raise InputError("no recording given: set bag:=PATH")
        self._recording = open_recording(Path(settings.bag).expanduser(), _read_options(settings))
        if settings.robot:
            self._recording.require_frames(_frames_asked_for(settings))
        self._say = node.get_logger().info
        for name, source in self._recording.sources.items():
            self._say(f"{name}: {source}")

        self._colour = node.create_publisher(Image, "rgb/image", 5)
        self._depth = node.create_publisher(Image, "depth/image", 5)
        self._info = node.create_publisher(CameraInfo, "rgb/camera_info", 5)
        self._clock = node.create_publisher(Clock, "/clock", 5)
        self._true_path = Trail(node, "ground_truth_path", _PATH_POSES)
        node.create_subscription(OdometryMessage, "odom", self._write_down, 100)
        self._robot = (
            RecordedRobot(node, settings, self._recording)
            if settings.robot
            else BareCamera(node, settings)
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._unanswered: dict[tuple[int, int], _Sent] = {}
        self._odom_from_world: Array | None = None
        self._sent = self._answered = self._without_frame = 0
        self._mount: Array | None = None
        self._answered_s = -1.0
        self._trajectory: IO[str] | None = None

    def play(self) -> None:
        self._say("waiting for the odometry node")
        self._spin_until(self._node_is_listening)
        if self._running():
            with _create_unused(Path(self._settings.output).expanduser()) as self._trajectory:
                self._send_all()
            self._conclude(Path(self._trajectory.name))
        self._node.destroy_node()

    def _node_is_listening(self) -> bool:
        heard = all(
            publisher.get_subscription_count()
            for publisher in (self._colour, self._depth, self._info)
        )
        return heard and self._node.count_publishers(self._node.resolve_topic_name("odom")) > 0

    def _send_all(self) -> None:
        due_s, last_stamp_s = time.monotonic(), 0.0
        for capture in self._recording.captures():
            if self._sent:
                pause_s = min(capture.stamp_s - last_stamp_s, _MAX_PAUSE_S) / self._settings.rate
                # Having fallen behind, go on from here rather than send a burst.
                due_s = max(due_s + pause_s, time.monotonic())
            else:
                # The node may finish discovery later than we, and loses what comes before that.
                self._info.publish(_info_of(capture))
                self._spin_until(deadline_s=time.monotonic() + _DISCOVERY_S)
                due_s = time.monotonic() + _DISCOVERY_S
            self._send_sensors(due_s)
            # Ahead of the images, since messages on different topics may overtake each other.
            self._remember(capture, self._robot.send(capture))
            self._info.publish(_info_of(capture))
            self._spin_until(deadline_s=due_s)
            if not self._running():
                return
            last_stamp_s = capture.stamp_s
            self._send(capture)
            if self._sent == 1:
                # Until the node has discovered our side too, its answers are lost.
                self._wait_for_answer(last_stamp_s)
        self._wait_for_answer(last_stamp_s)
        self._send_sensors(None)
        self._true_path.publish()

    def _send_sensors(self, due_s: float | None) -> None:
        """At their own pace, up to the frame that is due then, or else to the recording's end."""
        for left_s in self._recording.moments(0) if self._settings.robot else ():
            due_s = due_s or time.monotonic() + left_s / self._settings.rate
            if self._sent:
                self._spin_until(deadline_s=due_s - left_s / self._settings.rate)
            if not self._running():
                return
            self._robot.send_sensors()
        self._robot.send_sensors()

    def _wait_for_answer(self, stamp_s: float) -> None:
        self._spin_until(
            lambda: self._answered_s > stamp_s - 1e-5, time.monotonic() + _ANSWER_WAIT_S
        )

    def _remember(self, capture: Capture, base_from_camera: Array) -> None:
        key = _key(header_at(capture.stamp_s, OPTICAL_FRAME).stamp)
        true_pose = self._recording.true_pose_at(capture.stamp_s)
        self._unanswered[key], self._mount = _Sent(base_from_camera, true_pose), base_from_camera
        if len(self._unanswered) > _REMEMBERED_FRAMES:
            del self._unanswered[next(iter(self._unanswered))]

    def _send(self, capture: Capture) -> None:
        header = header_at(capture.stamp_s, OPTICAL_FRAME)
        self._clock.publish(Clock(clock=header.stamp))
        self._colour.publish(image_message(header, capture.colour))
        depth_header = header_at(max(0, capture.stamp_s + capture.depth_delay_s), OPTICAL_FRAME)
        self._depth.publish(image_message(depth_header, capture.depth_m))
        self._sent += 1
        if self._sent % _FRAMES_PER_PATH == 0:
            self._true_path.publish()

    def _write_down(self, message: OdometryMessage) -> None:
        odom_from_base = rigid.from_fields(
            message.pose.pose.position, message.pose.pose.orientation
        )
        sent = self._unanswered.pop(_key(message.header.stamp), None)
        if self._trajectory is None or odom_from_base is None or self._mount is None:
            return
        self._answered += sent is not None
        self._without_frame += sent is None
        sent = sent or _Sent(self._mount, None)
        odom_from_camera = odom_from_base @ sent.base_from_camera
        self._answered_s = stamp_seconds(message.header.stamp)
        self._trajectory.write(pose_line(self._answered_s, odom_from_camera))
        if (world_from_camera := sent.true_world_from_camera) is not None:
            if self._odom_from_world is None:
                self._odom_from_world = odom_from_camera @ rigid.invert(world_from_camera)
            world_from_base = world_from_camera @ rigid.invert(sent.base_from_camera)
            self._true_path.add(message.header, self._odom_from_world @ world_from_base)

    def _conclude(self, path: Path) -> None:
        between = f", and {self._without_frame} poses came between" if self._without_frame else ""
        self._say(
            f"{self._answered} of {self._sent} frames gave odometry{between}; "
            f"the trajectory is in {path.resolve()}"
        )
        if not self._running():
            return
        if not self._answered:
            raise InputError("the odometry node answered no frame; see its warnings")
        estimate, truth = read_trajectory(path), self._recording.ground_truth
        errors = compare(estimate, truth) if truth and len(estimate.stamps_s) > 1 else None
        self._say(str(errors or "there is no ground truth to compare with"))
        if self._settings.plot:
            from gdc_vo.evaluation.plots import plot_trajectory

            plot_trajectory(estimate, errors, Path(self._settings.plot))
            self._say(f"the plot is in {Path(self._settings.plot).resolve()}")

    def _spin_until(
        self, done: Callable[[], bool] = bool, deadline_s: float = float("inf")
    ) -> None:
        while self._running() and not done():
            left_s = deadline_s - time.monotonic()
            self._executor.spin_once(timeout_sec=min(max(left_s, 0), 0.1))
            if left_s <= 0:
                return


def _read_options(settings: PlayerSettings) -> ReadOptions:
    return ReadOptions.from_user(
        settings.given_camera(),
        Path(settings.calibration) if settings.calibration else None,
        depth_units_per_m=settings.depth_scale or None,
        colour_topic=settings.colour_topic,
        depth_topic=settings.depth_topic,
        info_topic=settings.info_topic,
        use_imu=settings.robot,
        imu_topic=settings.imu_topic,
        wheel_topic=settings.wheel_topic if settings.robot else "",
        wait_for_transform_s=settings.wait_for_transform,
    )


def _frames_asked_for(settings: PlayerSettings) -> list[str]:
    if settings.guess_frame_id:
        return [settings.frame_id, settings.guess_frame_id]
    return [] if settings.frame_id == PlayerSettings().frame_id else [settings.frame_id]


def _info_of(capture: Capture) -> CameraInfo:
    header = header_at(capture.stamp_s, OPTICAL_FRAME)
    return info_message(header, capture.camera, *capture.colour.shape[1::-1])


def _key(stamp: Stamp) -> tuple[int, int]:
    return stamp.sec, stamp.nanosec


def _create_unused(path: Path) -> IO[str]:
    path.parent.mkdir(parents=True, exist_ok=True)
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not name.exists()).open(
        "x", buffering=1
    )
