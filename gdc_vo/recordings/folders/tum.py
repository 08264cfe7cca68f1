"""TUM RGB-D folders: rgb.txt, depth.txt and groundtruth.txt, each with its own stamps."""

import re
from pathlib import Path

from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.pairing import pair_stamps
from gdc_vo.recordings.calibration import read_calibration
from gdc_vo.recordings.folders.folder import (
    Calibration,
    FilePair,
    FolderRecording,
    given_calibration,
)
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.recordings.recording import ReadOptions, Recording, log
from gdc_vo.recordings.text import read_stamped_table, read_text

DEPTH_UNITS_PER_M = 5000
CALIBRATION_FILE = "calibration.yaml"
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
    colour, depth = (
        [row.cells for row in read_stamped_table(folder / name, ("timestamp", "filename"))]
        for name in ("rgb.txt", "depth.txt")
    )
    pairs = [
        FilePair(colour[i][0], colour[i][1], depth[j][1], depth[j][0] - colour[i][0])
        for i, j in pair_stamps([row[0] for row in colour], [row[0] for row in depth])
    ]
    calibration = given_calibration(options) or _calibration(folder)
    recording = FolderRecording(folder, "TUM", pairs, calibration, DEPTH_UNITS_PER_M, options)
    if (folder / "groundtruth.txt").exists():
        recording.ground_truth = read_trajectory(folder / "groundtruth.txt")
    return recording


def published_calibration(text: str, place: str) -> Calibration | None:
    """The calibration of the TUM camera that the text names, as in freiburg1 or fr1."""
    named = re.search(r"(?:freiburg|(?<![a-z])fr)_?([123])(?!\d)", text.lower())
    if named is None:
        return None
    return Calibration(_CAMERAS[named[1]], f"TUM's published fr{named[1]} values, by {place}")


def folder_calibration(folder: Path) -> Calibration | None:
    if not (folder / CALIBRATION_FILE).exists():
        return None
    camera, size = read_calibration(folder / CALIBRATION_FILE)
    return Calibration(camera, f"from {CALIBRATION_FILE}", size)


def _calibration(folder: Path) -> Calibration:
    found = (
        folder_calibration(folder)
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
