"""A view's pose after it was refined against the map, with the evidence for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.mapping.adjustment import Adjustment
from gdc_vo.tracking.mapping.landmark_matches import LandmarkMatches
from gdc_vo.tracking.mapping.surfels import SurfelMatches
from gdc_vo.tracking.motion.posed_view import PosedView


@dataclass(frozen=True, eq=False)
class MapFit:
    """The refined placement, and what was measured to get it."""

    placed: PosedView
    adjustment: Adjustment
    landmarks: LandmarkMatches
    surfels: SurfelMatches
    inliers: Array
    """Of the sightings."""
    fitting: Array
    """Of the surfels."""
    shape_alone: bool
    """Whether too few landmarks were found, so that the surfaces were measured densely."""
    shape_rested: bool
    """Whether so many were found that the surfaces, which fitted a frame ago, were skipped."""

    @cached_property
    def inlier_count(self) -> int:
        return int(np.count_nonzero(self.inliers))

    @cached_property
    def fitting_count(self) -> int:
        return int(np.count_nonzero(self.fitting))

    @cached_property
    def measured_count(self) -> int:
        """Of the surfels in view, those where the view has a depth."""
        return int(np.count_nonzero(self.surfels.measured))

    @cached_property
    def depth_count(self) -> int:
        """The landmarks that were confirmed by a depth too."""
        return int(np.count_nonzero(self.inliers & self.landmarks.has_depth))

    def pixels_against(self, step: Array) -> Array:
        """The surfels that fit this pose, and would not fit it after the small motion."""
        residuals = self.surfel_residuals
        after = residuals - step.dot(self.surfels.linearised.by_motion)
        return np.asarray(self.surfels.pixels[np.abs(after) > np.maximum(1, 2 * np.abs(residuals))])

    @property
    def landmark_residuals(self) -> Array:
        return self.adjustment.residuals[: len(self.landmarks.linearised.residuals)]

    @property
    def surfel_residuals(self) -> Array:
        return self.adjustment.residuals[len(self.landmarks.linearised.residuals) :]
