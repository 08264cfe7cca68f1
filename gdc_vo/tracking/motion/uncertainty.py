"""What a pose and a step may be off by, and when the pose can no longer be trusted."""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.mapping.timing import SensorTiming
from gdc_vo.tracking.motion.roughness import Roughness
from gdc_vo.tracking.track import TrackUpdate

# Along a direction that nothing shows, the camera could be moving at about this, in m/s or rad/s.
_UNSEEN_SPEED = 1.0
# The prediction's own velocity is off by about this along it, in the same units.
_COASTING_ERROR = 0.15
# With no depth, distances are off by this share at first, and by so much more with each metre.
_SCALE_ERROR, _SCALE_ERROR_PER_M = 0.03, 0.1
# Before any depth has been seen, the scale is a guess.
_UNKNOWN_SCALE_ERROR, _GUESSED_SCALE_ERROR = 2.0, 0.5
# In m or rad. Poses on either side of so much unseen drift are no longer tied to each other.
_MAX_DRIFT = 0.05
# What went unseen stops counting once all has been seen for about this long.
_MEMORY_S = 1.0
_MIN_INTERVAL_S = 0.01


class Covariances(NamedTuple):
    """Covariances of a small motion in the camera's frame."""

    of_pose: Array
    of_motion: Array
    failure: str
    """Why the pose is not tied to the earlier ones, or ""."""


class Uncertainty:
    """Adds to the adjustment's covariance what it cannot know of, and keeps count over time."""

    def __init__(self, timing: SensorTiming) -> None:
        self._timing = timing
        self._scale_error, self._roughness = _UNKNOWN_SCALE_ERROR, Roughness()
        self._drift, self._drift_since_loss = np.zeros((6, 6)), 0.0

    def start(self, has_depth: bool) -> None:
        """For the first view of a new map."""
        self._roughness.interrupt()
        self._scale_error = _SCALE_ERROR if has_depth else _UNKNOWN_SCALE_ERROR
        self._drift, self._drift_since_loss = np.zeros((6, 6)), 0.0

    @property
    def scale_is_a_guess(self) -> bool:
        return self._scale_error > _GUESSED_SCALE_ERROR

    def after(
        self, step: TrackUpdate, motion: Array, step_s: float, is_carried: bool
    ) -> Covariances:
        """The motion took `step_s`. `is_carried` says that another sensor predicted it."""
        candidate, choice = step.candidate, step.choice
        step_s = max(abs(step_s), _MIN_INTERVAL_S)
        interval_s = min(max(abs(candidate.placed.interval_s), _MIN_INTERVAL_S), 1.0)
        unseen = candidate.unseen_share * (_UNSEEN_SPEED * interval_s)
        if choice.correction is not None:
            self._roughness.interrupt()
        by_shape = candidate.placed.view.is_relief
        rough = self._roughness.of(rigid.to_vector(motion), step_s, self._timing.proven_s, by_shape)
        of_motion = candidate.covariance + unseen.dot(unseen.T) + rough

        # Each column is an error of this step that the next steps are likely to repeat.
        errors: list[tuple[Array, str]] = []
        if candidate.partly_blind:
            coasting = unseen * (_COASTING_ERROR / _UNSEEN_SPEED)
            errors.append((coasting * (0.1 if is_carried else 1), _BLIND))
        elif not is_carried and (filtered := candidate.placed.filtered):
            # Along a direction that is hardly shown, a wrong velocity keeps itself going.
            unconfirmed = candidate.unseen_share.dot(filtered.velocity)
            if np.abs(unconfirmed).max() > _COASTING_ERROR:
                errors.append((unconfirmed[:, None] * interval_s, _BLIND))
        if (scale_error := self._scale_step(step, motion)) is not None:
            errors.append((scale_error[:, None], _UNSCALED))
        if candidate.doubt is not None:
            errors.append((candidate.doubt[:, None] / 2, _AMBIGUOUS))
        if choice.doubt is not None:
            errors.append((choice.doubt[:, None] / choice.doubt_frames, _AMBIGUOUS))
        if choice.correction is not None:
            errors.append((choice.correction[:, None], _OVERRULED))

        failure = ""
        if not errors:
            fading = math.exp(-interval_s / _MEMORY_S)
            self._drift, self._drift_since_loss = (
                self._drift * fading,
                self._drift_since_loss * fading,
            )
        for error, cause in errors:
            covariance = error.dot(error.T)
            of_motion = of_motion + covariance
            self._drift = _fully_correlated_sum(self._drift, covariance)
            self._drift_since_loss += math.sqrt(covariance.diagonal().max())
            if self._drift_since_loss > _MAX_DRIFT:
                failure, self._drift_since_loss = cause, 0.0
        of_pose = candidate.covariance + unseen.dot(unseen.T) + rough / 2 + self._drift
        return Covariances(of_pose, of_motion, failure)

    def _scale_step(self, step: TrackUpdate, motion: Array) -> "Array | None":
        """How far off the step may be for want of a depth, or None if it had one."""
        if step.candidate.has_scale:
            self._scale_error = _SCALE_ERROR
            return None
        self._scale_error += _SCALE_ERROR_PER_M * rigid.distance_m(motion)
        share = min(self._scale_error, _UNKNOWN_SCALE_ERROR)
        return np.concatenate([share * motion[:3, 3], np.zeros(3)])


_BLIND = "the view has too little texture and shape to show the motion in every direction"
_UNSCALED = "there has been no depth for too long to know the distance travelled"
_AMBIGUOUS = "two parts of the view move differently, and either could be the world"
_OVERRULED = "the pose had followed something that moves, and was corrected"


def _fully_correlated_sum(first: Array, second: Array) -> Array:
    """Covers the sum of two errors even if they always point the same way."""
    sizes = math.sqrt(first.trace()) + 1e-12, math.sqrt(second.trace()) + 1e-12
    return np.asarray(sum(sizes) * (first / sizes[0] + second / sizes[1]))
