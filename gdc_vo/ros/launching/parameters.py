"""Takes parameters from a user's file to one that ROS reads unchanged. It needs no `launch`."""

import sys
from pathlib import Path
from typing import Any

import yaml

from gdc_vo.errors import InputError
from gdc_vo.recordings.parameter_file import other_sections, read_parameter_file


def read_node_parameters(path: Path, namespace: str) -> tuple[dict[str, Any], list[str]]:
    """The odometry node's values from a user's file, and warnings about what is left unused."""
    values = ros_values(read_parameter_file(path, namespace), str(path))
    # A filter's section is at home in the same file. Another odometry's may be meant for us.
    strays = [name for name in other_sections(path, namespace) if "odom" in name.split("/")[-1]]
    return values, [
        f"the section {name} of {path} is not used; if it is meant for this node, name it "
        "odometry_node"
        for name in strays
    ]


def ros_values(values: dict[Any, Any], source: str, prefix: str = "") -> dict[str, Any]:
    """Flat, and of the types that ROS has. `source` is where they came from, for errors."""
    flat = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        if isinstance(value, dict):
            flat.update(ros_values(value, source, f"{name}."))
        elif isinstance(value, list):
            # ROS has no empty list, so the parameter keeps its default.
            if value:
                flat[name] = _of_one_type(value, f"{source}: {name}")
        elif isinstance(value, (bool, int, float, str)):
            flat[name] = value
        else:
            found = "has no value" if value is None else f"is {value}, which ROS has no type for"
            raise InputError(f"{source}: {name} {found}; if text is meant, put it in quotes")
    return flat


def write_parameter_file(values: dict[str, Any], path: Path) -> None:
    """For every node that is given the file."""
    content = {"/**": {"ros__parameters": values}}
    text = yaml.dump(content, Dumper=_QuotingDumper, allow_unicode=True, width=sys.maxsize)
    path.write_text(text, "utf-8")


def _of_one_type(items: list[Any], where: str) -> list[Any]:
    kinds = {type(item) for item in items}
    if len(kinds) == 1 and kinds <= {bool, int, float, str}:
        return items
    if kinds <= {int, float, str}:
        try:
            return [float(item) for item in items]
        except (ValueError, OverflowError):
            pass
    raise InputError(f"{where} is {items!r}; a list must hold only numbers, or only text")


class _QuotingDumper(yaml.SafeDumper):
    """Quotes all text. launch_ros does not, and ROS then reads the serial 0189 as 189.0."""


_QuotingDumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)
