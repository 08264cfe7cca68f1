"""The odometry node. One thread pairs images, one tracks, and rclpy's executor does the rest."""

import gc
import threading
import traceback
from collections.abc import Callable
from dataclasses import replace

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.captures import CaptureMaker
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.messages.transforms import TransformBuffer
from gdc_vo.robot.pipeline import Pipeline
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.node.bridge import choose_unpacker
from gdc_vo.ros.node.coast_timer import CoastTimer
from gdc_vo.ros.node.diagnostics import Diagnostics
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.outputs import Outputs
from gdc_vo.ros.node.parameters import read_settings
from gdc_vo.ros.node.receiving.backlog import Pair
from gdc_vo.ros.node.receiving.inputs import Inputs
from gdc_vo.ros.node.services import Services
from gdc_vo.ros.node.tracking import Tracking
from gdc_vo.ros.node.transforms import Transforms
from gdc_vo.ros.process import Running
from gdc_vo.tracking.settings import Settings

_WAKE_S = 0.1
_AFTER_FAULT_S = 0.01
_TICK_S = 0.25
_TICKS_PER_REPORT = 4


class OdometryNode:
    """Wires the inputs, the pipeline and the outputs together, and runs the threads."""

    def __init__(self) -> None:
        self._node = node = Node("odometry_node")
        settings, tracker_settings = read_settings(node)
        self._settings = settings
        self._health = health = Health(settings.camera_names, node.get_logger().warning)
        self._transforms = transforms = Transforms(node, settings, health)
        self._pipeline = Pipeline(settings, tracker_settings, transforms)
        unpacker = choose_unpacker(node.get_logger().info)

        self._diagnostics = Diagnostics(node, health)
        self._outputs = Outputs(node, settings)
        self._inputs = Inputs(node, settings, health, transforms)
        captures = {
            name: CaptureMaker(
                settings.camera_facts(), transforms, keep_colour=False, unpacker=unpacker
            )
            for name in settings.camera_names
        }
        self._tracking = Tracking(
            self._pipeline,
            captures,
            inputs=self._inputs,
            transforms=transforms,
            outputs=self._outputs,
            health=health,
        )
        self._pipeline_lock, self._coast_timer = threading.Lock(), CoastTimer(settings)
        self._paused, self._ticks = False, 0

        Services(node, self, settings.odom_frame_id)
        node.add_on_set_parameters_callback(self._set_parameters)
        # On the steady clock, since simulated time may never start.
        node.create_timer(_TICK_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        topics = [item.topic for camera in self._inputs.cameras.values() for item in camera.images]
        node.get_logger().info(f"waiting for {' and '.join(topics)}")

    def spin(self, running: Running) -> None:
        executor, stop = SingleThreadedExecutor(), threading.Event()
        executor.add_node(self._node)
        # A full collection over all that the imports have made takes longer than a frame.
        gc.freeze()
        threads = [
            threading.Thread(target=self._repeat, args=(work, stop), name=name)
            for name, work in (("receiver", self._receive), ("tracker", self._track))
        ]
        for thread in threads:
            thread.start()
        try:
            while running():
                self._guarded(executor.spin_once, stop)  # The timer ends the wait.
        finally:
            stop.set()
            for thread in threads:
                thread.join()
            executor.shutdown()
            self._node.destroy_node()

    def reset(self, odom_from_base: "Array | None" = None) -> None:
        """Starts a new map at the given pose, or else at `initial_pose`."""
        with self._pipeline_lock:
            self._check_masks(self._pipeline.tracker_settings)
            self._outputs.path.clear()
            self._pipeline.reset()
            if odom_from_base is not None:
                self._pipeline.set_pose(odom_from_base)

    def pause(self) -> None:
        with self._pipeline_lock:
            self._paused = True

    def resume(self) -> None:
        with self._pipeline_lock:
            if self._paused:
                self._check_masks(self._pipeline.tracker_settings)
                self._paused = False
                self._pipeline.restart()

    def _repeat(self, work: Callable[[], None], stop: threading.Event) -> None:
        while not stop.is_set():
            self._guarded(work, stop)

    def _guarded(self, work: Callable[[], None], stop: threading.Event) -> None:
        try:
            work()
        except Exception:  # A robot is better served by the next frame than by a dead node.
            text = f"internal error; please report it:\n{traceback.format_exc()}"
            self._health.warn("fault", text)
            stop.wait(_AFTER_FAULT_S)

    def _receive(self) -> None:
        self._inputs.receive_images(_WAKE_S)

    def _track(self) -> None:
        pair = self._inputs.backlog.take(_WAKE_S if self._paused else self._coast_timer.left_s)
        with self._pipeline_lock:
            self._tracking.catch_up()
            if self._paused:
                return
            if pair:
                self._coast_timer.note_frame()
            if not self._coast_timer.left_s:
                self._coast()
            if pair:
                self._process(pair)

    def _coast(self) -> None:
        got_pose = False
        try:
            got_pose = self._tracking.coast()
        finally:
            self._coast_timer.note_asked(got_pose)

    def _process(self, pair: Pair) -> None:
        try:
            self._tracking.process(pair)
        except Exception:
            self._health.counts[pair.camera]["unusable"] += 1
            self._pipeline.restart()
            raise

    def _tick(self) -> None:
        self._ticks += 1
        self._inputs.follow_publishers()
        self._transforms.check()
        self._inputs.warn_of_silence()
        if self._ticks % 2 == 0:
            self._outputs.path.publish()
        is_due, stamp = self._ticks % _TICKS_PER_REPORT == 0, self._inputs.clock.now()
        if is_due or self._diagnostics.has_new_error(stamp, self._paused):
            self._outputs.warn_of_rivals(self._health)
            self._diagnostics.report(stamp, self._paused, self._pipeline.camera_states())
            if self._ticks > _TICKS_PER_REPORT and not stamp_seconds(stamp):
                self._health.warn(
                    "no clock",
                    "use_sim_time is on, but nothing arrives on /clock. Tracking goes by the "
                    "images' stamps; play the bag with --clock, or turn use_sim_time off",
                )

    def _set_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {parameter.name: parameter.value for parameter in parameters}
        fixed = {name: changes[name] for name in changes if name in NodeSettings.declared()}
        live = {name: changes[name] for name in changes if name in Settings.declared()}
        try:
            if replace(self._settings, **fixed) != self._settings:
                raise InputError(f"{', '.join(fixed)} can be set only when the node starts")
            with self._pipeline_lock:
                self._change_tracker(replace(self._pipeline.tracker_settings, **live))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _change_tracker(self, settings: Settings) -> None:
        if settings != self._pipeline.tracker_settings:
            self._check_masks(settings)
            self._pipeline.tracker_settings = settings
            self._pipeline.restart()

    def _check_masks(self, settings: Settings) -> None:
        """New trackers read their masks. This refuses a bad one while the old are whole."""
        Pipeline(self._settings, settings, TransformBuffer())
