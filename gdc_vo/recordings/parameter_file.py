"""Reads the odometry node's parameters from a YAML file."""

import re
from pathlib import Path
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.recordings.text import read_yaml


def read_parameter_file(path: Path, namespace: str | None = None) -> dict[str, Any]:
    """The odometry node's part of a ROS parameter file, or all of a file of plain names.

    ROS would pass over, in silence, a section whose name lacks the namespace.
    """
    content = read_yaml(path)
    sections = dict(_sections(content, ""))
    if not sections:
        return content
    ours = [name for name in sections if _is_ours(name, namespace)]
    if not ours:
        raise InputError(
            f"{path} has parameters for {', '.join(sections)}, but none for odometry_node or /**"
        )
    general_first = sorted(ours, key=lambda name: ("*" not in name, len(name)))
    return {key: value for name in general_first for key, value in sections[name].items()}


def other_sections(path: Path, namespace: str | None = None) -> list[str]:
    """The names of the sections that read_parameter_file passes over."""
    return [name for name, _ in _sections(read_yaml(path), "") if not _is_ours(name, namespace)]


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
