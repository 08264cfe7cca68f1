"""What a run keeps of each frame: about 200 bytes in a temporary file, and no image."""

import heapq
import math
import tempfile
from typing import NamedTuple

import numpy as np

from gdc_vo.evaluation.sightings import Sighting
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame
from gdc_vo.geometry.trajectory import Trajectory

SUPPORTS = ("texture", "depth", "shape", "directions", "prior")
OTHER_SENSORS = ("gyro", "gravity", "accelerometer", "wheels")
MAX_STRETCHES = 100
_DARK_GREY = 25


class LostStretch(NamedTuple):
    """Consecutive frames in which no camera held the pose."""

    frames: int
    first_frame: int
    start_s: float
    end_s: float
    """The stamp of the next frame that was tracked, or else of the run's last."""
    failure: str


class ImageGap(NamedTuple):
    """A stretch with no images, in which poses went on."""

    start_s: float
    end_s: float
    sensors: frozenset[str]


class LostStretches:
    """Counts them all, and keeps the longest."""

    def __init__(self) -> None:
        self.count = 0
        self._ended: list[LostStretch] = []
        self._present: LostStretch | None = None

    def add(self, sighting: Sighting) -> None:
        stamp_s = sighting.stamp_s
        if self._present:
            frames = self._present.frames + sighting.lost
            self._present = self._present._replace(frames=frames, end_s=stamp_s)
            if not sighting.lost:
                keep = heapq.heappush if len(self._ended) < MAX_STRETCHES else heapq.heappushpop
                keep(self._ended, self._present)
                self._present = None
        elif sighting.lost:
            self.count += 1
            failure = sighting.estimate.result.failure or "no camera can be trusted"
            self._present = LostStretch(1, sighting.number, stamp_s, stamp_s, failure)

    def longest(self) -> list[LostStretch]:
        """The longest first."""
        present = [self._present] if self._present else []
        return heapq.nlargest(MAX_STRETCHES, self._ended + present)


class FrameLog:
    """The few numbers of each frame that the summary and the report need."""

    def __init__(self, cameras: tuple[str, ...]) -> None:
        self._cameras = cameras
        self.row_type = np.dtype(
            [
                ("stamp_s", float),
                ("world_from_first", float, (4, 4)),
                ("camera", np.int16),
                ("lost", bool),
                ("camera_lost", bool),
                ("sensors", bool, (len(cameras) + len(OTHER_SENSORS),)),
                ("overruled", bool, (len(cameras) + len(OTHER_SENSORS),)),
                ("by_wheels_m", np.float32, (3,)),
                ("rests_on", bool, (len(SUPPORTS),)),
                ("inliers", np.int32),
                ("left_out_share", float),
                ("sigma_m", float),
                ("sigma_rad", float),
                ("cpu_ms", float),
            ]
        )
        self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def add(self, sighting: Sighting, cpu_s: float) -> None:
        result, covariance = sighting.estimate.result, sighting.estimate.base.pose_covariance
        sensors = [name or "camera" for name in (*self._cameras, *OTHER_SENSORS)]
        row = (
            sighting.stamp_s,
            sighting.world_from_first,
            self._cameras.index(sighting.estimate.camera),
            sighting.lost,
            result.lost,
            [name in sighting.estimate.rests_on for name in sensors],
            [name in sighting.estimate.overruled for name in sensors],
            sighting.by_wheels_m,
            [word in sighting.rests_on for word in SUPPORTS],
            result.inlier_count,
            left_out_share(result.left_out_mask),
            largest_sigma(covariance[:3, :3]),
            largest_sigma(covariance[3:, 3:]),
            cpu_s * 1e3,
        )
        self._file.write(np.array([row], self.row_type).tobytes())

    def __len__(self) -> int:
        return self._file.tell() // self.row_type.itemsize

    def read(self) -> Array:
        """One row of `row_type` for each frame."""
        self._file.seek(0)
        return np.frombuffer(self._file.read(), self.row_type)

    def close(self) -> None:
        self._file.close()


def first_camera_trajectory(rows: Array) -> Trajectory:
    """Up to where its clock first stepped back, since the truth cannot be matched past that."""
    own = np.flatnonzero(rows["camera"] == 0)
    own = own[np.logical_and.accumulate(np.diff(rows["stamp_s"][own], prepend=-np.inf) > 0)]
    return Trajectory(rows["stamp_s"][own], rows["world_from_first"][own])


def is_dark(frame: Frame) -> bool:
    return bool(np.percentile(frame.grey[::8, ::8], 90) < _DARK_GREY)


def left_out_share(mask: "Array | None") -> float:
    return 0.0 if mask is None else float(mask.mean())


def largest_sigma(covariance: Array) -> float:
    """The standard deviation along the worst direction."""
    return math.sqrt(max(np.linalg.eigvalsh(covariance)[-1], 0.0))
