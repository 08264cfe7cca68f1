"""Odometry from a live camera. Starts the camera's driver too, if that is installed."""

from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
)
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch_ros.actions import Node

from gdc_vo.ros.launching.actions import argument, common_arguments, flag, odometry_actions, share
from gdc_vo.ros.launching.presets import TOPIC_ARGUMENTS, preset_names, read_preset


def generate_launch_description() -> LaunchDescription:
    names = ", ".join(preset_names(share() / "config" / "cameras"))
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "camera", default_value="realsense", description=f"{names}, or a preset file"
            ),
            DeclareLaunchArgument(
                "camera_model", default_value="", description="for the Orbbec and ZED drivers"
            ),
            DeclareLaunchArgument(
                "driver", default_value="true", description="start the driver, if installed"
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="follow /clock"
            ),
            *(
                DeclareLaunchArgument(
                    name, default_value="", description="in place of the preset's"
                )
                for name in TOPIC_ARGUMENTS
            ),
            *common_arguments(),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context: LaunchContext) -> list[Any]:
    preset = read_preset(share() / "config" / "cameras", argument(context, "camera"))
    remappings = [
        (ours, argument(context, name) or preset[name]) for name, ours in TOPIC_ARGUMENTS.items()
    ]
    parameters = {**preset.get("parameters", {}), "use_sim_time": flag(context, "use_sim_time")}
    actions = odometry_actions(context, parameters, remappings)
    if flag(context, "driver") and "driver" in preset:
        actions.append(_driver(preset["driver"], argument(context, "camera_model")))
    return actions


def _driver(driver: dict[str, Any], model: str) -> Any:
    package, arguments = driver["package"], driver.get("arguments", {})
    try:
        driver_share = Path(get_package_share_directory(package))
    except PackageNotFoundError:
        advice = driver.get("install", f"install {package}")
        return LogInfo(
            msg=f"The driver {package} is not installed: {advice}. Waiting for its topics."
        )
    if "executable" in driver:
        return Node(
            package=package,
            executable=driver["executable"],
            namespace=driver.get("namespace"),
            parameters=[arguments],
        )

    def as_text(value: Any) -> str:
        text = str(value).lower() if isinstance(value, bool) else str(value)
        return text.replace("{model}", model or driver.get("model", ""))

    launch_file = driver_share / "launch" / as_text(driver["launch_file"])
    if not launch_file.exists():
        return LogInfo(
            msg=f"{package} has no {launch_file.name}; start the driver yourself. Waiting for its "
            "topics."
        )
    include = IncludeLaunchDescription(
        AnyLaunchDescriptionSource(str(launch_file)),
        launch_arguments=[(name, as_text(value)) for name, value in arguments.items()],
    )
    # Drivers have a params_file and a namespace of their own, which ours must not set.
    return GroupAction([include], forwarding=False)
