"""What both launch files share."""

import atexit
import os
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.conditions import evaluate_condition_expression
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from gdc_vo.errors import InputError
from gdc_vo.ros.launching.parameters import read_node_parameters, ros_values, write_parameter_file

_SHOWN_TOPICS = ("path", "ground_truth_path", "local_map", "debug_image")


def share() -> Path:
    return Path(get_package_share_directory("gdc_vo"))


def share_of(package: str) -> Path | None:
    """None if the package is not installed."""
    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        return None


def argument(context: LaunchContext, name: str) -> str:
    return str(LaunchConfiguration(name).perform(context))


def flag(context: LaunchContext, name: str) -> bool:
    return bool(evaluate_condition_expression(context, [LaunchConfiguration(name)]))


def warn(text: str) -> None:
    get_logger("gdc_vo").warning(text)


def common_arguments() -> list[Any]:
    return [
        DeclareLaunchArgument(
            "params_file", default_value="", description="the node's parameters, as YAML"
        ),
        DeclareLaunchArgument("preset", default_value="", description="default, or paper"),
        DeclareLaunchArgument(
            "namespace", default_value="", description="of the node and its topics"
        ),
        DeclareLaunchArgument("rviz", default_value="false", description="start RViz 2"),
    ]


def end_launch(event: Any, context: LaunchContext) -> list[Any]:
    """For a process's exit. Only an exception gives `ros2 launch` a failing status."""
    if context.is_shutdown:
        return []
    if event.returncode:
        raise InputError(f"{event.process_name} ended with status {event.returncode}; see above")
    return [Shutdown(reason=f"{event.process_name} is done")]


def parameter_file(values: dict[str, Any], source: str) -> str:
    """The path of a file with these parameters, which lasts as long as the launch."""
    descriptor, name = tempfile.mkstemp(prefix="gdc_vo_", suffix=".yaml")
    os.close(descriptor)
    atexit.register(Path(name).unlink, missing_ok=True)
    write_parameter_file(ros_values(values, source), Path(name))
    return name


def given_parameters(context: LaunchContext) -> dict[str, Any]:
    """The node's parameters from the arguments params_file and preset."""
    parameters: dict[str, Any] = {}
    if params_file := argument(context, "params_file"):
        path, namespace = Path(params_file).expanduser(), argument(context, "namespace")
        parameters, warnings = read_node_parameters(path, namespace)
        for text in warnings:
            warn(text)
    if preset := argument(context, "preset"):
        parameters["preset"] = preset
    return parameters


def node_actions(
    context: LaunchContext, parameters: dict[str, Any], remappings: list[tuple[str, str]]
) -> list[Any]:
    """The odometry node, and RViz if it is asked for."""
    namespace = argument(context, "namespace")
    node = Node(
        package="gdc_vo",
        executable="odometry_node",
        namespace=namespace,
        parameters=[parameter_file(parameters, "the camera's preset")],
        remappings=remappings,
        output="screen",
        on_exit=end_launch,
    )
    return [node, *_rviz(namespace, parameters)] if flag(context, "rviz") else [node]


def _rviz(namespace: str, parameters: dict[str, Any]) -> list[Any]:
    if share_of("rviz2") is None:
        warn("RViz 2 is not installed: sudo apt install ros-$ROS_DISTRO-rviz2")
        return []
    layout = share() / "rviz" / "gdc_vo.rviz"
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", str(layout), "-f", str(parameters.get("odom_frame_id", "odom"))],
        parameters=[{"use_sim_time": parameters["use_sim_time"]}],
        remappings=[
            ("/odom", parameters.get("odom_topic", "odom")),
            *((f"/{topic}", topic) for topic in _SHOWN_TOPICS),
        ],
    )
    return [rviz]
