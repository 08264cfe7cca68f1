"""Turns the arguments of camera.launch.py into the cameras to start. It needs no `launch`."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.options import refuse_unknown
from gdc_vo.robot.settings import MAX_CAMERAS
from gdc_vo.ros.launching.mounts import read_mount
from gdc_vo.ros.launching.presets import TOPIC_ARGUMENTS, Choices, VersionOf, read_preset

# Each has its default and its help. One of several cameras takes them as in left.serial:=123.
CAMERA_ARGUMENTS = {
    "camera": ("realsense", "a preset's name or file"),
    "camera_model": ("", "for the Orbbec and ZED drivers, and d405 for that RealSense"),
    "serial": ("", "the serial number of the camera to open"),
    "driver": ("true", "start the driver, if installed"),
    "driver_arguments": ("", "more arguments for the driver, as 'name:=value name:=value'"),
    "mount": ("", "'x y z roll pitch yaw' of the camera on the base, in m and rad; or none"),
    "imu": ("false", "turn the camera's IMU on, and use it"),
    **dict.fromkeys([*TOPIC_ARGUMENTS, "imu_topic"], ("", "in place of the preset's")),
}
_FOR_ALL_CAMERAS = ("camera", "camera_model", "driver", "driver_arguments", "imu_topic")


@dataclass(frozen=True)
class CameraPlan:
    """All that is started for one camera. A camera on its own has an empty name."""

    name: str
    # Ours, such as rgb/image, to the driver's.
    topics: dict[str, str]
    # The topic for the node's `imu`, or "" to leave that as it is.
    imu_topic: str
    parameters: dict[str, Any]
    # The preset's section, or None if the driver is left to the user.
    driver: dict[str, Any] | None
    driver_arguments: dict[str, str]
    serial: str
    root_frame: str
    base_from_root: "Array | None"
    may_assume_mount: bool


def camera_names(given: Any) -> list[str]:
    """From a parameter's list, or from text such as "left right" or "[left, right]"."""
    names = given if isinstance(given, list) else re.findall(r"[^\s,\[\]'\"]+", str(given))
    if len(names) > MAX_CAMERAS:
        raise InputError(f"cameras has {len(names)} names; at most {MAX_CAMERAS} can be started")
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
            raise InputError(
                f"{name!r} in cameras cannot be part of a topic; begin with a letter, and use only "
                "letters, digits and single underscores"
            )
        if names.count(name) > 1:
            raise InputError(f"cameras names {name} twice")
    return names


def plan_cameras(
    arguments: Mapping[str, Any], names: list[str], presets: Path, version_of: VersionOf
) -> list[CameraPlan]:
    """`arguments` are all of the launch's. With no names there is one camera."""
    _refuse_strays(arguments, names)
    own = {name: _own_arguments(arguments, name) for name in names or [""]}
    kinds = [values["camera"] for values in own.values()]
    cameras = [
        _plan(name, values, kinds.count(values["camera"]), presets, version_of)
        for name, values in own.items()
    ]
    for first, second in combinations(cameras, 2):
        _refuse_clash(first, second)
    return cameras


def remappings(cameras: list[CameraPlan]) -> list[tuple[str, str]]:
    images = [
        (f"{camera.name}/{ours}".lstrip("/"), theirs)
        for camera in cameras
        for ours, theirs in camera.topics.items()
    ]
    return images + [("imu", topic) for topic in {camera.imu_topic for camera in cameras} if topic]


def node_parameters(cameras: list[CameraPlan], given: dict[str, Any]) -> dict[str, Any]:
    """Those of the presets, and over them those that the user has given."""
    found: dict[str, list[Any]] = {}
    for camera in cameras:
        for name, value in camera.parameters.items():
            if name not in given and value not in found.setdefault(name, []):
                found[name].append(value)
    parameters = {}
    for name, values in found.items():
        if len(values) > 1 and name != "registration_hint":
            raise InputError(
                f"the cameras' presets differ on {name}, which holds for the whole node; set it in "
                "params_file"
            )
        parameters[name] = values[0] if len(values) == 1 else "; or ".join(map(str, values))
    names = [camera.name for camera in cameras if camera.name]
    return {**parameters, **given, **({"cameras": names} if names else {})}


def _refuse_strays(arguments: Mapping[str, Any], names: list[str]) -> None:
    """launch takes any argument in silence, so a slip of the pen would change nothing."""
    for argument in arguments:
        prefix, dot, rest = argument.partition(".")
        if dot and prefix in names:
            refuse_unknown([rest], CAMERA_ARGUMENTS, f"argument of the camera {prefix},")
        elif names and rest in CAMERA_ARGUMENTS:
            raise InputError(f"{argument} is for no camera; cameras has {', '.join(names)}")
    for argument, (default, _) in CAMERA_ARGUMENTS.items():
        given = arguments.get(argument, default).lower() not in (default, "none")
        if names and given and argument not in _FOR_ALL_CAMERAS:
            raise InputError(f"say which camera {argument} is for, as in {names[0]}.{argument}")


