"""The launch actions that start a camera's driver and publish its mount."""

import re
import sys
from collections.abc import Mapping
from typing import Any

import yaml
from launch.actions import (
    GroupAction,
    IncludeLaunchDescription,
    ResetLaunchConfigurations,
    SetEnvironmentVariable,
)
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch_ros.actions import Node, SetParametersFromFile, SetRemap

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.ros.launching.actions import parameter_file, share_of, warn
from gdc_vo.ros.launching.cameras import CameraPlan


def installed_version(package: str) -> str | None:
    """None if the package is not installed, and "" if it does not say."""
    if (folder := share_of(package)) is None:
        return None
    manifest = folder / "package.xml"
    text = manifest.read_text("utf-8", "replace") if manifest.exists() else ""
    found = re.search(r"<version[^>]*>\s*([\d.]+)", text)
    return found[1] if found else ""


def tf_remappings(tf_topic: str) -> list[Any]:
    """For all the nodes that follow in the same group."""
    ends = ("", "_static") if tf_topic != "/tf" else ()
    return [SetRemap(f"/tf{end}", f"{tf_topic}{end}") for end in ends]


def driver_actions(camera: CameraPlan, variables: Mapping[str, str], tf_topic: str) -> list[Any]:
    """The driver, with the variables added to its environment alone."""
    if camera.driver is None:
        return []
    driver, package = camera.driver, camera.driver["package"]
    if (folder := share_of(package)) is None:
        advice = driver.get("install", f"install {package}")
        warn(f"The driver {package} is not installed: {advice}. Waiting for its topics.")
        return []
    environment = [SetEnvironmentVariable(name, value) for name, value in variables.items()]
    environment += tf_remappings(tf_topic)
    if "executable" in driver:
        return [GroupAction([*environment, _driver_node(driver, camera.driver_arguments)])]

    if "launch_file" not in driver:
        raise InputError(f"the preset gives {package} neither a launch_file nor an executable")
    launch_file = folder / "launch" / str(driver["launch_file"])
    if not launch_file.is_file():
        warn(
            f"{package} has no {launch_file.name}; start the driver yourself. Waiting for its "
            "topics."
        )
        return []
    arguments = {
        str(name): _as_text(value) for name, value in (driver.get("arguments") or {}).items()
    }
    parameters = []
    if driver.get("parameters"):
        path = parameter_file(driver["parameters"], f"the preset of {package}")
        parameters.append(SetParametersFromFile(path))
        if "parameters_argument" in driver:
            arguments[driver["parameters_argument"]] = path
    include = IncludeLaunchDescription(
        AnyLaunchDescriptionSource(str(launch_file)),
        launch_arguments=list({**arguments, **camera.driver_arguments}.items()),
    )
    # Drivers have a params_file and a namespace of their own, which ours must not set.
    # forwarding=False would also undo a parent launch file's ROS_DOMAIN_ID and the like.
    return [GroupAction([ResetLaunchConfigurations(), *environment, *parameters, include])]


def mount_actions(camera: CameraPlan, parameters: dict[str, Any], namespace: str) -> list[Any]:
    """The link from the base to the driver's root frame. `parameters` are the odometry node's."""
    base_frame = str(parameters.get("frame_id", "base_link"))
    if camera.base_from_root is not None:
        numbers = [*camera.base_from_root[:3, 3], *rigid.to_quaternion(camera.base_from_root)]
        values = {
            **dict(zip(("x", "y", "z", "qx", "qy", "qz", "qw"), map(float, numbers), strict=True)),
            "frame-id": base_frame,
            "child-frame-id": camera.root_frame,
        }
        given = Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            name=f"{camera.name or 'camera'}_mount",
            namespace=namespace,
            arguments=[word for key, value in values.items() for word in (f"--{key}", str(value))],
        )
        return [given]

    # With wheels or a filter there is a robot, whose camera is hardly ever at its base.
    has_wheels = parameters.get("guess_frame_id") or parameters.get("wheel_topic")
    on_a_robot = has_wheels or not _is_true(parameters, "publish_tf", True)
    if on_a_robot or not camera.may_assume_mount:
        return []
    frames = {
        "frame_id": base_frame,
        "odom_frame_id": str(parameters.get("odom_frame_id", "odom")),
        "root_frame": camera.root_frame,
        "images_are_optical": not _is_true(parameters, "add_optical_rotation", False),
    }
    assumed = Node(
        executable=sys.executable,
        exec_name="bare_mount",
        namespace=namespace,
        arguments=["-m", "gdc_vo.ros.launching.bare_mount"],
        parameters=[parameter_file(frames, "the frames")],
        remappings=[("rgb/camera_info", camera.topics["rgb/camera_info"])],
        output="screen",
    )
    return [assumed]


def _driver_node(driver: dict[str, Any], given: dict[str, str]) -> Any:
    """An executable takes its arguments as parameters."""
    values = {
        **(driver.get("parameters") or {}),
        **(driver.get("arguments") or {}),
        **{name: _as_value(text) for name, text in given.items()},
    }
    files = [parameter_file(values, f"the arguments of {driver['package']}")] if values else []
    return Node(
        package=driver["package"],
        executable=driver["executable"],
        name=driver.get("node_name"),
        namespace=driver.get("namespace"),
        parameters=files,
        output="screen",
    )


def _as_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _as_value(text: str) -> Any:
    try:
        value = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError):
        return text
    return value if isinstance(value, (bool, int, float, str, list)) else text


def _is_true(parameters: dict[str, Any], name: str, default: bool) -> bool:
    return str(parameters.get(name, default)).lower() == "true"
