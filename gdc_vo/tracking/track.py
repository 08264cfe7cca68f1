"""An unbroken run of frames with its map, and the search for a new view's place in it."""

import math
from collections.abc import Iterator

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.ransac import estimate_pose
from gdc_vo.tracking.location import FLOW, Location
from gdc_vo.tracking.mapping.local_map import LocalMap
from gdc_vo.tracking.matching.descriptors import HALF_ORB, HALF_SIFT, match_features
from gdc_vo.tracking.matching.flow import match_by_flow
from gdc_vo.tracking.matching.matches import Matches, interleaved
from gdc_vo.tracking.settings import Settings
from gdc_vo.tracking.stopwatch import Stopwatch
from gdc_vo.tracking.timing import SensorTiming
from gdc_vo.tracking.view import View

_KEYFRAMES_TRIED = 2
_MIN_FIT_INLIERS = 6
# Each descriptor alone may find too few true matches to tell them from chance.
_POOLED = "orb and sift"
# As _remoteness measures it: 10 cm, or 3°.
_SAME_PLACE = 0.1
# Descriptors may have followed something that moves, so a narrow lead is not enough.
_CLEAR_LEAD = 1.6


class Track:
    def __init__(
        self, first: View, settings: Settings, timing: SensorTiming, watch: Stopwatch
    ) -> None:
        self.last = first
        self._first: View | None = first
        self.failure = ""
        """Why the last search found nothing."""
        self._settings, self._watch, self._searches = settings, watch, 0
        uses_map = settings.local_map or settings.matcher == "auto"
        self.map = LocalMap(settings, timing) if uses_map else None
        if self.map:
            self.map.start_from(first)

    @property
    def feature_count(self) -> int:
        """Of the last view, for the matcher that is tried first."""
        if self._settings.matcher == "auto":
            return len(self.last.anchor_pixels)
        return len(self.last.features(self._settings.matcher).pixels)

    def locate(self, view: View, expected: Array, thorough: bool = True) -> Location | None:
        """Tries ever costlier matchers until one convinces. `expected` is a world_from_camera."""
        best: Location | None = None
        for matcher, reference, start in self._attempts(expected, thorough):
            location = self._attempt(matcher, reference, view, start)
            if location is None:
                continue
            location = self._refined(view, location)
            if location.convincing or self.map is None:
                return self._cross_checked(view, location)
            self.failure = f"the map does not confirm the pose that {matcher} gives"
            if location.plausible and (not best or location.evidence > best.evidence):
                best = location
        return best

    def extend(self, view: View, location: Location) -> bool:
        """Returns whether the view became a keyframe."""
        fit = location.fit
        world_from_camera = rigid.orthonormalised(location.world_from_camera)
        view.place(world_from_camera, self.last, fit.adjustment.velocity if fit else None)
        if self.map and self._first is self.last:
            # Only now is it known how fast the first view moved while it was exposed.
            self._first.velocity = view.mean_velocity
            self.map.start_from(self._first)
            fit = fit and self.map.refine(view, self.last)
        self.last, self._first = view, None
        return self.map is not None and self.map.absorb(view, fit)

    def _attempts(self, expected: Array, thorough: bool) -> Iterator[tuple[str, View, Array]]:
        """Each matcher with the view to match against, and the pose that it starts from."""
        automatic = self._settings.matcher == "auto"
        descriptor = "orb" if automatic else self._settings.matcher
        if automatic:
            yield FLOW, self.last, expected
            if not np.allclose(expected, self.last.world_from_camera, atol=0.02):
                yield FLOW, self.last, self.last.world_from_camera  # The camera may have stopped.
        yield descriptor, self.last, expected
        if automatic and thorough:
            yield HALF_SIFT, self.last, expected
            yield _POOLED, self.last, expected
        others = [view for view in self.map.keyframes if view is not self.last] if self.map else []
        others.sort(key=lambda view: _remoteness(rigid.invert(expected) @ view.world_from_camera))
        # Each search that gets this far takes the next few, so that a loss costs bounded time.
        count = min(len(others), _KEYFRAMES_TRIED if thorough else 1)
        first, self._searches = self._searches, self._searches + count
        for index in range(first, first + count):
            yield (
                HALF_SIFT if automatic and thorough else descriptor,
                others[index % len(others)],
                expected,
            )

    def _attempt(
        self, matcher: str, reference: View, view: View, expected: Array
    ) -> Location | None:
        prior = rigid.invert(expected) @ reference.world_from_camera if matcher == FLOW else None
        if prior is None:
            matches: Matches | None = _match_by_descriptors(matcher, reference, view)
        else:
            matches = match_by_flow(reference, view, prior)
        self._watch.lap(FLOW if matcher == FLOW else "descriptors")
        if matches is None:
            return None
        estimate = estimate_pose(
            matches.points1_m,
            matches.points2_m,
            self._settings,
            depth_gradients2=matches.gradients2_m_per_px,
            camera2=view.camera,
            prior=prior,
        )
        self._watch.lap("ransac")
        if not estimate.success:
            self.failure = estimate.failure
            return None
        world_from_camera = reference.world_from_camera @ rigid.invert(estimate.transform)
        return Location(matcher, matches, estimate, world_from_camera, None)

    def _refined(self, view: View, location: Location) -> Location:
        view.place(location.world_from_camera, self.last)
        fit = self.map.refine(view, self.last) if self.map else None
        self._watch.lap("refinement")
        if fit is None or fit.inlier_count < _MIN_FIT_INLIERS:
            return location
        self._searches = 0
        return location._replace(world_from_camera=fit.world_from_camera, fit=fit)

    def _cross_checked(self, view: View, location: Location) -> Location:
        """A keyframe fixes its error in the map, and flow can slip on a pattern that repeats.

        So descriptors, which need no prediction, place it too. The map decides between the two.
        """
        mapping = self._settings.local_map and location.matcher == FLOW
        if not (mapping and self.map and self.map.needs_keyframe(location.fit)):
            return location
        rival = self._attempt(HALF_ORB, self.map.keyframes[-1], view, location.world_from_camera)
        if rival is None:
            return location
        gap = rigid.invert(location.world_from_camera) @ rival.world_from_camera
        if _remoteness(gap) < _SAME_PLACE:
            return location
        rival = self._refined(view, rival)
        wins = rival.confirmed_share > _CLEAR_LEAD * location.confirmed_share
        return rival if wins and rival.convincing else location


def _match_by_descriptors(matcher: str, reference: View, view: View) -> Matches:
    kinds = ("orb", HALF_SIFT) if matcher == _POOLED else (matcher,)
    return interleaved(
        *(match_features(reference.features(kind), view.features(kind)) for kind in kinds)
    )


def _remoteness(motion: Array) -> float:
    """A metre changes the view about as much as 30°."""
    return rigid.distance_m(motion) + rigid.rotation_angle_rad(motion) / math.radians(30)
