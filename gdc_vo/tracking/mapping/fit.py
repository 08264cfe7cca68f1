"""A view's pose after it was refined against the map, with the evidence for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.mapping.adjustment import Adjustment
from gdc_vo.tracking.mapping.sightings import Sightings
from gdc_vo.tracking.mapping.surfels import Contacts
from gdc_vo.tracking.placement import Placement


@dataclass(frozen=True, eq=False)
class Fit:
    """The refined placement, and what was measured to get it."""

    placed: Placement
    adjustment: Adjustment
    sightings: Sightings
    contacts: Contacts
    inliers: Array
    """Of the sightings."""
    fitting: Array
    """Of the contacts."""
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
        return int(np.count_nonzero(self.contacts.measured))

    @cached_property
    def depth_count(self) -> int:
        """The landmarks that were confirmed by a depth too."""
        return int(np.count_nonzero(self.inliers & self.sightings.has_depth))

    def pixels_against(self, step: Array) -> Array:
        """The contacts that fit this pose, and would not fit it after the small motion."""
        residuals = self.contact_residuals
        after = residuals - step.dot(self.contacts.rows.by_motion)
        return np.asarray(
            self.contacts.pixels[np.abs(after) > np.maximum(1, 2 * np.abs(residuals))]
        )

    @property
    def sighting_residuals(self) -> Array:
        return self.adjustment.residuals[: len(self.sightings.rows.residuals)]

    @property
    def contact_residuals(self) -> Array:
        return self.adjustment.residuals[len(self.sightings.rows.residuals) :]