def _own_arguments(arguments: Mapping[str, Any], name: str) -> dict[str, str]:
    values = {
        argument: arguments.get(f"{name}.{argument}", arguments.get(argument, default))
        for argument, (default, _) in CAMERA_ARGUMENTS.items()
    }
    if f"{name}.driver_arguments" in arguments:
        shared = arguments.get("driver_arguments", "")
        values["driver_arguments"] = f"{shared} {values['driver_arguments']}"
    return values


def _plan(
    name: str, values: dict[str, str], count: int, presets: Path, version_of: VersionOf
) -> CameraPlan:
    prefix, kind = f"{name}." if name else "", values["camera"]
    imu, serial = _flag(f"{prefix}imu", values["imu"]), _serial(f"{prefix}serial", values["serial"])
    choices = Choices(name, values["camera_model"], serial, imu, count)
    preset = read_preset(presets, kind, choices, version_of)

    imu_topic = values["imu_topic"] or (preset.get("imu_topic", "") if imu else "")
    if imu and not imu_topic:
        raise InputError(f"the preset {kind} names no IMU; give another IMU's topic as imu_topic")
    mount, base_from_root = values["mount"].strip(), None
    if mount.lower() not in ("", "none"):
        if "root_frame" not in preset:
            raise InputError(f"{prefix}mount needs a root_frame in the preset, and {kind} has none")
        base_from_root = read_mount(f"{prefix}mount", mount, preset.get("root_is_optical", False))
    return CameraPlan(
        name=name,
        topics={ours: values[key] or preset[key] for key, ours in TOPIC_ARGUMENTS.items()},
        imu_topic=imu_topic,
        parameters=preset.get("parameters", {}),
        driver=preset.get("driver") if _flag(f"{prefix}driver", values["driver"]) else None,
        driver_arguments=_pairs(f"{prefix}driver_arguments", values["driver_arguments"]),
        serial=serial,
        root_frame=preset.get("root_frame", ""),
        base_from_root=base_from_root,
        may_assume_mount=not name and not mount and "root_frame" in preset,
    )


def _refuse_clash(first: CameraPlan, second: CameraPlan) -> None:
    both = f"the cameras {first.name} and {second.name}"
    same_driver = bool(
        first.driver and second.driver and first.driver["package"] == second.driver["package"]
    )
    for ours, topic in first.topics.items():
        if topic == second.topics[ours]:
            raise InputError(
                f"{both} would both be on {topic}; their preset has no {{name}} to tell them "
                "apart. Start the drivers yourself, and give each camera its own topics"
            )
    mounted = first.base_from_root is not None and second.base_from_root is not None
    if first.root_frame and first.root_frame == second.root_frame and (mounted or same_driver):
        raise InputError(f"{both} would both have the frame {first.root_frame}")
    if first.imu_topic and second.imu_topic and first.imu_topic != second.imu_topic:
        raise InputError(f"{both} each give an IMU, and the node takes only one")
    if first.serial and second.serial:
        told_apart = first.serial != second.serial
    else:
        # Arguments can choose a camera in another way, such as by its USB port.
        told_apart = first.driver_arguments != second.driver_arguments
    if same_driver and not told_apart:
        raise InputError(
            f"{both} could open the same device; give each its own serial number, as in "
            f"{first.name}.serial:=123"
        )


def _flag(argument: str, text: str) -> bool:
    if text.lower() not in ("true", "1", "false", "0"):
        raise InputError(f"{argument} is {text!r}; it must be true or false")
    return text.lower() in ("true", "1")


def _serial(argument: str, text: str) -> str:
    # RealSense users are used to writing an underscore or quotes, to keep the number as text.
    serial = text.strip("'\" ").lstrip("_")
    if not re.fullmatch(r"[\w.-]*", serial):
        raise InputError(f"{argument} is {text!r}; it must be made of letters and digits")
    return serial


def _pairs(argument: str, text: str) -> dict[str, str]:
    try:
        pairs = [word.partition(":=") for word in shlex.split(text)]
    except ValueError as error:
        raise InputError(f"{argument} is {text!r}: {str(error).lower()}") from error
    for name, mark, value in pairs:
        if not name or not mark:
            raise InputError(f"{argument} has {name + mark + value!r}; write each as name:=value")
    return {name: value for name, _, value in pairs}
