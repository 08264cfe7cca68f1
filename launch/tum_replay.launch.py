"""Replays a recording through the odometry node, writes its trajectory, and ends."""

from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from gdc_vo.errors import InputError
from gdc_vo.recordings.parameter_file import read_parameter_file
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.launching.actions import (
    argument,
    common_arguments,
    end_launch,
    flag,
    given_parameters,
    node_actions,
)
from gdc_vo.ros.player.settings import REPLAYED_WHEELS, PlayerSettings

_OPTIONS, _NODE = PlayerSettings.declared(), NodeSettings.declared()
_OPTIONAL = (
    "rate",
    "output",
    "intrinsics",
    "calibration",
    "depth_scale",
    "colour_topic",
    "depth_topic",
    "info_topic",
    "imu_topic",
    "wheel_topic",
)
_FRAMES = ("frame_id", "odom_frame_id", "guess_frame_id")
# The player needs these of the node's parameters, to send what the node will look up.
_SHARED = (
    "frame_id",
    "guess_frame_id",
    "wheel_topic",
    "wait_for_transform",
    "add_optical_rotation",
)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "bag", description="a ROS 1 or ROS 2 bag, a folder or an archive"
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=_OPTIONS[name].help)
                for name in _OPTIONAL
            ),
            DeclareLaunchArgument(
                "robot",
                default_value="",
                description=f"{_OPTIONS['robot'].help} Default: only with the wheels.",
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=_NODE[name].help)
                for name in _FRAMES
            ),
            *common_arguments(),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context: LaunchContext) -> list[Any]:
    frames = {name: argument(context, name) for name in _FRAMES if argument(context, name)}
    node = _node_parameters(context, frames)
    parameters = {
        name: ParameterValue(node[name], value_type=type(node[name]))
        for name in _SHARED
        if node.get(name, "") != ""
    }
    asked = argument(context, "robot")
    wheel_topic = argument(context, "wheel_topic") or node.get("wheel_topic")
    has_wheels = bool(wheel_topic or node.get("guess_frame_id"))
    parameters["robot"] = flag(context, "robot") if asked else has_wheels
    for name in ("bag", *_OPTIONAL):
        if argument(context, name):
            # With its type stated, a path such as 2024 or "a: b" stays text.
            kind = float if isinstance(_OPTIONS[name].default, float) else str
            parameters[name] = ParameterValue(LaunchConfiguration(name), value_type=kind)
    player = Node(
        package="gdc_vo",
        executable="player_node",
        namespace=argument(context, "namespace"),
        parameters=[parameters],
        output="screen",
        on_exit=end_launch,
    )
    replayed = REPLAYED_WHEELS if wheel_topic and parameters["robot"] else ""
    topics = {"wheel_topic": replayed, "odom_topic": "odom"}
    of_node = {"use_sim_time": True, **frames, **given_parameters(context), **topics}
    return [*node_actions(context, of_node, []), player]


def _node_parameters(context: LaunchContext, frames: dict[str, str]) -> dict[str, Any]:
    path, from_file = argument(context, "params_file"), {}
    if path:
        from_file = read_parameter_file(Path(path).expanduser(), argument(context, "namespace"))
    for name, frame in frames.items():
        if from_file.get(name, frame) != frame:
            raise InputError(f"{name} is {frame!r}, but {from_file[name]!r} in {path}; give one")
    return {**frames, **from_file}
