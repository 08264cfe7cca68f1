"""RGB-D Scenes v2: imgs/scene_NN/00000-color.png and 00000-depth.png, with pc/NN.pose."""

from pathlib import Path

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.recordings.folders.folder import (
    UNSTAMPED_RATE_HZ,
    Calibration,
    FilePair,
    FolderRecording,
)
from gdc_vo.recordings.pose_file import pose_from_cells
from gdc_vo.recordings.recording import ReadOptions, Recording
from gdc_vo.recordings.text import read_table

_CALIBRATION = Calibration(Camera(570.3, 570.3, 320, 240), "RGB-D Scenes v2's published values")
_COLOUR_PATTERN = "[0-9]" * 5 + "-color.png"


def recognises(folder: Path) -> bool:
    return any(folder.glob(_COLOUR_PATTERN)) or any(folder.glob("imgs/scene_*"))


def read(folder: Path, options: ReadOptions) -> Recording:
    scenes = sorted(folder.glob("imgs/scene_*")) or [folder]
    if len(scenes) > 1:
        names = ", ".join(str(scene.relative_to(folder)) for scene in scenes)
        raise InputError(f"{folder} holds several scenes; name one of {names}")
    scene = scenes[0].resolve()
    pairs = [
        FilePair(int(name[:5]) / UNSTAMPED_RATE_HZ, name, name.replace("color", "depth"))
        for name in sorted(path.name for path in scene.glob(_COLOUR_PATTERN))
    ]
    recording = FolderRecording(scene, "RGB-D Scenes v2", pairs, _CALIBRATION, 10000, options)
    pose_file = scene.parent.parent / "pc" / f"{scene.name.removeprefix('scene_')}.pose"
    if pose_file.exists():
        rows = read_table(pose_file, ("qw", "qx", "qy", "qz", "tx", "ty", "tz"))
        poses = [
            pose_from_cells((*cells[4:], *cells[1:4], cells[0]), f"{pose_file}, line {line}")
            for line, cells in rows
        ]
        stamps_s = np.arange(len(poses)) / UNSTAMPED_RATE_HZ
        recording.ground_truth = Trajectory(stamps_s, np.array(poses))
    return recording
