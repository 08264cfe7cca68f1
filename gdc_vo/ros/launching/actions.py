"""What both launch files share."""

from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, LogInfo, Shutdown
from launch.conditions import evaluate_condition_expression
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from gdc_vo.errors import InputError
from gdc_vo.recordings.parameter_file import read_parameter_file

_SHOWN_TOPICS = ("odom", "path", "ground_truth_path", "local_map", "debug_image")


def share() -> Path:
    return Path(get_package_share_directory("gdc_vo"))


def argument(context: LaunchContext, name: str) -> str:
    return str(LaunchConfiguration(name).perform(context))


def flag(context: LaunchContext, name: str) -> bool:
    return bool(evaluate_condition_expression(context, [LaunchConfiguration(name)]))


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


def odometry_actions(
    context: LaunchContext, defaults: dict[str, Any], remappings: list[tuple[str, str]]
) -> list[Any]:
    namespace, parameters = argument(context, "namespace"), dict(defaults)
    if params_file := argument(context, "params_file"):
        parameters.update(read_parameter_file(Path(params_file).expanduser(), namespace))
    if preset := argument(context, "preset"):
        parameters["preset"] = preset
    node = Node(
        package="gdc_vo",
        executable="odometry_node",
        namespace=namespace,
        parameters=[{name: _as_parameter(value) for name, value in parameters.items()}],
        remappings=remappings,
        output="screen",
        on_exit=end_launch,
    )
    return [node, _rviz(namespace, parameters)] if flag(context, "rviz") else [node]


def _as_parameter(value: Any) -> Any:
    """ROS refuses a list that mixes whole numbers with fractions."""
    numbers = isinstance(value, list) and all(type(item) in (int, float) for item in value)
    return [float(item) for item in value] if numbers else value


def _rviz(namespace: str, parameters: dict[str, Any]) -> Any:
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        return LogInfo(msg="RViz 2 is not installed: sudo apt install ros-$ROS_DISTRO-rviz2")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=[
            "-d",
            str(share() / "rviz" / "gdc_vo.rviz"),
            "-f",
            parameters.get("odom_frame_id", "odom"),
        ],
        parameters=[{"use_sim_time": parameters["use_sim_time"]}],
        remappings=[(f"/{topic}", topic) for topic in _SHOWN_TOPICS],
    )
