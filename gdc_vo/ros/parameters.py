"""Declares a settings class as ROS parameters."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from gdc_vo.options import Options

T = TypeVar("T", bound=Options)


def given_parameters(node: Node) -> dict[str, Any]:
    """All that the user gave. Without this private field of rclpy, only our own names count."""
    overrides = getattr(node, "_parameter_overrides", {})
    return {name: parameter.value for name, parameter in overrides.items()}


def declare(node: Node, defaults: T, understood: Mapping[str, Any] | None = None) -> T:
    """The settings as the user gave them. Types are checked by us, so that 1 may stand for 1.0.

    `understood` takes the place of what `given_parameters` has.
    """
    values: dict[str, Any] = {}
    given = given_parameters(node)
    for name, default in asdict(defaults).items():
        declared = defaults.declared()[name]
        descriptor = ParameterDescriptor(
            description=declared.help, additional_constraints=declared.valid, dynamic_typing=True
        )
        values[name] = node.declare_parameter(name, _ros_value(default), descriptor).value
        if understood is not None and (name in given or name in understood):
            values[name] = understood.get(name, default)
    settings = type(defaults)(**values)
    # So that `ros2 param get` tells what counts.
    counting = {name: _ros_value(value) for name, value in asdict(settings).items()}
    node.set_parameters(
        [
            Parameter(name, value=value)
            for name, value in counting.items()
            if value != node.get_parameter_or(name).value
        ]
    )
    return settings


def _ros_value(value: Any) -> Any:
    """ROS has no empty list, so empty text stands for one."""
    return (list(value) or "") if isinstance(value, tuple) else value
