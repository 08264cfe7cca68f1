"""Odometry from live cameras. Starts each camera's driver too, if that is installed."""

from pathlib import PurePosixPath
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction

from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.launching.actions import (
    argument,
    common_arguments,
    flag,
    given_parameters,
    node_actions,
    share,
    warn,
)
from gdc_vo.ros.launching.cameras import (
    CAMERA_ARGUMENTS,
    camera_names,
    node_parameters,
    plan_cameras,
    remappings,
)
from gdc_vo.ros.launching.drivers import (
    driver_actions,
    installed_version,
    mount_actions,
    tf_remappings,
)
from gdc_vo.ros.launching.presets import preset_names
from gdc_vo.ros.shared_memory import large_segment_environment, room_advice

_PRESETS = share() / "config" / "cameras"
_NODE = NodeSettings.declared()
_PASSED_ON = ("wheel_topic", "odom_topic", "publish_rate_hz")


def generate_launch_description() -> LaunchDescription:
    helps = {"camera": f"{', '.join(preset_names(_PRESETS))}, or a preset file"}
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(
                    name, default_value=default, description=helps.get(name, text)
                )
                for name, (default, text) in CAMERA_ARGUMENTS.items()
            ),
            DeclareLaunchArgument(
                "cameras",
                default_value="",
                description="several names, as 'left right'. Each camera then takes the arguments "
                "above under its name, as in left.serial:=123",
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="follow /clock"
            ),
            DeclareLaunchArgument(
                "tf_topic", default_value="/tf", description="in place of /tf, such as /rover/tf"
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=_NODE[name].help)
                for name in _PASSED_ON
            ),
            *common_arguments(),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context: LaunchContext) -> list[Any]:
    given = {"use_sim_time": flag(context, "use_sim_time"), **given_parameters(context)}
    given |= {name: argument(context, name) for name in _PASSED_ON if argument(context, name)}
    names = camera_names(argument(context, "cameras") or given.get("cameras", ""))
    cameras = plan_cameras(context.launch_configurations, names, _PRESETS, installed_version)
    parameters = node_parameters(cameras, given)
    variables = large_segment_environment(context.environment, len(cameras))
    namespace = argument(context, "namespace")
    # The drivers have other namespaces, so they need its whole name.
    tf_topic = str(PurePosixPath("/", namespace, argument(context, "tf_topic")))

    drivers = [item for camera in cameras for item in driver_actions(camera, variables, tf_topic)]
    if drivers and (advice := room_advice(context.environment, len(cameras))):
        warn(advice)
    mounts = [
        action for camera in cameras for action in mount_actions(camera, parameters, namespace)
    ]
    ours = [*node_actions(context, parameters, remappings(cameras)), *mounts]
    return [GroupAction([*tf_remappings(tf_topic), *ours]), *drivers]
