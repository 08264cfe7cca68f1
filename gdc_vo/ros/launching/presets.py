"""Reads a camera preset, and fits it to the user's choices and to the driver that is installed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.options import refuse_unknown
from gdc_vo.recordings.text import read_yaml

TOPIC_ARGUMENTS = {
    "rgb_topic": "rgb/image",
    "depth_topic": "depth/image",
    "camera_info_topic": "rgb/camera_info",
}
_KINDS: dict[str, type] = {
    **dict.fromkeys([*TOPIC_ARGUMENTS, "imu_topic", "name", "root_frame"], str),
    "root_is_optical": bool,
    "parameters": dict,
    "driver": dict,
}
_CONDITIONS: dict[str, type] = {
    **dict.fromkeys(["model", "from_version", "below_version"], str),
    **dict.fromkeys(["serial", "imu", "several"], bool),
}
_KIND_WORDS = {str: "text", bool: "true or false", dict: "'name: value' lines", list: "a list"}

# The version of an installed package, or None if it is not installed.
VersionOf = Callable[[str], "str | None"]


@dataclass(frozen=True)
class Choices:
    """What the user says of one camera. It has a name only if it is one of several."""

    name: str = ""
    model: str = ""
    serial: str = ""
    imu: bool = False
    # The cameras that use the same preset, this one included.
    count: int = 1


def preset_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.yaml"))


def read_preset(
    folder: Path,
    camera: str,
    choices: Choices | None = None,
    version_of: VersionOf = lambda package: None,
) -> dict[str, Any]:
    """`camera` is the name of one in the folder, or the path of a YAML file."""
    path, choices = _path(folder, camera), choices or Choices()
    preset = _checked(read_yaml(path), {**_KINDS, "variants": list}, str(path))
    if missing := [name for name in TOPIC_ARGUMENTS if name not in preset]:
        raise InputError(f"{path} lacks {', '.join(missing)}")
    version = _choose_package(preset["driver"], version_of, path) if "driver" in preset else None
    model = choices.model or str(preset.get("driver", {}).get("model", ""))

    for number, given in enumerate(preset.pop("variants", []), 1):
        where = f"variant {number} of {path}"
        variant = _checked(given, {**_KINDS, "when": dict}, where)
        conditions = _checked(variant.pop("when", {}), _CONDITIONS, where)
        if all(_holds(*condition, choices, model, version) for condition in conditions.items()):
            preset = _merged(preset, variant)

    if "driver" in preset:
        _check_driver(preset["driver"], path)
    if choices.serial and "{serial}" not in repr(preset):
        raise InputError(f"the preset {camera} has no way to choose a camera by its serial number")
    name = choices.name or preset.get("name", "camera")
    words = {"name": name, "model": model, "serial": choices.serial, "count": str(choices.count)}
    return dict(_filled(preset, words))


def _path(folder: Path, camera: str) -> Path:
    path = Path(camera).expanduser()
    if path.suffix.lower() in (".yaml", ".yml"):
        return path
    if camera not in preset_names(folder):
        raise InputError(f"unknown camera {camera!r}; there are {', '.join(preset_names(folder))}")
    return folder / f"{camera}.yaml"


def _checked(section: Any, kinds: dict[str, type], where: str) -> dict[str, Any]:
    """The section without the keys that were left empty."""
    if not isinstance(section, dict):
        raise InputError(f"{where} must be {_KIND_WORDS[dict]}")
    refuse_unknown(section, kinds, f"key in {where},")
    for key, value in section.items():
        if value is not None and not isinstance(value, kinds[key]):
            raise InputError(f"{key} in {where} is {value!r}; it must be {_KIND_WORDS[kinds[key]]}")
    return {key: value for key, value in section.items() if value is not None}


def _choose_package(driver: dict[str, Any], version_of: VersionOf, path: Path) -> str | None:
    """Of a list of packages, keeps the first that is installed. Returns its version."""
    given = driver.get("package")
    packages: list[Any] = given if isinstance(given, list) else [given]
    if not packages or not all(isinstance(name, str) and name for name in packages):
        raise InputError(f"the driver in {path} needs the name of its package")
    installed = [name for name in packages if version_of(name) is not None]
    driver["package"] = (installed or packages)[0]
    return version_of(driver["package"])


def _check_driver(driver: dict[str, Any], path: Path) -> None:
    for key in ("arguments", "parameters"):
        if not isinstance(driver.get(key) or {}, dict):
            raise InputError(f"the driver's {key} in {path} must be {_KIND_WORDS[dict]}")


def _holds(condition: str, wanted: Any, choices: Choices, model: str, version: str | None) -> bool:
    if condition == "model":
        return bool(model.lower() == wanted.lower())
    if condition.endswith("_version"):
        if not version:
            return False
        return (_numbers(version) < _numbers(wanted)) == (condition == "below_version")
    facts = {"serial": choices.serial, "imu": choices.imu, "several": choices.name}
    return bool(facts[condition]) is wanted


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d{1,9}", version)]


def _merged(base: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in change.items():
        both_nest = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_nest else value
    return merged


def _filled(value: Any, words: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _filled(item, words) for key, item in value.items()}
    if isinstance(value, str):
        return re.sub(r"\{(\w+)\}", lambda match: words.get(match[1], match[0]), value)
    return value
