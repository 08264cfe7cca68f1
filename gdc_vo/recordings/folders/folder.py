"""A recording made of image files. The data sets' readers differ only in how they list them."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.camera_info import fitted_to_image
from gdc_vo.messages.codecs import decode_colour_file, decode_depth_file
from gdc_vo.recordings.folders.image_files import read_image_bytes
from gdc_vo.recordings.recording import Capture, ReadOptions, Recording, describe_camera

UNSTAMPED_RATE_HZ = 30
DATA_SET_SIZE = (640, 480)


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


def given_calibration(options: ReadOptions) -> Calibration | None:
    if options.camera is None:
        return None
    return Calibration(options.camera, options.camera_source, options.calibrated_size)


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
        self._units_per_m = options.depth_units_per_m or usual_units_per_m
        scale_source = "given" if options.depth_units_per_m else f"usual for the layout: {kind}"
        self.sources = {
            "intrinsics": describe_camera(self._calibration.camera, self._calibration.source),
            "depth scale": f"{self._units_per_m:g} units a metre ({scale_source})",
        }

    def loaders(self) -> Iterator[Callable[[], Capture]]:
        return (partial(self._load, pair) for pair in self._pairs)

    def _load(self, pair: FilePair) -> Capture:
        colour = self._read(pair.colour, decode_colour_file)
        depth_m = self._read(pair.depth, decode_depth_file) * np.float32(1 / self._units_per_m)
        size = colour.shape[1], colour.shape[0]
        camera = fitted_to_image(self._calibration.camera, self._calibration.size, size)
        return Capture(colour, depth_m, pair.stamp_s, camera, pair.depth_delay_s)

    def _read(self, name: str, decode: Callable[[bytes], Array]) -> Array:
        try:
            return decode(read_image_bytes(self.path / name))
        except InputError as error:
            raise InputError(f"{self.path / name}: {error}") from error
