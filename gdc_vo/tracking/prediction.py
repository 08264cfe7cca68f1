"""Where the camera is expected next, from its own velocity or from other sensors."""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.cruise import Cruise
from gdc_vo.tracking.placement import Placement

# A brisk hand, in m/s² and rad/s². A robot accelerates less, so the prior is loose for it.
_ACCELERATIONS = np.array([8.0] * 3 + [20.0] * 3)
# Stamps jitter, and wheels slip, by about this share of a step.
_STEP_SHARE = 0.25
_MIN_SIGMA = 0.001
_MAX_INTERVAL_S = 1.0
_SURPRISE_SIGMAS = 4.0
# Of the deviations that allow for a jerk. A hand-held camera stays above it.
_STEADY_SHARE = 0.25
# The habit spans some 20 frames, is given half as much again, and never counts as perfect.
_AGILITY_RATE, _USUAL_MARGIN, _MIN_SHARE = 0.05, 1.5, 0.05
# In m or rad: about a pixel.
_VISIBLE_STEP = 0.002


class Hints(NamedTuple):
    """What other sensors say of the camera's motion since the last frame, in its own frame."""

    motion: "Array | None" = None
    rotation: "Array | None" = None
    spin_rad_per_s: "Array | None" = None

    @classmethod
    def checked(cls, motion: object, rotation: object, spin_rad_per_s: object) -> "Hints":
        return cls(
            _checked(motion, "guess", (4, 4)),
            _checked(rotation, "rotation_guess", (3, 3)),
            _checked(spin_rad_per_s, "spin_rad_per_s", (3,)),
        )

    def after(self, earlier: "Hints | None") -> "Hints":
        """Over both intervals."""
        if earlier is None:
            return self
        motion, rotation = (
            None if first is None or second is None else first @ second
            for first, second in ((earlier.motion, self.motion), (earlier.rotation, self.rotation))
        )
        return Hints(motion, rotation, self.spin_rad_per_s)


class Prediction(NamedTuple):
    """The prior of a pose."""

    previous: Placement
    world_from_camera: Array
    sigmas: Array
    """Of a small motion about it, in m and then rad, if the camera were to jerk."""
    usual_sigmas: Array
    """The same, for a camera that moves as it has lately."""
    hints: Hints

    def offset(self, placed: Placement) -> Array:
        """The small motion from a pose to the predicted one."""
        return rigid.to_vector(placed.camera_from_world @ self.world_from_camera)

    def surprise(self, placed: Placement) -> float:
        """Above 1, the camera has broken its habit."""
        return math.hypot(*(self.offset(placed) / self.usual_sigmas).tolist()) / _SURPRISE_SIGMAS

    @property
    def moves(self) -> bool:
        step = rigid.to_vector(self.previous.camera_from_world @ self.world_from_camera)
        return bool(np.abs(step).max() > _VISIBLE_STEP)


class Agility:
    """Learns how well predictions hold: a robot keeps its velocity far better than a hand does."""

    def __init__(self) -> None:
        self.shares = np.ones(6)
        """Of the deviations that allow for a jerk."""
        self._mean_squares = np.full(2, _USUAL_MARGIN**-2)
        self.cruise = Cruise()

    @property
    def is_steady(self) -> bool:
        """Whether the camera keeps its velocity as one on wheels does."""
        return bool(self.shares.max() < _STEADY_SHARE)

    def broken_habit(self, prediction: Prediction, found: Placement) -> Prediction | None:
        """Where a steady camera would be, if the pose that was found is a jerk away from there."""
        if prediction.hints.motion is not None or not self.cruise.is_kept:
            return prediction if self.is_steady and prediction.surprise(found) >= 1 else None
        last = prediction.previous
        motion = last.camera_from_world @ found.world_from_camera
        if not self.cruise.is_broken_by(motion[:3, 3], found.interval_s):
            return None
        motion = rigid.compose(motion[:3, :3], self.cruise.step_m(found.interval_s))
        return prediction._replace(world_from_camera=last.world_from_camera @ motion)

    def learn(self, prediction: Prediction, found: Placement) -> None:
        offset = prediction.offset(found)
        squares = np.minimum(np.square(offset / prediction.sigmas), 1).reshape(2, 3).max(axis=1)
        self._mean_squares += _AGILITY_RATE * (squares - self._mean_squares)
        shares = _USUAL_MARGIN * np.sqrt(self._mean_squares)
        self.shares = np.minimum(np.maximum(shares, _MIN_SHARE), 1).repeat(3)


def _checked(values: object, name: str, shape: tuple[int, ...]) -> "Array | None":
    if values is None:
        return None
    array = np.asarray(values, float)
    if array.shape != shape or not np.isfinite(array).all():
        raise InputError(
            f"{name} must be a finite array of the shape {shape}, not {array.tolist()}"
        )
    return array


def predict(previous: Placement, stamp_s: float, hints: Hints, agility: Agility) -> Prediction:
    interval_s = stamp_s - previous.view.stamp_s
    if hints.motion is None:
        step = previous.mean_velocity * interval_s
        if previous.view.is_relief and agility.cruise.is_kept:
            step[:3] = agility.cruise.step_m(min(interval_s, _MAX_INTERVAL_S))
        motion = rigid.from_vector(step)
    else:
        motion, step = hints.motion, rigid.to_vector(hints.motion)
    if hints.rotation is not None:
        motion = rigid.compose(hints.rotation, motion[:3, 3])
    sigmas = _ACCELERATIONS * min(abs(interval_s), _MAX_INTERVAL_S) ** 2 + _MIN_SIGMA
    sigmas[:3] += _STEP_SHARE * math.hypot(*step[:3].tolist())
    sigmas[3:] += _STEP_SHARE * math.hypot(*step[3:].tolist())
    return Prediction(
        previous, previous.world_from_camera @ motion, sigmas, sigmas * agility.shares, hints
    )
