"""What every reader gives: a stream of captures, and where its calibration came from."""

import logging
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.captures import OPTICAL_FRAME as OPTICAL_FRAME
from gdc_vo.messages.captures import REGISTRATION_HINT
from gdc_vo.messages.captures import Capture as Capture
from gdc_vo.messages.imu import NO_IMU_SAMPLES, ImuSamples
from gdc_vo.messages.transforms import TransformBuffer
from gdc_vo.messages.wheels import WheelSamples
from gdc_vo.recordings.calibration import read_calibration

log = logging.getLogger("gdc_vo")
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
    use_imu: bool = False
    imu_topic: str = ""
    rectified: str = "auto"
    transports: tuple[str, str] = ("auto", "auto")
    """For colour and for depth: which topic to take where a bag has raw and compressed."""
    max_pair_gap_s: float = 0.0
    """The widest gap between a bag's colour and depth. 0 follows the bag."""
    wait_for_transform_s: float = 0.0
    """How long after an image its transforms may have been recorded."""
    registration_hint: str = REGISTRATION_HINT
    cameras: tuple[str, ...] = ()
    """The names of a bag's cameras, each the namespace of its topics. Empty finds the only one."""
    add_optical_rotation: bool = False
    truth_topic: str = ""
    truth_frame: str = ""
    """The TF frame whose poses the ground truth holds, where the bag does not say."""
    wheel_topic: str = ""

    @classmethod
    def from_user(
        cls, camera: Camera | None, calibration: Path | None, **others: Any
    ) -> "ReadOptions":
        if calibration is None:
            return cls(camera, "given", **others)
        if camera is not None:
            raise InputError("give either intrinsics or a calibration file, not both")
        camera, size, _ = read_calibration(calibration)
        return cls(camera, f"from {calibration}", size, **others)


class Recording(ABC):
    """A folder or a bag, read as a stream of captures in time order."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self.kind = path, kind
        self.frame_count = 0
        """An upper bound, for progress bars."""
        self.ground_truth: Trajectory | None = None
        """Of the colour camera's optical frame; with several cameras, of the first one's."""
        self.sources: dict[str, str] = {}
        """What was used for the intrinsics, the depth scale and the like, and on whose word."""
        self.skipped = 0
        self.period_s = 0.0
        """The usual time between frames, if that is known before they are read."""
        self.has_tf = False
        self.transforms = TransformBuffer()
        """The TF around the capture that was just read. It never holds the ground truth."""
        self._next_camera = ""
        """The name of the camera whose loader was given out last."""

    @abstractmethod
    def loaders(self) -> Iterator[Callable[[], Capture]]:
        """One function for each pair, in time order, so that skipping a pair costs no decoding."""

    def true_pose_at(self, stamp_s: float) -> "Array | None":
        """For the capture that was just read. A bag's `ground_truth` is whole only at its end."""
        return self.ground_truth.at(stamp_s) if self.ground_truth else None

    def take_imu(self) -> ImuSamples:
        """The samples not yet taken that were recorded before the capture that was just read."""
        return NO_IMU_SAMPLES

    def take_wheels(self) -> list[WheelSamples]:
        """The same for `wheel_topic`."""
        return []

    def moments(self, period_s: float) -> Iterator[float]:
        """Steps through the time from the previous capture to the one that was just read.

        After the last capture, it goes to the recording's end. At each step, TF, the IMU and the
        wheels give only what had been recorded by then. It yields the seconds that are left.
        """
        return iter(())

    def require_frames(self, names: Collection[str]) -> None:
        """Refuses a recording whose TF lacks one of these frames, and lists those that it has."""
        present = self._tf_frames(until=names) if names else set()
        if missing := [repr(name) for name in names if name not in present]:
            raise InputError(
                f"{self.path} has no TF frame {' or '.join(missing)}; "
                + (f"its frames are {', '.join(sorted(present))}" if present else "it has no TF")
            )

    def _tf_frames(self, until: Collection[str]) -> set[str]:
        """All the frames, or as many as were seen by the time that those in `until` were."""
        return self.transforms.frames()

    def captures(self, stride: int = 1) -> Iterator[Capture]:
        """Every `stride`th pair of each camera. One that cannot be read is skipped and counted."""
        self.skipped, read, first_problem = 0, 0, "no colour and depth lie within 20 ms"
        seen: Counter[str] = Counter()
        for load in self.loaders():
            seen[self._next_camera] += 1
            if (seen[self._next_camera] - 1) % stride:
                continue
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
