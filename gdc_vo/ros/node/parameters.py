"""The node's parameters as users give them, with a word on whatever is left unused."""

import re
import sys
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml
from rclpy.node import Node

from gdc_vo.robot.parameters import understand_parameters
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.parameters import declare, given_parameters
from gdc_vo.tracking.settings import Settings


def read_settings(node: Node) -> tuple[NodeSettings, Settings]:
    """An unknown name is no error, since one parameter file often serves many nodes."""
    for text in stray_sections(sys.argv, node.get_fully_qualified_name()):
        node.get_logger().warning(text)
    understood = understand_parameters(given_parameters(node))
    for text in [*understood.remarks, *(f"{line}; it is ignored" for line in understood.unknown)]:
        node.get_logger().warning(text)
    settings = declare(node, NodeSettings(), understood.values)
    return settings, declare(node, Settings.from_preset(settings.preset), understood.values)


def stray_sections(arguments: Sequence[str], node_name: str) -> Iterator[str]:
    """Warnings about sections that seem meant for this node, which ROS ignores in silence."""
    for flag, path in pairwise(arguments):
        if flag != "--params-file":
            continue
        try:
            names = list(_section_names(yaml.load(Path(path).read_bytes(), yaml.BaseLoader)))
        except (OSError, yaml.YAMLError):
            continue  # ROS has read it, so it is a pipe, or in a dialect of ROS's own.
        others = [name for name in names if not _applies(name, node_name)]
        # A filter's section is at home in the same file, so long as there is one for us.
        for name in others:
            if others == names or "odom" in name.rpartition("/")[2]:
                yield (
                    f"the section {name} of {path} is not used; if it is meant for this node, "
                    f"name it {node_name} or /**"
                )


def _section_names(content: Any, prefix: str = "") -> Iterator[str]:
    for key, value in content.items() if isinstance(content, dict) else ():
        if key == "ros__parameters":
            yield prefix
        else:
            yield from _section_names(value, f"{prefix}/{key.strip('/')}")


def _applies(section: str, node_name: str) -> bool:
    pattern = re.escape(section).replace(r"/\*\*", "(/.+)?").replace(r"/\*", "/[^/]+")
    return bool(re.fullmatch(pattern, node_name))
