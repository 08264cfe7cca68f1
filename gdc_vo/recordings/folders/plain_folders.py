"""Colour images and depth images, in two folders or in one, named by stamp or by number."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from gdc_vo.errors import InputError
from gdc_vo.messages.pairing import pair_stamps
from gdc_vo.recordings.folders.calibration_beside import required_calibration
from gdc_vo.recordings.folders.folder import (
    UNSTAMPED_RATE_HZ,
    FilePair,
    FolderRecording,
    ground_truth_beside,
)
from gdc_vo.recordings.folders.image_files import IMAGE_SUFFIXES, NPY_SUFFIX
from gdc_vo.recordings.recording import ReadOptions, Recording
from gdc_vo.recordings.text import to_seconds

_MAX_FRAME_NUMBER = 10**7


def _by_kind(paths: list[Path]) -> tuple[list[Path], list[Path]]:
    depth = [path for path in paths if "depth" in path.name.lower()]
    colour = [path for path in paths if re.search("rgb|colou?r|im(a?g)", path.name.lower())]
    registered = [path for path in depth if re.search("align|regist", path.name.lower())]
    return [path for path in colour if "depth" not in path.name.lower()], registered or depth


def _subfolders(folder: Path) -> tuple[list[Path], list[Path]]:
    return _by_kind(sorted(child for child in folder.iterdir() if child.is_dir()))


def _files(folder: Path) -> list[Path]:
    suffixes = (*IMAGE_SUFFIXES, NPY_SUFFIX)
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    return [path for path in paths if not path.name.startswith(".")]


def _side_by_side(folder: Path) -> tuple[list[Path], list[Path]]:
    """Where only the depth's names say what they are, the other images are the colour."""
    numbered = [path for path in _files(folder) if re.search(r"\d", path.stem)]
    colour, depth = _by_kind(numbered)
    return colour or [path for path in numbered if "depth" not in path.name.lower()], depth


def recognises(folder: Path) -> bool:
    return all(_subfolders(folder)) or all(_side_by_side(folder))


def read(folder: Path, options: ReadOptions) -> Recording:
    pairs, stamps_source = numbered_pairs(folder)
    calibration = required_calibration(folder, options)
    recording = FolderRecording(folder, "plain folders", pairs, calibration, 1000, options)
    recording.sources["stamps"] = stamps_source
    recording.ground_truth = ground_truth_beside(folder)
    return recording


def numbered_pairs(folder: Path) -> tuple[list[FilePair], str]:
    """Also says where their stamps come from."""
    streams = _in_subfolders(folder) if all(_subfolders(folder)) else _side_by_side(folder)
    # Where a folder has both images and arrays, the images count.
    colour, depth = (
        _by_number(folder, [path for path in paths if path.suffix.lower() != NPY_SUFFIX] or paths)
        for paths in streams
    )
    counted = all(n == int(n) and n < _MAX_FRAME_NUMBER for n in (*colour, *depth))
    colour_s, depth_s = (
        [int(number) / UNSTAMPED_RATE_HZ for number in images]
        if counted
        else to_seconds(list(images), str(folder))
        for images in (colour, depth)
    )
    colour_names, depth_names = list(colour.values()), list(depth.values())
    pairs = [
        FilePair(colour_s[i], colour_names[i], depth_names[j], depth_s[j] - colour_s[i])
        for i, j in pair_stamps(colour_s, depth_s)
    ]
    numbers = f"frame numbers at an assumed {UNSTAMPED_RATE_HZ} Hz"
    return pairs, numbers if counted else "the files' names"


def _in_subfolders(folder: Path) -> Iterator[list[Path]]:
    for kind, candidates in zip(("colour", "depth"), _subfolders(folder), strict=True):
        if len(candidates) > 1:
            names = ", ".join(candidate.name for candidate in candidates)
            raise InputError(f"{folder} has several {kind} folders ({names}); keep one in it")
        if not (paths := _files(candidates[0])):
            raise InputError(f"{candidates[0]} has no PNG or JPEG images")
        yield paths


def _by_number(folder: Path, paths: list[Path]) -> dict[Decimal, str]:
    """By the last number in each name, ascending."""
    images: dict[Decimal, str] = {}
    for path in paths:
        numbers = re.findall(r"\d+(?:\.\d+)?", path.stem)
        if not numbers:
            raise InputError(f"{path} has neither a stamp nor a frame number in its name")
        if (number := Decimal(numbers[-1])) in images:
            raise InputError(f"{path} and {images[number]} have the same number, {number}")
        images[number] = path.relative_to(folder).as_posix()
    return dict(sorted(images.items()))
