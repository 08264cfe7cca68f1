"""Where one matcher puts a view, and how far that can be believed."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.ransac import PoseEstimate
from gdc_vo.tracking.mapping.local_map import Fit
from gdc_vo.tracking.matching.matches import Matches

FLOW = "optical flow"
_FEW_LANDMARKS = 33
# At a wrong pose, about one landmark in twenty is confirmed by chance.
_CONVINCING_SHARE, _PLAUSIBLE_SHARE = 0.3, 0.15
_MANY_MATCHES = 15
_DECISIVE_MATCHES = 20
_PRECISE_RAD = 0.008


class Location(NamedTuple):
    matcher: str
    matches: Matches
    estimate: PoseEstimate
    world_from_camera: Array
    fit: Fit | None

    @property
    def covariance(self) -> Array:
        return self.fit.adjustment.covariance if self.fit else self.estimate.covariance

    @property
    def confirmed_share(self) -> float:
        """Of the landmarks that should be in view. A texture can repeat, so the shape must fit."""
        if self.fit is None:
            return 0.0
        contacts = self.fit.contacts
        if 2 * np.count_nonzero(contacts.touching) < np.count_nonzero(contacts.measured):
            return 0.0
        return self.fit.inlier_count / max(_FEW_LANDMARKS, len(self.fit.sightings.tried))

    @property
    def precise_matches(self) -> int:
        """Inliers that also fit to a few pixels.

        Optical flow that finds nothing stays near its prediction, within RANSAC's tolerance.
        """
        moved_m = rigid.apply(
            self.estimate.transform, self.matches.points1_m[self.estimate.inliers]
        )
        seen_m = self.matches.points2_m[self.estimate.inliers]
        misses_m = moved_m[:, :2] - seen_m[:, :2] * (moved_m[:, 2:] / seen_m[:, 2:])
        return int(np.count_nonzero(np.hypot(*misses_m.T) < _PRECISE_RAD * moved_m[:, 2]))

    @property
    def evidence(self) -> int:
        """For choosing among locations. A landmark is independent of RANSAC, and counts double."""
        return self.precise_matches + 2 * (self.fit.inlier_count if self.fit else 0)

    @property
    def convincing(self) -> bool:
        """Whether no other matcher need be tried. Blur hides landmarks even at the true pose."""
        share = self.confirmed_share
        return (
            share >= _CONVINCING_SHARE
            or (share >= _PLAUSIBLE_SHARE and self.precise_matches >= _DECISIVE_MATCHES)
            or self._matches_suffice(0.6)
        )

    @property
    def plausible(self) -> bool:
        """Whether it is better than being lost."""
        return self.confirmed_share >= _PLAUSIBLE_SHARE or self._matches_suffice(
            0.4 * (self.matcher == FLOW)
        )

    def _matches_suffice(self, share: float) -> bool:
        return self.precise_matches >= max(_MANY_MATCHES, share * len(self.estimate.inliers))
