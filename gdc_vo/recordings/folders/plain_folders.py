"""A folder of colour images beside a folder of depth images, named by stamp or by number."""

import re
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
from gdc_vo.recordings.folders.image_files import IMAGE_SUFFIXES
from gdc_vo.recordings.recording import ReadOptions, Recording
from gdc_vo.recordings.text import to_seconds

_MAX_FRAME_NUMBER = 10**7


def _subfolders(folder: Path) -> tuple[list[Path], list[Path]]:
    children = sorted(child for child in folder.iterdir() if child.is_dir())
    depth = [child for child in children if "depth" in child.name.lower()]
    colour = [child for child in children if re.search("rgb|colou?r|im(a?g)", child.name.lower())]
    registered = [child for child in depth if re.search("align|regist", child.name.lower())]
    return [child for child in colour if child not in depth], registered or depth


def recognises(folder: Path) -> bool:
    return all(_subfolders(folder))


def read(folder: Path, options: ReadOptions) -> Recording:
    pairs, stamps_source = numbered_pairs(folder)
    calibration = required_calibration(folder, options)
    recording = FolderRecording(folder, "plain folders", pairs, calibration, 1000, options)
    recording.sources["stamps"] = stamps_source
    recording.ground_truth = ground_truth_beside(folder)
    return recording


def numbered_pairs(folder: Path) -> tuple[list[FilePair], str]:
    """Also says where their stamps come from."""
    for kind, candidates in zip(("colour", "depth"), _subfolders(folder), strict=True):
        if len(candidates) > 1:
            names = ", ".join(candidate.name for candidate in candidates)
            raise InputError(f"{folder} has several {kind} folders ({names}); keep one in it")
    colour, depth = (_numbered_images(candidates[0]) for candidates in _subfolders(folder))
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


def _numbered_images(folder: Path) -> dict[Decimal, str]:
    """By the last number in each name, ascending."""
    images: dict[Decimal, str] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in IMAGE_SUFFIXES or path.name.startswith("."):
            continue
        numbers = re.findall(r"\d+(?:\.\d+)?", path.stem)
        if not numbers:
            raise InputError(f"{path} has neither a stamp nor a frame number in its name")
        if (number := Decimal(numbers[-1])) in images:
            raise InputError(f"{path} and {images[number]} have the same number, {number}")
        images[number] = f"{folder.name}/{path.name}"
    if not images:
        raise InputError(f"{folder} has no PNG or JPEG images")
    return dict(sorted(images.items()))
