"""The tracker's settings from a preset, a file and flags, each overriding the one before."""

import argparse
import re
from pathlib import Path
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.options import refuse_unknown
from gdc_vo.recordings.parameter_file import read_parameter_file
from gdc_vo.recordings.text import read_text
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.tracking.settings import PRESETS, Settings


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the tracker's settings")
    group.add_argument("--preset", choices=list(PRESETS))
    group.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="YAML: 'name: value' lines, or the node's parameter file",
    )
    for name, option in Settings.declared().items():
        flag, help = "--" + name.replace("_", "-"), f"{option.help} Default: {option.default}"
        if isinstance(option.default, bool):
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=help)
        else:
            metavar = "|".join(option.choices) or "N"
            group.add_argument(flag, type=type(option.default), metavar=metavar, help=help)


def settings_from(arguments: argparse.Namespace) -> Settings:
    values = read_settings(arguments.settings) if arguments.settings else {}
    for name in ("preset", *Settings.declared()):
        if getattr(arguments, name) is not None:
            values[name] = getattr(arguments, name)
    return Settings.from_preset(**values)


def read_settings(path: Path) -> dict[str, Any]:
    """Parameters that only the node has are allowed, and left out."""
    content = read_parameter_file(path)
    declared = {**Settings.declared(), "preset": NodeSettings.declared()["preset"]}
    for name, value in content.items():
        try:
            refuse_unknown([name], [*declared, *NodeSettings.declared(), "use_sim_time"])
            if name in declared:
                declared[name].checked(name, value)
        except InputError as error:
            raise InputError(f"{path}, line {_line_of(path, str(name))}: {error}") from error
    return {name: value for name, value in content.items() if name in declared}


def _line_of(path: Path, name: str) -> int:
    text = read_text(path)
    found = re.search(rf"^[^#\n]*{re.escape(name)}", text, re.MULTILINE)
    return text.count("\n", 0, found.start()) + 1 if found else 1
