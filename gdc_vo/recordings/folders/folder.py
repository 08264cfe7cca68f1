"""A recording made of image files. The data sets' readers differ only in how they list them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.brightness import SteadyRange
from gdc_vo.messages.calibration_size import size_doubts
from gdc_vo.messages.camera_info import fitted_to_image
from gdc_vo.messages.codecs import decode_colour_file, decode_depth_file
from gdc_vo.messages.pairing import pair_stamps
from gdc_vo.recordings.folders.image_files import NPY_SUFFIX, decode_npy_depth, read_image_bytes
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.recordings.recording import Capture, ReadOptions, Recording, describe_camera
from gdc_vo.recordings.text import MAX_YAML_BYTES, read_stamped_table, read_text

UNSTAMPED_RATE_HZ = 30
DATA_SET_SIZE = (640, 480)
LABEL_FILE = "rendered.txt"


class FilePair(NamedTuple):
    """The two files of one frame, relative to the folder."""

    stamp_s: float
    colour: str
    depth: str
    depth_delay_s: float = 0.0


class Calibration(NamedTuple):
    """A camera, on whose word it is taken, and the image size that it is for."""

    camera: Camera
    source: str
    size: tuple[int, int] = DATA_SET_SIZE
    depth_units_per_m: float | None = None
    """Where the calibration's file says that too."""


def given_calibration(options: ReadOptions) -> Calibration | None:
    if options.camera is None:
        return None
    return Calibration(options.camera, options.camera_source, options.calibrated_size)


def listed_pairs(colour_list: Path, depth_list: Path) -> list[FilePair]:
    """From two files of "stamp filename" lines."""
    colour, depth = (
        [row.cells for row in read_stamped_table(path, ("timestamp", "filename"))]
        for path in (colour_list, depth_list)
    )
    return [
        FilePair(colour[i][0], colour[i][1], depth[j][1], depth[j][0] - colour[i][0])
        for i, j in pair_stamps([row[0] for row in colour], [row[0] for row in depth])
    ]


def ground_truth_beside(folder: Path) -> Trajectory | None:
    paths = (folder / f"groundtruth{suffix}" for suffix in (".txt", ".csv", ".tum"))
    return next((read_trajectory(path) for path in paths if path.exists()), None)


class FolderRecording(Recording):
    """Decodes a list of file pairs."""

    def __init__(
        self,
        folder: Path,
        kind: str,
        pairs: list[FilePair],
        calibration: Calibration,
        usual_units_per_m: float,
        options: ReadOptions,
    ) -> None:
        super().__init__(folder, kind)
        self.frame_count = len(pairs)
        if len(pairs) > 1:
            self.period_s = float(np.median(np.diff([pair.stamp_s for pair in pairs])))
        self._pairs = pairs
        self._calibration = given_calibration(options) or calibration
        self._has_scale = bool(options.depth_units_per_m)
        self._units_per_m, scale_source = next(
            (units_per_m, source)
            for units_per_m, source in (
                (options.depth_units_per_m, "given"),
                (1.0 if self._holds_floats() else None, "arrays of floats are in metres"),
                (self._calibration.depth_units_per_m, self._calibration.source),
                (usual_units_per_m, f"usual for the layout: {kind}"),
            )
            if units_per_m
        )
        self._to_8_bits = SteadyRange()
        self.sources = {
            "intrinsics": describe_camera(self._calibration.camera, self._calibration.source),
            "depth scale": f"{self._units_per_m:g} units a metre ({scale_source})",
        }
        if (folder / LABEL_FILE).exists():
            label = read_text(folder / LABEL_FILE, MAX_YAML_BYTES).strip().partition("\n")[0]
            self.sources["rendered"] = label[:200] or "yes"

    def loaders(self) -> Iterator[Callable[[], Capture]]:
        return (partial(self._load, pair) for pair in self._pairs)

    def _load(self, pair: FilePair) -> Capture:
        colour = self._read(pair.colour, partial(decode_colour_file, to_8_bits=self._to_8_bits))
        depth_m = self._depth_m(pair.depth)
        size = colour.shape[1], colour.shape[0]
        stated, source, stated_size, _ = self._calibration
        doubts = size_doubts(stated, stated_size if all(stated_size) else size, source)
        camera = fitted_to_image(stated, stated_size, size)
        return Capture(colour, depth_m, pair.stamp_s, camera, pair.depth_delay_s, notices=doubts)

    def _depth_m(self, name: str) -> Array:
        return np.multiply(self._depth(name), 1 / self._units_per_m, dtype=np.float32)

    def _depth(self, name: str) -> Array:
        if name.lower().endswith(NPY_SUFFIX):
            return self._read(name, decode_npy_depth)
        return self._read(name, partial(decode_depth_file, has_scale=self._has_scale))

    def _holds_floats(self) -> bool:
        for pair in self._pairs:
            if pair.depth.lower().endswith(NPY_SUFFIX):
                with suppress(InputError):
                    return self._depth(pair.depth).dtype.kind == "f"
        return False

    def _read(self, name: str, decode: Callable[[bytes], Array]) -> Array:
        try:
            return decode(read_image_bytes(self.path / name))
        except InputError as error:
            raise InputError(f"{self.path / name}: {error}") from error
