"""Finds the calibration that lies beside a folder's images."""

import re
from pathlib import Path

from gdc_vo.errors import InputError
from gdc_vo.recordings.calibration import read_calibration
from gdc_vo.recordings.folders.folder import Calibration, given_calibration
from gdc_vo.recordings.recording import ReadOptions, log

CALIBRATION_FILE = "calibration.yaml"
_SUFFIXES = (".yaml", ".yml", ".json", ".xml", ".txt", ".csv")
_NAME = re.compile(r"calib|intrinsic|^(camera|sensors|k)$|cam(era)?[_-]?(info|k$|matrix|param)")
_OF_ANOTHER_SENSOR = re.compile(r"depth|extrinsic|imu|infra|(^|_)ir(_|$)|\d$")
_SUBFOLDERS = ("intrinsic", "intrinsics", "calib", "calibration")


def calibration_beside(folder: Path) -> Calibration | None:
    """Files that only may be one are passed over, with a warning, if they cannot be read."""
    if (folder / CALIBRATION_FILE).exists():
        return calibration_from(folder, folder / CALIBRATION_FILE)
    found = []
    for path in _candidates(folder):
        try:
            found.append(calibration_from(folder, path))
        except InputError as error:
            log.warning("a file that may be the calibration is not used: %s", error)
    if len({calibration.camera for calibration in found}) > 1:
        sources = ", ".join(calibration.source for calibration in found)
        raise InputError(
            f"{folder} has several calibrations ({sources}); choose with --calibration FILE"
        )
    return found[0] if found else None


def required_calibration(folder: Path, options: ReadOptions) -> Calibration:
    calibration = given_calibration(options) or calibration_beside(folder)
    if calibration is None:
        raise InputError(
            f"{folder} has no calibration: give --intrinsics FX FY CX CY or --calibration FILE"
        )
    return calibration


def calibration_from(folder: Path, path: Path) -> Calibration:
    camera, size, depth_units_per_m = read_calibration(path)
    return Calibration(camera, f"from {path.relative_to(folder)}", size, depth_units_per_m)


def _candidates(folder: Path) -> list[Path]:
    paths = [path for path in folder.iterdir() if _NAME.search(path.stem.lower())]
    for name in _SUBFOLDERS:
        paths += (folder / name).glob("*")
    paths = sorted(
        path
        for path in paths
        if path.suffix.lower() in _SUFFIXES
        and not path.name.startswith(".")
        and not _OF_ANOTHER_SENSOR.search(path.stem.lower())
    )
    return [path for path in paths if re.search("colou?r|rgb", path.stem.lower())] or paths
