"""Reads camera presets and parameter files."""

import re
from pathlib import Path
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.options import refuse_unknown
from gdc_vo.sequences.text import read_yaml

TOPIC_ARGUMENTS = {
    "rgb_topic": "rgb/image",
    "depth_topic": "depth/image",
    "camera_info_topic": "rgb/camera_info",
}


def preset_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.yaml"))


def read_preset(folder: Path, camera: str) -> dict[str, Any]:
    """`camera` is the name of one in the folder, or the path of a YAML file."""
    path = Path(camera).expanduser()
    if path.suffix.lower() not in (".yaml", ".yml"):
        if camera not in preset_names(folder):
            raise InputError(
                f"unknown camera {camera!r}; there are {', '.join(preset_names(folder))}"
            )
        path = folder / f"{camera}.yaml"
    preset = read_yaml(path)
    refuse_unknown(preset, [*TOPIC_ARGUMENTS, "parameters", "driver"], f"key in {path},")
    if missing := [name for name in TOPIC_ARGUMENTS if name not in preset]:
        raise InputError(f"{path} lacks {', '.join(missing)}")
    return preset


def read_parameter_file(path: Path, namespace: str | None = None) -> dict[str, Any]:
    """The odometry node's part of a ROS parameter file, or all of a file of plain names.

    ROS would pass over, in silence, a section whose name lacks the namespace.
    """
    content = read_yaml(path)
    sections = dict(_sections(content, ""))
    if not sections:
        return content
    parent = "(/[^/]+)*" if namespace is None else f"(/{re.escape(namespace.strip('/'))}|/\\*\\*?)?"
    ours = [
        name for name in sections if re.fullmatch(rf"/\*\*|{parent}/(odometry_node|\*\*?)", name)
    ]
    if not ours:
        raise InputError(
            f"{path} has parameters for {', '.join(sections)}, but none for odometry_node or /**"
        )
    general_first = sorted(ours, key=lambda name: ("*" not in name, len(name)))
    return {key: value for name in general_first for key, value in sections[name].items()}


def _sections(content: dict[Any, Any], prefix: str) -> list[tuple[str, dict[str, Any]]]:
    found = []
    for name, value in content.items():
        if name == "ros__parameters":
            found.append((prefix, value if isinstance(value, dict) else {}))
        elif isinstance(value, dict):
            found += _sections(value, f"{prefix}/{str(name).strip('/')}")
    return found
