"""Recognises a recording by its layout and hands it to its reader."""

import sys
import weakref
from pathlib import Path

from gdc_vo.errors import InputError
from gdc_vo.recordings import archive
from gdc_vo.recordings.bag_files import BAG_SUFFIXES, is_bag_file, parts_of_one_bag
from gdc_vo.recordings.folders import (
    icl_nuim,
    openloris,
    plain_folders,
    scannet,
    scenes_v2,
    stray_scanner,
    tum,
)
from gdc_vo.recordings.recording import ReadOptions, Recording

_FOLDER_READERS = (openloris, tum, icl_nuim, scenes_v2, scannet, plain_folders, stray_scanner)
_NO_OPTIONS = ReadOptions()


def open_recording(path: Path, options: ReadOptions = _NO_OPTIONS) -> Recording:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir():
        return _open_folder(path, options, str(path))
    if is_bag_file(path):
        return _open_bag(path, [path], options)
    if path.name.lower().endswith(archive.ARCHIVE_SUFFIXES):
        return _open_archive(path, options)
    raise InputError(
        f"{path} is not a recording: expected a folder, a bag ({' '.join(BAG_SUFFIXES)}) "
        f"or an archive ({' '.join(archive.ARCHIVE_SUFFIXES)})"
    )


def _open_folder(folder: Path, options: ReadOptions, name: str) -> Recording:
    for reader in _FOLDER_READERS:
        if reader.recognises(folder):
            if options.cameras:
                raise InputError(
                    f"{name} is a folder of one camera's images, so it has no camera called "
                    f"{options.cameras[0]!r}; leave out `cameras` (--cameras)"
                )
            recording: Recording = reader.read(folder, options)
            return recording
    children = sorted(c for c in folder.iterdir() if not c.name.startswith((".", "__MACOSX")))
    if bags := [child for child in children if is_bag_file(child)]:
        bags = parts_of_one_bag(bags, name)
        return _open_bag(bags[0] if len(bags) == 1 else folder, bags, options)
    if len(children) == 1 and children[0].is_dir() and not children[0].is_symlink():
        return _open_folder(children[0], options, name)
    raise InputError(
        f"{name} is not a recording: expected rgb.txt and depth.txt (TUM), associations.txt "
        "(ICL-NUIM), 00000-color.png (Scenes v2), color.txt and aligned_depth.txt (OpenLORIS), "
        "odometry.csv (Stray Scanner), bag files, or images or folders named rgb and depth"
    )


def _open_bag(path: Path, files: list[Path], options: ReadOptions) -> Recording:
    require_rosbags()
    from gdc_vo.recordings.bags.reading import BagRecording

    return BagRecording(path, files, options)


def require_rosbags() -> None:
    """It is not in apt, so nothing imports it until a bag is at hand."""
    try:
        import gdc_vo.recordings.bags.storage  # noqa: F401
    except ImportError as error:
        in_virtual_environment = sys.prefix != sys.base_prefix
        pip = (
            "pip install"
            if in_virtual_environment
            else "PIP_BREAK_SYSTEM_PACKAGES=1 pip install --user"
        )
        raise InputError(f"bags need the rosbags library: {pip} -U rosbags ({error})") from error


def _open_archive(path: Path, options: ReadOptions) -> Recording:
    scratch = archive.scratch_folder()
    try:
        # Named as the archive, since the name can tell which camera it was.
        folder = Path(scratch.name, path.name)
        folder.mkdir()
        archive.unpack(path, folder)
        recording = _open_folder(folder, options, str(path))
    except BaseException:
        scratch.cleanup()
        raise
    weakref.finalize(recording, scratch.cleanup)
    return recording
