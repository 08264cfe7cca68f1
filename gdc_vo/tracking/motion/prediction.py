"""Where the camera is expected next, and what other sensors say of that."""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.motion.posed_view import FilterState, PosedView

JERK_SIGMAS = 3.0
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
    """The prior of a pose. Deviations are of a small motion about it, in m and then rad."""

    previous: PosedView
    world_from_camera: Array
    sigmas: Array
    """What the hardest acceleration adds."""
    usual_sigmas: Array
    """What this camera's usual acceleration adds."""
    filtered: FilterState
    hints: Hints
    is_on_wheels: bool

    def offset(self, placed: PosedView) -> Array:
        """The small motion from a pose to the predicted one."""
        return rigid.to_vector(placed.camera_from_world @ self.world_from_camera)

    def jerks(self, offset: Array) -> Array:
        """The variance that each axis needs beyond the usual, to make the offset plausible."""
        usual = self.filtered.covariance.diagonal()[:6]
        return np.asarray(np.maximum(np.square(offset / JERK_SIGMAS) - usual, 0))

    def information(self, offset: Array) -> Array:
        """Of the prior, at that offset. Its tails are heavy, since any camera may be knocked."""
        covariance = self.filtered.covariance[:6, :6] + np.diag(self.jerks(offset))
        return np.asarray(cv2.invert(covariance)[1])

    def unseen_share(self, information: Array) -> Array:
        """6 x 6: near one along a direction that a view with this information does not show. The
        power takes out those that it shows weakly, where errors do not add up."""
        weights = self.sigmas**-2
        return np.linalg.matrix_power(cv2.invert(information + np.diag(weights))[1] * weights, 2)

    @property
    def moves(self) -> bool:
        step = rigid.to_vector(self.previous.camera_from_world @ self.world_from_camera)
        before = self.previous.filtered
        noise = np.sqrt(before.covariance.diagonal()[:6]) if before else 0
        return bool((np.abs(step) > _VISIBLE_STEP + JERK_SIGMAS * noise).any())


def _checked(values: object, name: str, shape: tuple[int, ...]) -> "Array | None":
    if values is None:
        return None
    array = np.asarray(values, float)
    if array.shape != shape or not np.isfinite(array).all():
        raise InputError(
            f"{name} must be a finite array of the shape {shape}, not {array.tolist()}"
        )
    return array
