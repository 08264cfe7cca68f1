"""Replays a recording through the odometry node, writes its trajectory, and ends."""

from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from gdc_vo.ros.launching.actions import argument, common_arguments, end_launch, odometry_actions
from gdc_vo.ros.player.settings import PlayerSettings

_OPTIONS = PlayerSettings.declared()
_OPTIONAL = (
    "rate",
    "output",
    "intrinsics",
    "calibration",
    "depth_scale",
    "colour_topic",
    "depth_topic",
    "info_topic",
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
            *common_arguments(),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context: LaunchContext) -> list[Any]:
    parameters = {}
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
    return [*odometry_actions(context, {"use_sim_time": True}, []), player]
