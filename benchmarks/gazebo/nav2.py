"""Lets Nav2's controller_server drive a world's route. It needs a sourced Nav2."""

import math
import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus  # type: ignore[import-not-found]
from ament_index_python import PackageNotFoundError, get_package_prefix
from lifecycle_msgs.msg import Transition  # type: ignore[import-not-found]
from lifecycle_msgs.srv import ChangeState  # type: ignore[import-not-found]
from rclpy.action import ActionClient

from gazebo.live import check_alive, odometry_node, ros_on_loopback, running
from gazebo.manoeuvres import Follow, Hold
from gazebo.rig import Rig
from gazebo.robot import RADIUS_M, WHEELS_FRAME
from gazebo.scenery import Solid, wall
from gazebo.simulation import GazeboError, simulate
from gazebo.worlds import World
from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.ros.messages import header_at, pose_message

_PAGE = Path(__file__).parents[2] / "docs" / "nav2.md"
_UNPLUGGED_S = (10, 13)
"""After the start of the drive."""
_KERB_AT_SHARE = 0.72
"""Of the route: midway between two corners of a loop."""
_LONGEST_DRIVE_S = 150


def navigate(
    world: World, parameters: "Sequence[str] | None", trouble: str, guard: bool
) -> dict[str, object]:
    """With no `parameters` for our node, Nav2 goes by the wheels alone."""
    program, path_m = _controller_program(), _route_m(world)
    kerbs = [_kerb(path_m)] if trouble == "kerb" else []
    world = replace(world, layout=replace(world.layout, solids=world.layout.solids + kerbs))
    frame, topic, options = "odom", "/odom", []
    if parameters is None:
        world = replace(world, robot=replace(world.robot, cameras=()))
        frame, topic = WHEELS_FRAME, "/wheel_odom"
        options = ["-p", f"odom_topic:={topic}", "-p", f"global_frame:={frame}"]
    wheels_on_tf = parameters is None or any("guess_frame_id:=" in each for each in parameters)
    with ros_on_loopback(), simulate(world) as simulation, ExitStack() as stack:
        rig = Rig(simulation, wheels_on_tf, topic)
        processes = [] if parameters is None else [odometry_node(rig, parameters)]
        settings = str(Path(__file__).with_name("nav2.yaml"))
        processes.append(running([program, "--ros-args", "--params-file", settings, *options]))
        if guard:
            (code,) = re.findall(r"```python\n(.*?)```", _PAGE.read_text("utf-8"), re.S)
            simulated = ("--ros-args", "-p", "use_sim_time:=true")
            processes.append(running([sys.executable, "-c", code, *simulated]))
        started = list(map(stack.enter_context, processes))
        _activate(rig, started)
        odom_from_world = rig.log.newest_odom() @ rigid.invert(simulation.truth.world_from_base)
        result = _send_route(rig, frame, odom_from_world, path_m)
        start_s, at_kerb_s = simulation.time_s, math.inf
        if trouble == "unplug":
            rig.unplugged_s = (start_s + _UNPLUGGED_S[0], start_s + _UNPLUGGED_S[1])
        while not result.done() and all(map(check_alive, started)):
            rig.tick(rig.cmd_vel)
            place_m = simulation.truth.world_from_base[None, :2, 3]
            if any(kerb.distances_m(place_m)[0] < RADIUS_M for kerb in kerbs):
                at_kerb_s = min(at_kerb_s, simulation.time_s)
            if simulation.time_s > start_s + _LONGEST_DRIVE_S:
                raise GazeboError(f"Nav2 has not finished after {_LONGEST_DRIVE_S} s")
        end_s = simulation.time_s
        for _ in Hold(1).commands(lambda: simulation.truth):
            rig.tick(rig.cmd_vel)
        return {
            "outcome": _outcome(result.result()),
            "after_s": end_s - start_s,
            "at_kerb_for_s": max(0.0, end_s - at_kerb_s),
            "from_goal_m": math.dist(simulation.truth.world_from_base[:2, 3], path_m[-1]),
            **rig.log.figures(rig.unplugged_s if trouble == "unplug" else (start_s, end_s)),
        }


def _controller_program() -> str:
    try:
        return f"{get_package_prefix('nav2_controller')}/lib/nav2_controller/controller_server"
    except PackageNotFoundError:
        raise InputError(
            "this needs a sourced ROS 2 with nav2_controller and "
            "nav2_regulated_pure_pursuit_controller"
        ) from None


def _route_m(world: World) -> Array:
    """A loop ends early, or the goal checker would find the robot there at the start."""
    if not all(isinstance(each, Follow) for each in world.layout.manoeuvres):
        raise InputError(f"the drive of {world.name} is not a plain route; try furnished-1")
    return world.layout.route_m()[:-30:2]


def _kerb(path_m: Array) -> Solid:
    index = round(_KERB_AT_SHARE * len(path_m))
    x_m, y_m = path_m[index + 1] - path_m[index]
    across_m = 0.6 * np.array([-y_m, x_m]) / math.hypot(x_m, y_m)
    return wall(path_m[index] - across_m, path_m[index] + across_m, (0.6, 0.6, 0.6), height_m=0.13)


def _answer(rig: Rig, future: Any, what: str) -> Any:
    rig.stand_until(future.done, what)
    return future.result()


def _activate(rig: Rig, processes: Sequence[Any]) -> None:
    client = rig.node.create_client(ChangeState, "/controller_server/change_state")
    rig.stand_until(lambda: all(map(check_alive, processes)) and client.service_is_ready(), "Nav2")
    for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
        request = ChangeState.Request(transition=Transition(id=step))
        if not _answer(rig, client.call_async(request), "Nav2 to start").success:
            raise GazeboError("controller_server did not start; its log above says why")


def _send_route(rig: Rig, frame: str, odom_from_world: Array, path_m: Array) -> Any:
    """Returns the future of the result."""
    from nav2_msgs.action import FollowPath  # type: ignore[import-not-found]

    goal = FollowPath.Goal()
    goal.path.header = header = header_at(rig.simulation.time_s, frame)
    for place_m in path_m:
        pose = odom_from_world @ rigid.compose(np.eye(3), np.r_[place_m, 0])
        goal.path.poses.append(pose_message(header, pose))
    client = ActionClient(rig.node, FollowPath, "/follow_path")
    rig.stand_until(client.server_is_ready, "Nav2's action")
    return _answer(rig, client.send_goal_async(goal), "Nav2 to take the route").get_result_async()


def _outcome(answer: Any) -> str:
    if answer.status != GoalStatus.STATUS_ABORTED:
        return "reached" if answer.status == GoalStatus.STATUS_SUCCEEDED else "cancelled"
    # Humble's result has no code.
    code = getattr(answer.result, "error_code", None)
    stuck = code == getattr(answer.result, "FAILED_TO_MAKE_PROGRESS", -1)
    return "no progress" if stuck else f"aborted with the error code {code}"
