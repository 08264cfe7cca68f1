"""ICL-NUIM folders in their TUM-compatible form, which has frame numbers in place of stamps."""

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
    ground_truth_beside,
)
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.recordings.recording import ReadOptions, Recording
from gdc_vo.recordings.text import read_table

POSE_FILE_PATTERN = "*.freiburg"
_CALIBRATION = Calibration(Camera(481.2, 480.0, 319.5, 239.5), "ICL-NUIM's published values")
_COLUMNS = ("depth_frame", "depth_filename", "rgb_frame", "rgb_filename")
_MAX_FRAME_NUMBER = 10**7


def recognises(folder: Path) -> bool:
    return (folder / "associations.txt").exists()


def read(folder: Path, options: ReadOptions) -> Recording:
    index = folder / "associations.txt"
    pairs = set()
    for line, (_, depth, number, colour) in read_table(index, _COLUMNS):
        if number != int(number) or number > _MAX_FRAME_NUMBER:
            raise InputError(
                f"{index}, line {line}: {number} is not an ICL-NUIM frame number; "
                "a folder with stamps needs rgb.txt and depth.txt, as TUM's have"
            )
        if "depth" in colour and "depth" not in depth:
            colour, depth = depth, colour
        pairs.add(FilePair(int(number) / UNSTAMPED_RATE_HZ, colour, depth))
    recording = FolderRecording(folder, "ICL-NUIM", sorted(pairs), _CALIBRATION, 5000, options)
    if pose_file := min(folder.glob(POSE_FILE_PATTERN), default=None):
        recording.ground_truth = read_ground_truth(pose_file)
    elif truth := ground_truth_beside(folder):
        # With frame numbers, it is the published file under another name.
        is_published = not (truth.stamps_s % 1).any()
        recording.ground_truth = _from_published(truth) if is_published else truth
    return recording


def read_ground_truth(path: Path) -> Trajectory:
    return _from_published(read_trajectory(path))


def _from_published(published: Trajectory) -> Trajectory:
    """The published poses go with a negative fy. Ours is positive, which mirrors y."""
    mirror = np.diag([1.0, -1, 1, 1])
    return Trajectory(
        published.stamps_s / UNSTAMPED_RATE_HZ, mirror @ published.world_from_camera @ mirror
    )
