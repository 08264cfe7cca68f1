"""Reads the odometry node's parameters from a YAML file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.recordings.recording import log
from gdc_vo.recordings.text import read_yaml


def read_parameter_file(path: Path, namespace: str | None = None) -> dict[str, Any]:
    """The odometry node's part of a ROS parameter file, or all of a file of plain names.

    ROS would pass over, in silence, a section whose name lacks the namespace, or is that of
    another odometry node.
    """
    content = read_yaml(path)
    sections = dict(_sections(content, ""))
    if not sections:
        return content
    if astray := list(_outside_sections(content)):
        raise InputError(
            f"{path}: {astray[0]} is not under a ros__parameters line; indent it further, with "
            "spaces and no tabs"
        )
    used = _used(list(sections), namespace)
    if not used:
        raise InputError(
            f"{path} has parameters for {', '.join(sections)}, but none for odometry_node or /**"
        )
    for name in sections:
        if name in used and not _is_ours(name, namespace):
            log.warning(
                "%s has no section for odometry_node, so its section %s is used. Rename that, "
                "since `ros2 run` would pass it over",
                path,
                name,
            )
        elif name not in used and namespace is None and _is_other_odometry(name):
            log.warning(
                "the section %s of %s is not used; if it is meant for this node, name it "
                "odometry_node",
                name,
                path,
            )
    general_first = sorted(used, key=lambda name: ("*" not in name, len(name)))
    return {key: value for name in general_first for key, value in sections[name].items()}


def other_sections(path: Path, namespace: str | None = None) -> list[str]:
    """The names of the sections that read_parameter_file passes over."""
    names = [name for name, _ in _sections(read_yaml(path), "")]
    return [name for name in names if name not in _used(names, namespace)]


def _used(sections: list[str], namespace: str | None) -> list[str]:
    """Ours; or else the only one for another odometry node, whose place we are taking."""
    others = [name for name in sections if _is_other_odometry(name)]
    ours = [name for name in sections if _is_ours(name, namespace)]
    return ours or (others if len(others) == 1 else [])


def _is_other_odometry(section: str) -> bool:
    node = section.rpartition("/")[2]
    return node != "odometry_node" and bool(
        re.search(r"^(?!.*(wheel|ekf|ukf)).*(odom|(^|_)vo$)", node)
    )


def _outside_sections(content: dict[Any, Any]) -> Iterator[str]:
    """Names with a value beside a section, where wrong indentation puts them."""
    for name, value in content.items():
        if name != "ros__parameters" and isinstance(value, dict):
            yield from _outside_sections(value)
        elif name != "ros__parameters" and value is not None:
            yield str(name)


def _is_ours(section: str, namespace: str | None) -> bool:
    parent = "(/[^/]+)*" if namespace is None else f"(/{re.escape(namespace.strip('/'))}|/\\*\\*?)?"
    return bool(re.fullmatch(rf"/\*\*|{parent}/(odometry_node|\*\*?)", section))


def _sections(content: dict[Any, Any], prefix: str) -> list[tuple[str, dict[str, Any]]]:
    found = []
    for name, value in content.items():
        if name == "ros__parameters":
            found.append((prefix, value if isinstance(value, dict) else {}))
        elif isinstance(value, dict):
            found += _sections(value, f"{prefix}/{str(name).strip('/')}")
    return found
