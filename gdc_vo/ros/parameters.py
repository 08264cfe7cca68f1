"""Declares a settings class as ROS parameters."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from gdc_vo.errors import InputError
from gdc_vo.options import Options, refuse_unknown

T = TypeVar("T", bound=Options)


def declare(node: Node, defaults: T) -> T:
    """The settings as the user gave them. Types are checked by us, so that 1 may stand for 1.0."""
    values: dict[str, Any] = {}
    for name, default in asdict(defaults).items():
        declared = defaults.declared()[name]
        descriptor = ParameterDescriptor(
            description=declared.help, additional_constraints=declared.valid, dynamic_typing=True
        )
        default = list(default) if isinstance(default, tuple) else default
        values[name] = node.declare_parameter(name, default, descriptor).value
    return type(defaults)(**values)


def warn_of_unknown(node: Node, known: Iterable[str]) -> None:
    """Not an error, since one parameter file often serves many nodes."""
    names = [*known, "use_sim_time"]
    for name in node._parameter_overrides:
        try:
            if not node.has_parameter(name):
                refuse_unknown([name], names, "parameter")
        except InputError as error:
            node.get_logger().warning(f"{error}; it is ignored")
