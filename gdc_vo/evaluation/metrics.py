"""Absolute trajectory error and relative pose error."""

from dataclasses import dataclass

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Errors:
    """For the frames that have ground truth."""

    stamps_s: Array
    true_positions_m: Array
    aligned_positions_m: Array
    step_errors: Array
    """(N - 1, 6): the error of each motion between consecutive frames, in m and rad."""
    truth_from_estimate: Array
    """The alignment."""

    @property
    def position_errors_m(self) -> Array:
        errors_m: Array = np.linalg.norm(self.aligned_positions_m - self.true_positions_m, axis=1)
        return errors_m

    @property
    def ate_m(self) -> float:
        return _rms_length(self.aligned_positions_m - self.true_positions_m)

    @property
    def rpe_m(self) -> float:
        return _rms_length(self.step_errors[:, :3])

    @property
    def rpe_deg(self) -> float:
        return float(np.degrees(_rms_length(self.step_errors[:, 3:])))

    def summary(self) -> dict[str, float]:
        return {
            "ate_m": self.ate_m,
            "rpe_m": self.rpe_m,
            "rpe_deg": self.rpe_deg,
            "scored_frames": len(self.stamps_s),
        }

    def __str__(self) -> str:
        return (
            f"ATE {self.ate_m * 100:.2f} cm, RPE {self.rpe_m * 100:.2f} cm and "
            f"{self.rpe_deg:.3f} deg a frame, over {len(self.stamps_s)} frames"
        )


def compare(estimate: Trajectory, truth: Trajectory) -> Errors:
    """Interpolates the truth at each stamp, and aligns the estimate rigidly, with no scale."""
    true_poses = [truth.at(stamp_s) for stamp_s in estimate.stamps_s]
    known = np.array([pose is not None for pose in true_poses], bool)
    if known.sum() < 2:
        raise InputError(
            f"the estimate ({_span(estimate)}) and the ground truth ({_span(truth)}) "
            "share fewer than two stamps"
        )
    true = np.array([pose for pose in true_poses if pose is not None])
    estimated = estimate.world_from_camera[known]
    truth_from_estimate = rigid.fit(estimated[:, :3, 3], true[:, :3, 3])
    true_steps, steps = (np.linalg.inv(poses[:-1]) @ poses[1:] for poses in (true, estimated))
    return Errors(
        estimate.stamps_s[known],
        true[:, :3, 3],
        rigid.apply(truth_from_estimate, estimated[:, :3, 3]),
        np.array([rigid.to_vector(error) for error in np.linalg.inv(true_steps) @ steps]),
        truth_from_estimate,
    )


def _rms_length(vectors: Array) -> float:
    return float(np.sqrt(np.square(vectors).sum(axis=1).mean()))


def _span(trajectory: Trajectory) -> str:
    stamps_s = trajectory.stamps_s
    return f"{stamps_s[0]:.2f} to {stamps_s[-1]:.2f} s" if len(stamps_s) else "empty"


def widest_view(
    estimate: Trajectory, errors: Errors | None
) -> tuple[dict[str, Array], tuple[str, str]]:
    """The paths on the two axes that they spread most along, and those axes' labels."""
    paths = {"estimate": estimate.world_from_camera[:, :3, 3]}
    if errors:
        paths = {"estimate": errors.aligned_positions_m, "ground truth": errors.true_positions_m}
    first, second = sorted(np.argsort(np.ptp(paths["estimate"], axis=0))[1:].tolist())
    labels = f"{'xyz'[first]} (m)", f"{'xyz'[second]} (m)"
    return {name: path[:, [first, second]] for name, path in paths.items()}, labels
