"""What every reader gives: a stream of captures, and where its calibration came from."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import cv2

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.recordings.calibration import read_calibration

log = logging.getLogger("gdc_vo")
OPTICAL_FRAME = "replay_optical_frame"
_MAX_SKIP_WARNINGS = 5


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a recording. It overrides what the recording says."""

    camera: Camera | None = None
    camera_source: str = ""
    calibrated_size: tuple[int, int] = (0, 0)
    depth_units_per_m: float | None = None
    colour_topic: str = ""
    depth_topic: str = ""
    info_topic: str = ""

    @classmethod
    def from_user(
        cls, camera: Camera | None, calibration: Path | None, **others: Any
    ) -> "ReadOptions":
        if calibration is None:
            return cls(camera, "given", **others)
        if camera is not None:
            raise InputError("give either intrinsics or a calibration file, not both")
        camera, size = read_calibration(calibration)
        return cls(camera, f"from {calibration}", size, **others)


@dataclass(frozen=True, eq=False)
class Capture:
    """A frame with its colours kept, for replay and for pictures."""

    colour: Array
    """BGR, or grey."""
    depth_m: Array
    stamp_s: float
    camera: Camera
    depth_delay_s: float = 0.0

    @cached_property
    def frame(self) -> Frame:
        grey = (
            self.colour if self.colour.ndim == 2 else cv2.cvtColor(self.colour, cv2.COLOR_BGR2GRAY)
        )
        return Frame(grey, self.depth_m, self.stamp_s, self.camera, self.depth_delay_s)


class Recording(ABC):
    def __init__(self, path: Path, kind: str) -> None:
        self.path, self.kind = path, kind
        self.frame_count = 0
        """An upper bound, for progress bars."""
        self.ground_truth: Trajectory | None = None
        self.sources: dict[str, str] = {}
        """What was used for the intrinsics, the depth scale and the like, and on whose word."""
        self.skipped = 0

    @abstractmethod
    def loaders(self) -> Iterator[Callable[[], Capture]]:
        """One function for each pair, in time order, so that skipping a pair costs no decoding."""

    def true_pose_at(self, stamp_s: float) -> "Array | None":
        """For the capture that was just read. A bag's `ground_truth` is whole only at its end."""
        return self.ground_truth.at(stamp_s) if self.ground_truth else None

    def captures(self, stride: int = 1) -> Iterator[Capture]:
        """Every `stride`th pair. One that cannot be read is skipped and counted."""
        self.skipped, read, first_problem = 0, 0, "no colour and depth lie within 20 ms"
        for load in islice(self.loaders(), 0, None, stride):
            try:
                capture = load()
                _ = capture.frame
            except InputError as error:
                self.skipped += 1
                if self.skipped == 1:
                    first_problem = str(error)
                if self.skipped <= _MAX_SKIP_WARNINGS:
                    log.warning("skipped a frame: %s", error)
                continue
            read += 1
            yield capture
        if not read:
            raise InputError(f"{self.path} has no readable frame: {first_problem}")


def describe_camera(camera: Camera, source: str) -> str:
    lens = f"{camera.model} distortion" if any(camera.distortion) else "no distortion"
    return f"fx {camera.fx:g} fy {camera.fy:g} cx {camera.cx:g} cy {camera.cy:g}, {lens} ({source})"
