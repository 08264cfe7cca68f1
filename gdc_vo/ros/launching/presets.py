"""Reads camera presets."""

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
