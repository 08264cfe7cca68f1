"""Drift as a share of the distance, by the method of the KITTI odometry benchmark."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.trajectory import Trajectory

LENGTHS_M = (10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0)
"""A tenth of KITTI's, which are meant for cars."""


@dataclass(frozen=True)
class Drift:
    """Mean errors over all sub-paths. They are None if the run is too short to hold one."""

    translation_percent: float | None
    rotation_deg_per_m: float | None
    path_m: float
    lengths_m: tuple[float, ...]
    """The sub-path lengths that fit in the run; if none does, the shortest that was asked for."""

    def summary(self) -> dict[str, object]:
        return {
            "drift_percent": self.translation_percent,
            "drift_deg_per_m": self.rotation_deg_per_m,
            "drift_lengths_m": [] if self.translation_percent is None else list(self.lengths_m),
            "path_m": self.path_m,
        }

    def __str__(self) -> str:
        lengths = ", ".join(f"{length_m:g}" for length_m in self.lengths_m)
        if self.translation_percent is None:
            return (
                f"no drift figure: it needs {lengths} m of path, and there are {self.path_m:.2f} m"
            )
        return (
            f"drift {self.translation_percent:.2f} % and {self.rotation_deg_per_m:.3f} deg/m, "
            f"over sub-paths of {lengths} m in a path of {self.path_m:.1f} m"
        )


def measure_drift(
    estimate: Trajectory, truth: Trajectory, lengths_m: Sequence[float] = LENGTHS_M
) -> Drift:
    """Both trajectories must be of the same frame on the robot, but may have any origin.

    From every pose that has ground truth, a sub-path of each length runs to the first pose that
    is at least so far along the true path. Its error is that of the motion from its start to its
    end, divided by the distance travelled between them.
    """
    if not len(lengths_m) or not all(length_m > 0 for length_m in lengths_m):
        raise InputError(f"the sub-path lengths {list(lengths_m)} must be one or more, all above 0")
    known = {
        index: pose
        for index, stamp_s in enumerate(estimate.stamps_s)
        if (pose := truth.at(stamp_s)) is not None
    }
    true = np.reshape(list(known.values()), (-1, 4, 4))
    estimated = estimate.world_from_camera[list(known)]
    steps_m = np.linalg.norm(np.diff(true[:, :3, 3], axis=0), axis=1)
    travelled_m = np.concatenate([[0], steps_m.cumsum()])
    path_m = float(travelled_m[-1])
    fitting_m = tuple(sorted(float(length_m) for length_m in lengths_m if length_m <= path_m))
    if not fitting_m:
        return Drift(None, None, path_m, (min(lengths_m),))

    true_inverses, estimated_inverses = np.linalg.inv(true), np.linalg.inv(estimated)
    errors_per_m = []
    for length_m in fitting_m:
        ends = np.searchsorted(travelled_m, travelled_m + length_m)
        starts = np.flatnonzero(ends < len(true))
        ends = ends[starts]
        errors = estimated_inverses[ends] @ estimated[starts] @ true_inverses[starts] @ true[ends]
        cosines = np.clip((np.trace(errors, axis1=1, axis2=2) - 2) / 2, -1, 1)
        sizes = np.array([np.linalg.norm(errors[:, :3, 3], axis=1), np.arccos(cosines)])
        errors_per_m.append(sizes / (travelled_m[ends] - travelled_m[starts]))
    share, rad_per_m = np.hstack(errors_per_m).mean(axis=1)
    return Drift(100 * float(share), float(np.degrees(rad_per_m)), path_m, fitting_m)
