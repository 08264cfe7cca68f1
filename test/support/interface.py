"""What the package offers its users, as plain data. Run this file to print it at a release."""

import argparse
import dataclasses
import inspect
import json
import runpy
import subprocess
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from unittest import mock

import gdc_vo
from gdc_vo.cli.main import main

ROOT = Path(gdc_vo.__file__).parents[1]
MANUAL_MODULES = (
    "gdc_vo.pose.theory",
    "gdc_vo.pose.gdc",
    "gdc_vo.evaluation.correspondences",
    "gdc_vo.ros.odometry_node",
    "gdc_vo.ros.player_node",
)
LAUNCH_FILES = ("camera.launch.py", "tum_replay.launch.py")
REQUIRED = "(required)"


def plain(value):
    """As JSON holds it. Of any other object, only that there is one."""
    return json.loads(json.dumps(value, default=lambda v: str(v) if isinstance(v, Path) else "..."))


def arguments_of(function):
    """Name to default, in order. A keyword-only name starts with a star."""
    return {
        "*" * (item.kind is item.KEYWORD_ONLY) + name: (
            REQUIRED if item.default is item.empty else plain(item.default)
        )
        for name, item in inspect.signature(function).parameters.items()
        if item.kind not in (item.VAR_KEYWORD, item.VAR_POSITIONAL)
    }


def callables(name, thing):
    """The function or class, and the methods of a class."""
    if not inspect.isclass(thing):
        return {name: arguments_of(thing)}
    if issubclass(thing, Exception) or getattr(thing, "_is_protocol", False):
        return {}
    return {name: arguments_of(thing)} | {
        f"{name}.{method}": arguments_of(member)
        for method, member in inspect.getmembers(thing)
        if method[0] != "_" and (inspect.isfunction(member) or inspect.ismethod(member))
    }


def library():
    found = {}
    for name in gdc_vo.__all__:
        found |= callables(f"gdc_vo:{name}", getattr(gdc_vo, name))
    for module in MANUAL_MODULES:
        for name, thing in vars(import_module(module)).items():
            if name[0] != "_" and callable(thing) and thing.__module__ == module:
                found |= callables(f"{module}:{name}", thing)
    return found


def commands():
    """Each command's flags and positional arguments: count, default and choices."""
    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True) as parse:
        parse.return_value = mock.Mock(), []
        main([])
    top = parse.call_args.args[0]
    parsers = next(action.choices for action in top._actions if action.dest == "command")
    return {
        command: {
            name: {
                "count": action.nargs,
                # The number of processes follows the machine.
                "default": None if name == "--jobs" else plain(action.default),
                "choices": list(action.choices or []),
            }
            for action in parser._actions
            for name in action.option_strings or [action.dest]
        }
        for command, parser in {"": top, **parsers}.items()
    }


def launch_arguments():
    """Each launch file's arguments with their defaults."""
    code = f"import runpy; runpy.run_path({__file__!r})['_print_launch_arguments']()"
    return json.loads(subprocess.check_output([sys.executable, "-c", code]))


class _MockLaunch:
    """Imports mocks in place of launch, which comes only with a ROS 2 distribution."""

    def find_spec(self, name, *_):
        if name.split(".")[0] in ("launch", "launch_ros", "ament_index_python"):
            return ModuleSpec(name, self, is_package=True)
        return None

    def create_module(self, spec):
        return mock.MagicMock(__path__=[], __spec__=spec)

    def exec_module(self, module):
        module.get_package_share_directory.return_value = str(ROOT)


def _print_launch_arguments():
    sys.meta_path.insert(0, _MockLaunch())
    declare, found = import_module("launch.actions").DeclareLaunchArgument, {}
    for name in LAUNCH_FILES:
        declare.reset_mock()
        runpy.run_path(str(ROOT / "launch" / name))["generate_launch_description"]()
        found[name] = {
            call.args[0]: call.kwargs.get("default_value", REQUIRED)
            for call in declare.call_args_list
        }
    print(json.dumps(found))


def parameters(*settings_classes):
    return {
        name: plain(dataclasses.asdict(option) | {"help": None})
        for settings in settings_classes
        for name, option in settings.declared().items()
    }


def node_parameters():
    from gdc_vo.robot.settings import NodeSettings
    from gdc_vo.ros.player.settings import PlayerSettings

    return {
        "odometry_node": parameters(NodeSettings, gdc_vo.Settings),
        "player_node": parameters(PlayerSettings),
    }


if __name__ == "__main__":
    offered = {
        "library": library(),
        "commands": commands(),
        "launch_arguments": launch_arguments(),
        "parameters": node_parameters(),
    }
    sections = (
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(item)}" for name, item in items.items())
        + "\n }"
        for section, items in offered.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
