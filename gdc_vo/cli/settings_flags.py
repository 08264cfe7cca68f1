"""The node's parameters from a preset, a file and flags, each overriding the one before."""

import argparse
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.options import Option
from gdc_vo.recordings.parameter_file import read_parameter_file
from gdc_vo.recordings.recording import ReadOptions, log
from gdc_vo.recordings.text import read_text
from gdc_vo.robot.parameters import understand_parameters
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.tracking.settings import Settings

# Every command that opens a recording has these flags already.
_RECORDING_FLAGS = ("intrinsics", "depth_scale")
# These are about publishing. They are taken, so that a node's parameters can be given whole.
_WITHOUT_EFFECT = ("odom_frame_id", "odom_topic", "publish_tf", "max_path_poses", "subscribe_rgbd")
_CALIBRATION = ("intrinsics", "distortion", "distortion_model")


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    node = parser.add_argument_group("the node's parameters")
    node.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="YAML: 'name: value' lines, or the node's parameter file",
    )
    tracker = parser.add_argument_group("the tracker's settings")
    for group, declared in ((node, NodeSettings.declared()), (tracker, Settings.declared())):
        for name, option in declared.items():
            if name not in _RECORDING_FLAGS:
                group.add_argument("--" + name.replace("_", "-"), **_flag_for(name, option))


def _flag_for(name: str, option: Option) -> dict[str, Any]:
    help = f"{option.help} Default: {option.default if option.default not in ('', ()) else 'none'}"
    help = "No effect on a recording." if name in _WITHOUT_EFFECT else help.replace("%", "%%")
    if isinstance(option.default, bool):
        return {"action": argparse.BooleanOptionalAction, "help": help}
    if isinstance(option.default, tuple):
        return {"nargs": "+", "metavar": "TEXT" if option.is_text_list else "N", "help": help}
    metavar = "|".join(option.choices) or ("TEXT" if isinstance(option.default, str) else "N")
    return {"type": type(option.default), "metavar": metavar, "help": help}


def settings_from(arguments: argparse.Namespace) -> tuple[NodeSettings, Settings]:
    values = read_settings(arguments.settings) if arguments.settings else {}
    if arguments.intrinsics or arguments.calibration:
        values = {name: values[name] for name in values if name not in _CALIBRATION}
    for name in _declared():
        if (value := getattr(arguments, name)) is not None:
            # As one text, so that --initial-pose takes six words or one in quotes.
            in_words = isinstance(value, list) and name != "masks"
            values[name] = " ".join(map(str, value)) if in_words else value
    if values.get("guess_frame_id") == "odom":
        # Most robots' wheels have that name, and no TF is published here that could clash.
        values.setdefault("odom_frame_id", "visual_odom")
    settings = NodeSettings(**_part_of(values, NodeSettings.declared()))
    return settings, Settings.from_preset(settings.preset, **_part_of(values, Settings.declared()))


def read_options_from(arguments: argparse.Namespace, settings: NodeSettings) -> ReadOptions:
    camera = settings.given_camera()
    if camera is None and (arguments.intrinsics or arguments.distortion):
        raise InputError("--intrinsics needs positive focal lengths, and --distortion needs it")
    return ReadOptions.from_user(
        camera,
        arguments.calibration,
        depth_units_per_m=settings.depth_scale or None,
        colour_topic=arguments.colour_topic,
        depth_topic=arguments.depth_topic,
        info_topic=arguments.info_topic,
        use_imu=settings.use_imu,
        imu_topic=arguments.imu_topic,
        wheel_topic=settings.wheel_topic,
        rectified=settings.rectified,
        transports=(settings.rgb_transport, settings.depth_transport),
        max_pair_gap_s=settings.approx_sync_max_interval,
        wait_for_transform_s=settings.wait_for_transform,
        registration_hint=settings.registration_hint,
        cameras=settings.cameras,
        add_optical_rotation=settings.add_optical_rotation,
        truth_topic=arguments.truth_topic,
        truth_frame=arguments.truth_frame,
    )


def frames_asked_for(
    arguments: argparse.Namespace, settings: NodeSettings, has_tf: bool
) -> list[str]:
    """A robot's parameter file stays good for recordings with no TF, such as a data set's."""
    by_flag = [arguments.frame_id, arguments.guess_frame_id]
    if not has_tf:
        return list(filter(None, by_flag))
    frames = list(filter(None, [settings.frame_id, settings.guess_frame_id]))
    return frames if any(by_flag) or frames != [NodeSettings().frame_id] else []


def read_settings(path: Path) -> dict[str, Any]:
    content, declared = read_parameter_file(path), _declared()
    for name, value in content.items():
        try:
            alone = understand_parameters({name: value}, "setting")
            if alone.unknown:
                raise InputError(alone.unknown[0])
            for ours in _part_of(alone.values, declared):
                declared[ours].checked(ours, alone.values[ours])
        except InputError as error:
            raise InputError(f"{path}, line {_line_of(path, str(name))}: {error}") from error
    understood = understand_parameters(content)
    for remark in understood.remarks:
        log.warning("%s: %s", path, remark)
    return _part_of(understood.values, declared)


def _declared() -> dict[str, Option]:
    return {**NodeSettings.declared(), **Settings.declared()}


def _part_of(values: dict[str, Any], declared: Mapping[str, Option]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in declared}


def _line_of(path: Path, name: str) -> int:
    text = read_text(path)
    found = re.search(rf"^[^#\n]*(?<!\w){re.escape(name)}(?!\w)", text, re.MULTILINE)
    return text.count("\n", 0, found.start()) + 1 if found else 1
