"""The manual's guard, against a stand-in for the service that cancels Nav2's goals."""

import re
import subprocess
import sys
import time

import pytest

from support.scenes import ROOT

pytest.importorskip("rclpy")

import rclpy
from action_msgs.srv import CancelGoal
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock

(GUARD,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/nav2.md").read_text("utf-8"), re.S)
OURS = "odometry_node: visual odometry"


@pytest.mark.parametrize("cause", ["error", "silence"])
def test_the_guard_cancels_every_goal(cause):
    context, requests, clock = rclpy.Context(), [], Clock()
    context.init(args=[])
    nav2, executor = (
        rclpy.create_node("nav2", context=context),
        SingleThreadedExecutor(context=context),
    )
    executor.add_node(nav2)
    nav2.create_service(
        CancelGoal,
        "follow_path/_action/cancel_goal",
        lambda request, response: requests.append(request) or response,
    )
    reports = nav2.create_publisher(DiagnosticArray, "/diagnostics", 1)
    ticks = nav2.create_publisher(Clock, "/clock", 1)

    def report(name, level):
        reports.publish(DiagnosticArray(status=[DiagnosticStatus(name=name, level=level)]))
        ticks.publish(clock)
        executor.spin_once(timeout_sec=0.02)

    command = [sys.executable, "-c", GUARD, "--ros-args", "-p", "use_sim_time:=true"]
    with subprocess.Popen(command) as guard:
        try:
            deadline_s, heard = time.monotonic() + 60, 0
            while heard < 10 and time.monotonic() < deadline_s:
                heard += reports.get_subscription_count()
                report(OURS, DiagnosticStatus.WARN)
                report("battery", DiagnosticStatus.ERROR)
            assert requests == []
            while not requests and time.monotonic() < deadline_s:
                clock.clock.sec += cause == "silence"
                report(OURS if cause == "error" else "battery", DiagnosticStatus.ERROR)
            assert requests and not any(requests[0].goal_info.goal_id.uuid)
        finally:
            guard.kill()
            context.try_shutdown()
