"""The odometry node. One thread receives, and another tracks whichever pair is newest."""

import threading
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Empty

from gdc_vo.errors import InputError
from gdc_vo.messages.captures import CaptureMaker
from gdc_vo.robot.pipeline import Pipeline
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.fast_dds import socket_advice
from gdc_vo.ros.node.bridge import choose_unpacker
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.inputs import Inputs
from gdc_vo.ros.node.outputs import Outputs
from gdc_vo.ros.node.tracking import Tracking
from gdc_vo.ros.node.transforms import Transforms
from gdc_vo.ros.parameters import declare, warn_of_unknown
from gdc_vo.ros.process import Running
from gdc_vo.tracking.settings import Settings

_WAKE_S = 0.1
_TICK_S = 0.25
_TICKS_PER_REPORT = 4


class OdometryNode:
    """Wires the inputs, the pipeline and the outputs together, and serves the services."""

    def __init__(self) -> None:
        self._node = node = Node("odometry_node")
        self._settings = settings = declare(node, NodeSettings())
        tracker_settings = declare(node, Settings.from_preset(settings.preset))
        warn_of_unknown(node, [*NodeSettings.declared(), *Settings.declared()])
        unpacker = choose_unpacker(node.get_logger().info)
        if advice := socket_advice():
            node.get_logger().info(advice)

        self._health = Health(node)
        transforms = Transforms(node, settings, self._health)
        self._outputs = Outputs(node, settings)
        self._inputs = Inputs(node, settings, self._health)
        self._pipeline = Pipeline(settings, tracker_settings, transforms)
        self._tracking = Tracking(
            self._pipeline,
            CaptureMaker(settings.camera_facts(), transforms, keep_colour=False, unpacker=unpacker),
            inputs=self._inputs,
            transforms=transforms,
            outputs=self._outputs,
            health=self._health,
        )
        self._pipeline_lock = threading.Lock()
        self._paused, self._ticks = False, 0

        for name, action in (
            ("reset", self._reset),
            ("pause", self._pause),
            ("resume", self._resume),
        ):
            node.create_service(Empty, f"~/{name}_odom", partial(self._serve, action))
        node.add_on_set_parameters_callback(self._set_parameters)
        # On the steady clock, since simulated time may never start.
        node.create_timer(_TICK_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        topics = " and ".join(listener.topic for listener in self._inputs.images.values())
        node.get_logger().info(f"waiting for {topics}")

    def spin(self, running: Running) -> None:
        executor, stop = SingleThreadedExecutor(), threading.Event()
        executor.add_node(self._node)
        tracker = threading.Thread(target=self._track_until, args=(stop,), name="tracker")
        tracker.start()
        try:
            while running():
                executor.spin_once(timeout_sec=_WAKE_S)
        finally:
            stop.set()
            tracker.join()
            executor.shutdown()
            self._node.destroy_node()

    def _track_until(self, stop: threading.Event) -> None:
        while not stop.is_set():
            pair = self._inputs.pairs.take(_WAKE_S)
            with self._pipeline_lock:
                try:
                    if pair and not self._paused:
                        self._tracking.process(pair)
                except Exception:  # A robot is better served by the next frame than by a dead node.
                    self._health.counts["unusable"] += 1
                    self._health.warn(
                        "fault", f"internal error; please report it:\n{traceback.format_exc()}"
                    )
                    self._pipeline.restart()

    def _tick(self) -> None:
        self._ticks += 1
        self._inputs.follow_publishers()
        self._inputs.warn_of_silence()
        if self._ticks % 2 == 0:
            self._outputs.path.publish()
        if self._ticks % _TICKS_PER_REPORT == 0:
            self._health.report(self._paused)
            self._warn_of_missing_clock()

    def _warn_of_missing_clock(self) -> None:
        waited = self._ticks >= 2 * _TICKS_PER_REPORT
        if (
            waited
            and self._node.get_parameter("use_sim_time").value
            and not self._node.get_clock().now().nanoseconds
        ):
            self._health.warn(
                "no clock",
                "use_sim_time is on, but nothing arrives on /clock. Tracking goes by the images' "
                "stamps; play the bag with --clock, or turn use_sim_time off",
            )

    def _serve(
        self, action: Callable[[], None], _request: Empty.Request, response: Empty.Response
    ) -> Empty.Response:
        with self._pipeline_lock:
            action()
        return response

    def _reset(self) -> None:
        self._outputs.path.clear()
        self._pipeline.reset()

    def _pause(self) -> None:
        self._paused = True

    def _resume(self) -> None:
        if self._paused:
            self._paused = False
            self._pipeline.restart()

    def _set_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {parameter.name: parameter.value for parameter in parameters}
        fixed = {name: changes[name] for name in changes if name in NodeSettings.declared()}
        live = {name: changes[name] for name in changes if name in Settings.declared()}
        try:
            if replace(self._settings, **fixed) != self._settings:
                raise InputError(f"{', '.join(fixed)} can be set only when the node starts")
            tracker_settings = replace(self._pipeline.tracker_settings, **live)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        with self._pipeline_lock:
            if tracker_settings != self._pipeline.tracker_settings:
                self._pipeline.tracker_settings = tracker_settings
                self._pipeline.restart()
        return SetParametersResult(successful=True)
