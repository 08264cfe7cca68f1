"""What a run published, judged against the truth."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gdc_vo.evaluation.drift import measure_drift
from gdc_vo.evaluation.metrics import compare
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from scoreboard.scene import ALIGNED, Scene

MOVING_THINGS, IMAGE_FAULT, CAMERA_BLIND = "moving things", "image", "blind"
IMU_WRONG, WHEELS_WRONG = "imu", "wheels"
SUBJECTS = {
    IMU_WRONG: "gyro|imu|gravity|accel",
    WHEELS_WRONG: "wheel|slip|guess",
    CAMERA_BLIND: "lost|gap|silent|no images",
    IMAGE_FAULT: "dots|pattern|frozen|light",
    MOVING_THINGS: "outvoted|moving",
}
"""What a warning is about, by its kind."""
_MOVES = re.compile("that moves|move differently|travels with|stays put")
_WINDOW, _WRONG_M, _WRONG_RAD = 30, 0.1, math.radians(5)
_WRONG_STEP_M, _OVERCONFIDENCE = 0.02, 10


@dataclass
class Output:
    """The messages of `/odom`, and each warning with the stamp at which it first came."""

    stamps_s: list[float] = field(default_factory=list)
    poses: list[Array] = field(default_factory=list)
    lost: list[bool] = field(default_factory=list)
    twists: list[Array] = field(default_factory=list)
    twist_covariances: list[Array] = field(default_factory=list)
    notices: dict[tuple[str, str], float] = field(default_factory=dict)
    cpu_ms: float = 0.0

    def add(self, stamp_s: float, pose: Array, lost: bool, twist: Array, covariance: Array) -> None:
        self.stamps_s.append(stamp_s)
        self.poses.append(pose)
        self.lost.append(lost)
        self.twists.append(twist)
        self.twist_covariances.append(covariance)


class Score(NamedTuple):
    """NaN stands for what the scene cannot show."""

    error_m: float
    lost: int
    subjects: frozenset[str]
    longest_gap_s: float
    cpu_ms: float
    end_m: float = math.nan
    turn_deg: float = math.nan
    """The worst error of the orientation."""
    tilt_deg: float = math.nan
    drift_percent: float = math.nan
    rpe_m: float = math.nan
    silently_wrong_share: float = math.nan
    error_per_deviation: float = math.nan
    overconfident_steps: float = math.nan
    slow_path_m: float = math.nan


def subject_of(kind: str, text: str) -> str:
    if kind.startswith("lost") and _MOVES.search(text):
        return MOVING_THINGS
    return next((name for name, words in SUBJECTS.items() if re.search(words, kind)), kind)


def score(output: Output, scene: Scene) -> Score:
    stamps_s, poses, lost = np.array(output.stamps_s), np.array(output.poses), np.array(output.lost)
    basics = Score(
        rigid.distance_m(rigid.invert(poses[0]) @ poses[-1]),
        int(lost.sum()),
        frozenset(subject_of(*notice) for notice in output.notices),
        float(np.diff(stamps_s).max()),
        output.cpu_ms,
    )
    if scene.truth is None:
        return basics
    truth = Trajectory(*scene.truth)
    true_poses = [truth.at(stamp_s) for stamp_s in stamps_s]
    known = np.array([pose is not None for pose in true_poses])
    true = np.array([pose for pose in true_poses if pose is not None])
    stamps_s, poses, lost = stamps_s[known], poses[known], lost[known]
    paths = Trajectory(stamps_s, poses), Trajectory(stamps_s, true)
    aligned = compare(*paths)
    moved = true[0] @ rigid.invert(poses[0]) @ poses
    errors_m, errors_rad = _sizes(np.linalg.inv(true) @ moved)
    uprightness = (moved[:, 2, :3] * true[:, 2, :3]).sum(axis=1)
    is_aligned = scene.measure == ALIGNED
    twists, covariances = np.array(output.twists), np.array(output.twist_covariances)
    ratio, overconfident = _honesty(stamps_s, true, twists[known], covariances[known])
    slow_steps_m = np.diff(poses[scene.slow_frames, :3, 3], axis=0)
    return basics._replace(
        error_m=aligned.ate_m if is_aligned else errors_m.max(),
        end_m=math.nan if is_aligned else errors_m[-1],
        turn_deg=math.degrees(errors_rad.max()),
        tilt_deg=math.nan if is_aligned else math.degrees(math.acos(min(uprightness.min(), 1))),
        drift_percent=(not is_aligned and measure_drift(*paths).translation_percent) or math.nan,
        rpe_m=aligned.rpe_m,
        silently_wrong_share=silently_wrong_share(poses, true, lost),
        error_per_deviation=ratio,
        overconfident_steps=overconfident,
        slow_path_m=np.linalg.norm(slow_steps_m, axis=1).sum() or math.nan,
    )


def silently_wrong_share(poses: Array, true: Array, lost: Array) -> float:
    """Of the windows, those whose motion is off with no frame lost in them or shortly before."""
    if len(poses) <= _WINDOW:
        return math.nan
    motion, true_motion = (
        np.linalg.inv(each[:-_WINDOW]) @ each[_WINDOW:] for each in (poses, true)
    )
    errors_m, errors_rad = _sizes(np.linalg.inv(true_motion) @ motion)
    losses, firsts = np.concatenate([[0], lost.cumsum()]), np.arange(len(motion))
    is_silent = losses[firsts + _WINDOW + 1] == losses[np.maximum(firsts - _WINDOW // 2, 0)]
    return float(np.mean(((errors_m > _WRONG_M) | (errors_rad > _WRONG_RAD)) & is_silent))


def _honesty(
    stamps_s: Array, true: Array, twists: Array, covariances: Array
) -> tuple[float, float]:
    """The RMS of the steps' errors over the deviation that their twist states along the error,
    and the count of steps that are centimetres off and state under a tenth of that."""
    steps_s, true_steps = np.diff(stamps_s), np.linalg.inv(true[:-1]) @ true[1:]
    # A twist is seen from halfway through its turn.
    halves = [rigid.interpolate(rigid.identity(), step, 0.5)[:3, :3] for step in true_steps]
    errors_m = twists[1:, :3] * steps_s[:, None] - np.einsum(
        "nij,ni->nj", halves, true_steps[:, :3, 3]
    )
    sizes_m = np.linalg.norm(errors_m, axis=1) + 1e-12
    along = errors_m / sizes_m[:, None]
    deviations_m = np.sqrt(np.einsum("ni,nij,nj->n", along, covariances[1:, :3, :3], along)) + 1e-12
    ratios = sizes_m / (deviations_m * steps_s)
    if np.isnan(ratios).all():
        return math.nan, math.nan
    overconfident = (sizes_m > _WRONG_STEP_M) & (ratios > _OVERCONFIDENCE)
    return math.sqrt(np.square(ratios).mean() / 3), float(overconfident.sum())


def _sizes(motions: Array) -> tuple[Array, Array]:
    cosines = (np.trace(motions, axis1=1, axis2=2) - 2) / 2
    return np.linalg.norm(motions[:, :3, 3], axis=1), np.arccos(np.clip(cosines, -1, 1))
