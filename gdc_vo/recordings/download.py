"""Downloads a TUM RGB-D sequence, going on from where an earlier try stopped."""

import http.client
import re
import urllib.error
import urllib.request
from pathlib import Path

from tqdm import tqdm

from gdc_vo.errors import InputError

TUM_URL = "https://cvg.cit.tum.de/rgbd/dataset"
_TIMEOUT_S = 30
_RANGE_NOT_SATISFIABLE = 416


def download(name: str, folder: Path, base_url: str = TUM_URL, bag: bool = False) -> Path:
    """`name` is as in fr1/desk. The file gets its own name only once it is whole."""
    parsed = re.fullmatch(r"(?:fr|freiburg)([123])[/_]([a-z0-9_]+)", name)
    if parsed is None:
        raise InputError(f"{name!r} is not the name of a TUM sequence, such as fr1/desk")
    if not base_url.startswith(("http://", "https://")):
        raise InputError(f"{base_url!r} is not an http or https address")
    target = folder / f"rgbd_dataset_freiburg{parsed[1]}_{parsed[2]}.{'bag' if bag else 'tgz'}"
    if target.exists():
        return target
    folder.mkdir(parents=True, exist_ok=True)
    url = f"{base_url.rstrip('/')}/freiburg{parsed[1]}/{target.name}"
    partial = target.with_name(target.name + ".part")
    try:
        _fetch(url, partial)
    except urllib.error.HTTPError as error:
        raise InputError(f"{url} answered {error.code} {error.reason}; check the name") from error
    except (OSError, http.client.HTTPException) as error:
        raise InputError(f"could not get {url}: {error}; run this again to resume") from error
    return partial.rename(target)


def _fetch(url: str, partial: Path) -> None:
    have = partial.stat().st_size if partial.exists() else 0
    request = urllib.request.Request(url, headers={"Range": f"bytes={have}-"} if have else {})
    try:
        response = urllib.request.urlopen(request, timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        if error.code != _RANGE_NOT_SATISFIABLE or not have:
            raise
        if error.headers.get("Content-Range") != f"bytes */{have}":
            partial.unlink()
            _fetch(url, partial)
        return
    with response:
        if response.status != http.HTTPStatus.PARTIAL_CONTENT:
            have = 0
        elif not response.headers.get("Content-Range", "").startswith(f"bytes {have}-"):
            raise OSError("the server sent another part than was asked for")
        total = None if response.length is None else have + response.length
        bar = tqdm(total=total, initial=have, unit="B", unit_scale=True, desc=partial.stem)
        with bar, partial.open("ab" if have else "wb") as file:
            while block := response.read1(2**18):
                file.write(block)
                bar.update(len(block))
    if total is not None and partial.stat().st_size != total:
        raise OSError(f"the connection closed after {partial.stat().st_size} of {total} bytes")
