"""What a run keeps of each frame: about 160 bytes, and no image."""

from array import array

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.tracking.result import Result

_COLUMNS = ("stamp_s", "lost", "inliers", "cpu_ms")


class FrameLog:
    """The few numbers of each frame that the summary and the report need."""

    def __init__(self) -> None:
        self._values = array("d")
        self.failures: dict[int, str] = {}
        """Why each lost stretch began, by its first frame."""
        self._was_lost = False

    def __len__(self) -> int:
        return len(self._values) // (len(_COLUMNS) + 16)

    def add(self, result: Result, cpu_s: float) -> None:
        if result.lost and not self._was_lost:
            self.failures[len(self)] = result.failure
        self._was_lost = result.lost
        self._values.fromlist(
            [
                result.stamp_s,
                result.lost,
                result.inlier_count,
                cpu_s * 1e3,
                *result.world_from_camera.flat,
            ]
        )

    def column(self, name: str) -> Array:
        return self._table()[:, _COLUMNS.index(name)]

    def trajectory(self) -> Trajectory:
        return Trajectory(
            self.column("stamp_s"), self._table()[:, len(_COLUMNS) :].reshape(-1, 4, 4)
        )

    def lost_stretches(self) -> list[tuple[int, int]]:
        """The first and the last frame of each."""
        edges = np.flatnonzero(np.diff(self.column("lost"), prepend=0, append=0))
        return [(first, end - 1) for first, end in edges.reshape(-1, 2).tolist()]

    def summary(self) -> dict[str, float]:
        cpu_ms = self.column("cpu_ms")
        return {
            "frames": len(self),
            "lost_frames": int(self.column("lost").sum()),
            "cpu_ms_per_frame": float(cpu_ms.mean()),
            "cpu_ms_99th_percentile": float(np.percentile(cpu_ms, 99)),
        }

    def _table(self) -> Array:
        return np.array(self._values).reshape(len(self), -1)
