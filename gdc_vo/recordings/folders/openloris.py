"""OpenLORIS-Scene: color.txt and aligned_depth.txt, with the ground truth of the robot's base."""

from pathlib import Path

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.transforms import Link, TransformBuffer
from gdc_vo.recordings.folders.calibration_beside import required_calibration
from gdc_vo.recordings.folders.folder import FolderRecording, listed_pairs
from gdc_vo.recordings.pose_file import pose_from_matrix, read_trajectory
from gdc_vo.recordings.recording import ReadOptions, Recording, log
from gdc_vo.recordings.text import read_yaml

_MOUNTS_FILE = "trans_matrix.yaml"
_BASE_FRAME, _CAMERA_FRAME = "base_link", "d400_color_optical_frame"


def recognises(folder: Path) -> bool:
    return (folder / "color.txt").exists() and (folder / "aligned_depth.txt").exists()


def read(folder: Path, options: ReadOptions) -> Recording:
    # Its depth.txt lists the depth that is not registered to the colour.
    pairs = listed_pairs(folder / "color.txt", folder / "aligned_depth.txt")
    calibration = required_calibration(folder, options)
    recording = FolderRecording(folder, "OpenLORIS", pairs, calibration, 1000, options)
    if (folder / "groundtruth.txt").exists():
        truth = read_trajectory(folder / "groundtruth.txt")
        recording.ground_truth = Trajectory(
            truth.stamps_s, truth.world_from_camera @ _base_from_camera(folder / _MOUNTS_FILE)
        )
    return recording


def _base_from_camera(path: Path) -> Array:
    if not path.exists():
        log.warning(
            "groundtruth.txt is taken as the camera's, although OpenLORIS has the base's there. "
            "If it is the base's, put the data set's %s beside it",
            path.name,
        )
        return np.eye(4)
    mounts = TransformBuffer()
    try:
        for entry in read_yaml(path)["trans_matrix"]:
            pose = pose_from_matrix(np.array(entry["matrix"]["data"], float), str(path))
            mounts.add(Link(entry["parent_frame"], entry["child_frame"], 0, pose), static=True)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not OpenLORIS's list of transforms ({error})") from error
    if (mount := mounts.look_up(_BASE_FRAME, _CAMERA_FRAME)) is None:
        raise InputError(f"{path} does not link {_BASE_FRAME} to {_CAMERA_FRAME}")
    return mount
