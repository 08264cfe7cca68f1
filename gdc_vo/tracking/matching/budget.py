"""Bounds what a search may cost, by counts and not by the clock, so that runs repeat."""

from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.matching.descriptors import HALF_SIFT

# Costs are in ordinary frames, as measured on recordings of 640 x 480.
FLOW_COST, MATCHING_COST, SHAPE_COST = 0.4, 0.7, 1.5
_DETECTION_COSTS = {"orb": 1.2, HALF_SIFT: 2.6, "sift": 4.0}
_INCOME, _MAX_SAVINGS = 1.0, 5.0
_FRAME_S = 1 / 30
_MAX_FRAMES_OF_INCOME = 30


class Budget:
    """Earns a little with each frame. Frames that come less often bring more."""

    def __init__(self) -> None:
        self._credit, self._saving = _MAX_SAVINGS, False

    def earn(self, interval_s: float) -> None:
        frames = min(max(1.0, abs(interval_s) / _FRAME_S), _MAX_FRAMES_OF_INCOME)
        # Far apart, frames need descriptors as a rule, and there is time for them.
        self._credit = min(self._credit + _INCOME * frames * frames, _MAX_SAVINGS * frames)
        self._saving = False

    def spend(self, cost: float) -> bool:
        """After a refusal nothing else is granted in this frame, so that credit builds up."""
        self._saving = self._saving or cost > self._credit
        if not self._saving:
            self._credit -= cost
        return not self._saving

    def spare(self, cost: float) -> bool:
        """For a long shot, which must leave enough to match descriptors in the next frame."""
        return self._credit >= _MAX_SAVINGS and self.spend(cost)

    def afford_match(self, kinds: tuple[str, ...], reference: View, view: View) -> bool:
        """The reference keeps its features, so they may be paid for in an earlier frame."""
        for kind in kinds:
            if not reference.has_features(kind) and self.spend(_DETECTION_COSTS[kind]):
                reference.features(kind)
        wanted = [_DETECTION_COSTS[kind] for kind in kinds if not view.has_features(kind)]
        return self.spend(min(sum(wanted) + MATCHING_COST, _MAX_SAVINGS))
