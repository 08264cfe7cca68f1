"""Tells which files in a folder are the parts of one bag."""

import re
from contextlib import suppress
from pathlib import Path

from gdc_vo.errors import InputError
from gdc_vo.recordings.text import read_yaml

BAG_SUFFIXES = (".bag", ".bag.active", ".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
_OTHER_SUFFIXES = (".db3.zst", ".mcap.zst")
# A split bag's parts are numbered. ROS 1 also writes the time at which each of them began.
_PART = re.compile(r"(?P<bag>.*?)(_?\d{4}(-\d\d){5})?_\d+(?P<format>\.\w+)")


def is_bag_file(path: Path) -> bool:
    return path.name.endswith(BAG_SUFFIXES + _OTHER_SUFFIXES)


def parts_of_one_bag(files: list[Path], folder_name: str) -> list[Path]:
    """Leaves out what tools keep of a part beside it. Several bags are an error."""
    names = {file.name for file in files}
    # `rosbag reindex` and `rosbag compress` keep the old file, as NAME.orig.bag.
    files = [
        file
        for file in files
        if (newer := re.sub(r"\.orig(?=\.bag)|\.active$", "", file.name)) == file.name
        or newer not in names
    ]
    if len(set(map(_bag_name, files))) > 1:
        listed = _listed_in_metadata(files[0].parent)
        files = [file for file in files if _unpacked_name(file) in listed] or files
    if len(set(map(_bag_name, files))) > 1:
        raise InputError(
            f"{folder_name} holds several bags; name one of {', '.join(f.name for f in files)}"
        )
    return files


def _unpacked_name(file: Path) -> str:
    return re.sub(r"\.(zstd?|active)$", "", file.name)


def _bag_name(file: Path) -> str:
    part = _PART.fullmatch(_unpacked_name(file))
    return f"{part['bag']}_N{part['format']}" if part else _unpacked_name(file)


def _listed_in_metadata(folder: Path) -> set[str]:
    with suppress(InputError, KeyError, TypeError):
        metadata = read_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        return {_unpacked_name(Path(name)) for name in metadata["relative_file_paths"]}
    return set()
