"""ScanNet as its tool exports it: numbered files in color/, depth/ and pose/, and intrinsic/."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.calibration_size import size_doubts
from gdc_vo.messages.codecs import decode_colour_file, decode_depth_file
from gdc_vo.recordings.folders import plain_folders
from gdc_vo.recordings.folders.calibration_beside import calibration_from
from gdc_vo.recordings.folders.folder import (
    Calibration,
    FilePair,
    FolderRecording,
    given_calibration,
)
from gdc_vo.recordings.folders.image_files import read_image_bytes
from gdc_vo.recordings.pose_file import pose_from_matrix
from gdc_vo.recordings.recording import ReadOptions, Recording
from gdc_vo.recordings.text import read_numbers

_COLOUR_FILE, _DEPTH_FILE = "intrinsic/intrinsic_color.txt", "intrinsic/intrinsic_depth.txt"


def recognises(folder: Path) -> bool:
    return (folder / _COLOUR_FILE).exists() and plain_folders.recognises(folder)


def read(folder: Path, options: ReadOptions) -> Recording:
    pairs, stamps_source = plain_folders.numbered_pairs(folder)
    calibration = given_calibration(options) or _calibration(folder, pairs)
    recording = FolderRecording(folder, "ScanNet", pairs, calibration, 1000, options)
    recording.sources["stamps"] = stamps_source
    recording.ground_truth = _ground_truth(folder, pairs)
    return recording


def _calibration(folder: Path, pairs: list[FilePair]) -> Calibration:
    """Exports often shrink the colour and keep its old matrix. The depth's shows the same view."""
    calibration = calibration_from(folder, folder / _COLOUR_FILE)
    for pair in pairs if (folder / _DEPTH_FILE).exists() else ():
        with suppress(InputError):
            height, width = decode_colour_file(read_image_bytes(folder / pair.colour)).shape[:2]
            if not size_doubts(calibration.camera, (width, height), ""):
                break
            height, width = decode_depth_file(read_image_bytes(folder / pair.depth)).shape
            return calibration_from(folder, folder / _DEPTH_FILE)._replace(size=(width, height))
    return calibration


def _ground_truth(folder: Path, pairs: list[FilePair]) -> Trajectory | None:
    stamps_s, poses = [], []
    for pair in pairs:
        path = folder / "pose" / f"{Path(pair.colour).stem}.txt"
        # Where ScanNet's own tracking was lost, the matrix is -inf.
        if path.exists() and np.isfinite(values := read_numbers(path)).all():
            stamps_s.append(pair.stamp_s)
            poses.append(pose_from_matrix(values, str(path)))
    return Trajectory(np.array(stamps_s), np.array(poses)) if poses else None
