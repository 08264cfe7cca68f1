"""Unpacks a downloaded archive, writing nothing but plain files inside one folder."""

import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from gdc_vo.errors import InputError
from gdc_vo.recordings.recording import log

ARCHIVE_SUFFIXES = (".tgz", ".tar", ".tar.gz", ".tar.bz2", ".tar.xz", ".zip")
MAX_MEMBERS = 500_000
MAX_EXPANSION = 200
_DISK_RESERVE_BYTES = 256 * 2**20
_DAMAGE = (EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="gdc_vo_")


def copy_within_disk(source: "IO[bytes] | io.BufferedIOBase", target: Path) -> None:
    room = shutil.disk_usage(target.parent).free - _DISK_RESERVE_BYTES
    with target.open("wb") as file:
        while block := source.read(2**18):
            if (room := room - len(block)) < 0:
                raise InputError(
                    f"no room to unpack in {target.parent}; set TMPDIR to a larger disk"
                )
            file.write(block)


def unpack(archive: Path, folder: Path) -> None:
    """Links and devices are left out. An archive that is cut off gives what it holds."""
    allowed_bytes = MAX_EXPANSION * archive.stat().st_size + 2**26
    count = 0
    try:
        for count, (name, size, content) in enumerate(_files(archive), start=1):
            path = PurePosixPath(name.replace("\\", "/"))
            if path.is_absolute() or ".." in path.parts:
                raise InputError(f"{archive} is refused: {name!r} points outside its folder")
            if (allowed_bytes := allowed_bytes - size) < 0 or count > MAX_MEMBERS:
                raise InputError(
                    f"{archive} is past the limits of {MAX_MEMBERS} files "
                    f"and {MAX_EXPANSION} times its own size"
                )
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            copy_within_disk(content, folder / path)
    except _DAMAGE as error:
        if not count:
            raise InputError(f"{archive} is not a readable archive: {error}") from error
        log.warning("%s is truncated; using the %d files it holds", archive, count)


def _files(archive: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                if entry.flag_bits & 1:
                    raise InputError(f"{archive} is encrypted; unpack it first")
                if not entry.is_dir():
                    yield entry.filename, entry.file_size, zipped.open(entry)
        return
    with tarfile.open(archive, "r|*") as tar:
        for member in tar:
            if member.isfile() and (content := tar.extractfile(member)):
                yield member.name, member.size, content
