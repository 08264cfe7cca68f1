"""Where one matcher puts a view, and how far that can be believed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.mapping.fit import MapFit
from gdc_vo.tracking.matching.matches import Matches
from gdc_vo.tracking.motion.posed_view import PosedView

FLOW, PREDICTION = "optical flow", "prediction"
_FEW_LANDMARKS = 33
# At a wrong pose, about one landmark in twenty is confirmed by chance.
_CONVINCING_SHARE, _PLAUSIBLE_SHARE = 0.3, 0.15
_MANY_MATCHES = 15
_DECISIVE_MATCHES = 20
PRECISE_RAD = 0.008
_MIN_SURFELS, _SURFELS_FOR_SCALE = 20, 60
# A floor or a desk fits at many wrong poses, so most of the rest must fit too.
_FITTING_SHARE, _CONVINCING_FITTING_SHARE = 0.7, 0.85
# A shape that fits perfectly is worth so many matches.
_SHAPE_EVIDENCE = 60
_SOME = 4


@dataclass(frozen=True, eq=False)
class Candidate:
    """A candidate pose with its evidence."""

    matcher: str
    matches: Matches
    inliers: Array
    precise_matches: int
    """Inliers that also fit to a few pixels. Optical flow that finds nothing stays near its
    prediction, within RANSAC's tolerance."""
    placed: PosedView
    covariance: Array
    fit: MapFit | None = None
    doubt: "Array | None" = None
    """The small motion to another pose that fitted as well."""
    by_ransac: bool = False

    @cached_property
    def confirmed_share(self) -> float:
        """Of the landmarks that should be in view. A texture can repeat, so the shape must fit."""
        fit = self.fit
        if fit is None or 2 * np.count_nonzero(fit.surfels.touching) < fit.measured_count:
            return 0.0
        return fit.inlier_count / max(_FEW_LANDMARKS, len(fit.landmarks.tried))

    @property
    def evidence(self) -> float:
        """For choosing among locations. A landmark is independent of RANSAC, and counts double."""
        if self.fit is None:
            return self.precise_matches
        by_shape = _SHAPE_EVIDENCE * self._fitting_share**4
        return self.precise_matches + 2 * self.fit.inlier_count + by_shape

    @property
    def _fitting_share(self) -> float:
        fit = self.fit
        return fit.fitting_count / max(_MIN_SURFELS, fit.measured_count) if fit else 0.0

    @property
    def convincing(self) -> bool:
        """Whether no other matcher need be tried. Blur hides landmarks even at the true pose."""
        share = self.confirmed_share
        if self.placed.view.is_relief:
            return self._fitting_share >= _CONVINCING_FITTING_SHARE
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

    @property
    def shape_fits(self) -> bool:
        return self._fitting_share >= _FITTING_SHARE

    def refutes_by_shape(self, other: "Candidate") -> bool:
        """Many matches on one far thing agree with poses that are a decimetre apart."""
        is_checked = not (other.fit and other.fit.shape_rested)
        own = self._fitting_share
        return is_checked and own >= _CONVINCING_FITTING_SHARE and own > 2 * other._fitting_share

    @property
    def unseen_share(self) -> Array:
        return self.fit.adjustment.unseen_share if self.fit else np.zeros((6, 6))

    @property
    def partly_blind(self) -> bool:
        return bool(self.fit and self.fit.adjustment.partly_blind)

    @property
    def has_scale(self) -> bool:
        """Whether a depth measured the distance. A patch of one plane does not."""
        fit = self.fit
        if fit is None:
            return True
        by_shape = fit.fitting_count >= (_MIN_SURFELS if fit.shape_alone else _SURFELS_FOR_SCALE)
        return by_shape or fit.depth_count >= _SOME

    @cached_property
    def rests_on(self) -> tuple[str, ...]:
        if (fit := self.fit) is None:
            return ("texture", "depth")
        matched = fit.inlier_count >= _SOME or self.precise_matches >= _SOME
        if self.placed.view.is_relief:
            return ("shape", "prior") if self.partly_blind else ("shape",)
        used = {
            "texture": matched,
            "depth": fit.depth_count >= _SOME,
            "shape": fit.shape_rested or fit.fitting_count >= _MIN_SURFELS,
            "directions": fit.inlier_count - fit.depth_count >= max(_SOME, fit.depth_count / 2),
            "prior": self.partly_blind,
        }
        return tuple(name for name, is_used in used.items() if is_used)

    def _matches_suffice(self, share: float) -> bool:
        return self.precise_matches >= max(_MANY_MATCHES, share * len(self.inliers))
