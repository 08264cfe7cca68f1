"""Explains why the depth's outlines miss the image's edges, by as few causes as will do.

Each cause moves the outlines in its own way: a delay with the camera's speed, a shift all alike,
a baseline with their nearness, and another field of view with their distance from the centre.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.calibration.outlines import REACH_BINS, Outlines


class Errors(NamedTuple):
    """Where the depth shows things, less where the image does. Shifts are in image widths."""

    delay_s: float = 0.0
    """When the depth was taken, less when its stamp says."""
    shift_x: float = 0.0
    shift_y: float = 0.0
    baseline_x_m: float = 0.0
    baseline_y_m: float = 0.0
    spread: float = 0.0
    """As a share of the distance from the centre."""
    swell: float = 0.0
    """Sensors make near things look larger, or lose their dark rims. That is no fault."""


# The indices of the errors that one cause makes.
Cause = tuple[int, ...]
DELAY, SHIFT, BASELINE, SPREAD, SWELL = (0,), (1, 2), (3, 4), (5,), (6,)
REGISTRATION = SHIFT, BASELINE, SPREAD
_LIMITS = Errors(0.25, 0.1, 0.1, 0.12, 0.12, 0.7, 0.04)
_COARSE = np.linspace(-1, 1, 51, dtype=np.float32)
_FINE = np.linspace(-0.04, 0.04, 9, dtype=np.float32)
# So much swell is allowed for even where it is not among the causes.
_USUAL_SWELL = np.linspace(-0.15, 0.15, 7, dtype=np.float32)
_COARSE_STRIDE = 3
# In mean edge strength. Outlines that lie on their edges have 0.15 to 0.4, and chance gives 0.
_MIN_STRENGTH, _MIN_GAIN = 0.08, 0.012
_MIN_STANDARD_ERRORS, _CLEAR_SHARE = 3.0, 0.25


class Explanation(NamedTuple):
    """Some causes, their sizes, and how well each view's outlines then lie on edges."""

    causes: tuple[Cause, ...]
    errors: Errors
    strengths: Array

    @property
    def strength(self) -> float:
        return float(self.strengths.mean())

    @property
    def fits(self) -> bool:
        return self.strength > _MIN_STRENGTH

    def exceeds(self, other: "Explanation") -> bool:
        return self.strength - other.strength > max(_MIN_GAIN, _CLEAR_SHARE * self.strength)

    def beats(self, other: "Explanation") -> bool:
        """Clearly, and in the older and the newer views alike, since one odd thing can mislead."""
        gains = self.strengths - other.strengths
        half = len(gains) // 2
        is_steady = gains.mean() * np.sqrt(len(gains)) > _MIN_STANDARD_ERRORS * gains.std()
        lasts = min(gains[:half].mean(), gains[half:].mean()) > _MIN_GAIN
        return bool(is_steady and lasts and self.exceeds(other))


class Misalignment:
    """The outlines of several views, and the search for what explains them."""

    def __init__(self, views: Sequence[Outlines]) -> None:
        # An offset out of reach counts as chance.
        strengths = np.pad(np.vstack([view.strengths for view in views]), ((0, 0), (1, 1)))
        self._strengths = strengths.ravel()
        self._starts = np.arange(len(strengths)) * strengths.shape[1]
        self._slopes = np.vstack([view.slopes for view in views]).T.astype(np.float32, order="C")
        self._counts = np.array([len(view.slopes) for view in views])

    def explain(self, causes: Sequence[Cause], delay_s: float = 0.0) -> Explanation:
        """Adds the cause that helps most, as long as one does. It starts from any delay given."""
        best = self.given(Errors(delay_s), (DELAY,)) if delay_s else self._polished(Errors(), ())
        while others := [self._with(best, cause) for cause in causes if cause not in best.causes]:
            wider = max(others, key=lambda other: other.strength)
            wider = self._polished(wider.errors, wider.causes)
            if wider.strength < best.strength + _MIN_GAIN:
                break
            best = wider
        return best

    def given(self, errors: Errors, causes: tuple[Cause, ...] = ()) -> Explanation:
        strengths = self._strengths_at(self._offsets_bins(errors), self._starts)
        sums = np.add.reduceat(strengths, np.cumsum(self._counts) - self._counts)
        return Explanation(causes, errors, sums / self._counts)

    def moved_bins(self, errors: Errors, causes: Sequence[Cause]) -> float:
        """How far these causes move the outlines across themselves, as a root mean square."""
        wanted = sum(causes, ())
        offsets = self._offsets_bins(Errors(*(e * (i in wanted) for i, e in enumerate(errors))))
        return float(np.sqrt(np.square(offsets).mean()))

    def _with(self, known: Explanation, cause: Cause) -> Explanation:
        errors = known.errors if SWELL in known.causes else known.errors._replace(swell=0)
        for index in cause:
            errors = self._searched(errors, index, _COARSE, _COARSE_STRIDE)
        return self.given(errors, (*known.causes, cause))

    def _polished(self, errors: Errors, causes: tuple[Cause, ...]) -> Explanation:
        """The earlier causes made up for the new one, so with several it takes some rounds."""
        for _ in range(max(1, 2 * len(causes) - 1)):
            for index in sum(causes, ()):
                errors = self._searched(errors, index, _FINE, 1)
            if SWELL not in causes:
                errors = self._searched(errors._replace(swell=0), SWELL[0], _USUAL_SWELL, 1)
        return self.given(errors, causes)

    def _searched(self, errors: Errors, index: int, shares: Array, stride: int) -> Errors:
        """With the best of some changes to one error, which are given as shares of its limit."""
        changes = shares * _LIMITS[index]
        offsets = changes[:, None] * self._slopes[index, ::stride]
        offsets += self._offsets_bins(errors)[::stride]
        totals = self._strengths_at(offsets, self._starts[::stride]).sum(axis=1)
        # Among equals, the smallest change wins.
        values = list(errors)
        values[index] += float(changes[np.argmax(totals - 1e-3 * np.abs(shares))])
        return Errors(*values)

    def _offsets_bins(self, errors: Errors) -> Array:
        return np.asarray(np.einsum("e,en->n", np.array(errors, np.float32), self._slopes))

    def _strengths_at(self, offsets_bins: Array, starts: Array) -> Array:
        bins = np.clip(REACH_BINS + 1.5 - offsets_bins, 0, 2 * REACH_BINS + 2)
        return np.asarray(self._strengths.take(bins.astype(np.intp) + starts))
