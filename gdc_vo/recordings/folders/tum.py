"""TUM RGB-D folders: rgb.txt, depth.txt and groundtruth.txt, each with its own stamps.

ETH3D has the same layout, with a calibration.txt.
"""

import re
from pathlib import Path

from gdc_vo.geometry.camera import Camera
from gdc_vo.recordings.folders.calibration_beside import CALIBRATION_FILE as CALIBRATION_FILE
from gdc_vo.recordings.folders.calibration_beside import calibration_beside
from gdc_vo.recordings.folders.folder import (
    Calibration,
    FolderRecording,
    given_calibration,
    ground_truth_beside,
    listed_pairs,
)
from gdc_vo.recordings.recording import ReadOptions, Recording, log
from gdc_vo.recordings.text import read_text

DEPTH_UNITS_PER_M = 5000
_CAMERAS = {
    "1": Camera(
        517.306408,
        516.469215,
        318.643040,
        255.313989,
        (0.262383, -0.953104, -0.005358, 0.002628, 1.163314),
    ),
    "2": Camera(
        520.908620,
        521.007327,
        325.141442,
        249.701764,
        (0.231222, -0.784899, -0.003257, -0.000105, 0.917205),
    ),
    "3": Camera(535.4, 539.2, 320.1, 247.6),
}
_KINECT_DEFAULT = Camera(525, 525, 319.5, 239.5)


def recognises(folder: Path) -> bool:
    return (folder / "rgb.txt").exists() or (folder / "depth.txt").exists()


def read(folder: Path, options: ReadOptions) -> Recording:
    pairs = listed_pairs(folder / "rgb.txt", folder / "depth.txt")
    calibration = given_calibration(options) or _calibration(folder)
    recording = FolderRecording(folder, "TUM", pairs, calibration, DEPTH_UNITS_PER_M, options)
    recording.ground_truth = ground_truth_beside(folder)
    return recording


def published_calibration(text: str, place: str) -> Calibration | None:
    """The calibration of the TUM camera that the text names, as in freiburg1 or fr1."""
    named = re.search(r"(?:freiburg|(?<![a-z])fr)_?([123])(?!\d)", text.lower())
    if named is None:
        return None
    return Calibration(_CAMERAS[named[1]], f"TUM's published fr{named[1]} values, by {place}")


def _calibration(folder: Path) -> Calibration:
    found = (
        calibration_beside(folder)
        or published_calibration(read_text(folder / "rgb.txt")[:300], "the header of rgb.txt")
        or published_calibration(folder.resolve().name, "the folder's name")
    )
    if found is None:
        log.warning(
            "%s does not say which camera made it, so a Kinect's default intrinsics are assumed; "
            "give --intrinsics or --calibration",
            folder,
        )
    return found or Calibration(_KINECT_DEFAULT, "assumed: a Kinect's default")
