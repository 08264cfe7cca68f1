"""The search for one view's place in a track, by ever costlier matchers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.ransac import PoseEstimate, estimate_pose
from gdc_vo.tracking import budget
from gdc_vo.tracking.location import FLOW, PRECISE_RAD, PREDICTION, Location
from gdc_vo.tracking.mapping.local_map import LocalMap
from gdc_vo.tracking.matching import flow
from gdc_vo.tracking.matching.descriptors import HALF_ORB, HALF_SIFT, match_features
from gdc_vo.tracking.matching.groups import MIN_GROUP, extent_m, lead_by_shape
from gdc_vo.tracking.matching.matches import NO_MATCHES, Matches, interleaved
from gdc_vo.tracking.matching.pixel_pose import fit_to_pixels
from gdc_vo.tracking.matching.witnesses import Witnesses
from gdc_vo.tracking.placement import Placement
from gdc_vo.tracking.prediction import Prediction
from gdc_vo.tracking.result import unknown_covariance
from gdc_vo.tracking.view import View
from gdc_vo.tracking.workshop import Workshop

_KEYFRAMES_TRIED = 2
_MIN_FIT_INLIERS = 6
# Each descriptor alone may find too few true matches to tell them from chance.
_POOLED = "orb and sift"
# As _remoteness measures it: 10 cm, or 3°.
_SAME_PLACE = 0.1
# Descriptors may have followed something that moves, so a narrow lead is not enough.
_CLEAR_LEAD = 1.6
# With a smaller share of the matches in 3D, those with only a pixel must help.
_MOSTLY_RANGED = 0.6
# Matches that span less than this share of all may lie on one near thing.
_COMPACT_SHARE = 0.4
# So many precise matches need no confirmation by the surfaces.
_SURE_MATCHES = 20
# A prediction that is usually within this needs a shorter reach of the optical flow.
_NEAR_PX = 12.0
# A pose so many deviations from the prediction needs so many landmarks with a depth.
_MAX_LEAP_SIGMAS, _DEPTHS_FOR_A_LEAP = 8.0, 12
# Someone who walks ahead covers less than the rest of this share of the surfaces.
_NEARLY_AS_MANY = 0.85
# Aligning shapes finds the nearest fit, which is the true one only near a good prediction.
_MAX_SHAPE_INTERVAL_S, _MAX_SHAPE_SIGMAS = 0.25, 8.0


class Search:
    """Lives for one view. `failure` says why it found nothing."""

    def __init__(
        self,
        workshop: Workshop,
        local_map: LocalMap | None,
        anchors: flow.Anchors,
        view: View,
        prediction: Prediction,
    ) -> None:
        self._shop, self._map, self._anchors = workshop, local_map, anchors
        self._view, self._prediction, self._last = view, prediction, prediction.previous
        self._automatic = workshop.settings.matcher == "auto"
        self.failure = "the view has neither texture nor a shape that fits the map"
        self.witness_flow: flow.Followed | None = None
        self.descriptor_attempts = 0

    def run(self, witnesses: Witnesses | None) -> Location | None:
        """For the view that follows the last."""
        location = self._best_of(self._next_attempts(witnesses))
        return location and self._steadier(location)

    def run_after_loss(self, attempts_made: int) -> Location | None:
        """Goes on where the last frame's search stopped, so that all get their turn."""
        return self._best_of(self._attempts_after_loss(attempts_made))

    def refined(self, location: Location, rough: bool = False) -> Location:
        sure = location.matcher == FLOW and location.precise_matches >= _SURE_MATCHES
        fit = (
            self._map.refine(location.placed, self._prediction, rough, sure) if self._map else None
        )
        self._shop.watch.lap("refinement")
        if fit is None:
            return location
        refined = replace(
            location, placed=fit.placed, covariance=fit.adjustment.covariance, fit=fit
        )
        return refined if fit.inlier_count >= _MIN_FIT_INLIERS or refined.shape_fits else location

    def _best_of(self, attempts: Iterator[Location | None]) -> Location | None:
        best: Location | None = None
        for location in attempts:
            if location is None or self._is_a_wild_leap(location):
                continue
            if best and best.refutes_by_shape(location):
                continue
            if location.convincing or self._map is None:
                return self._cross_checked(location)
            self.failure = f"the map does not confirm the pose that {location.matcher} gives"
            usable = location.plausible or self._shape_suffices(location)
            if usable and (not best or location.evidence > best.evidence):
                best = location
        return best

    def _next_attempts(self, witnesses: Witnesses | None) -> Iterator[Location | None]:
        expected, stopped = self._prediction.world_from_camera, self._last.world_from_camera
        spend = self._shop.budget.spend
        if self._automatic and self._view.has_texture:
            yield self._by_flow(expected, witnesses)
            if not np.allclose(expected, stopped, atol=0.02) and spend(budget.FLOW_COST):
                yield self._by_flow(stopped, witnesses)
        elif not self._automatic:
            yield self._by_descriptors(self._shop.settings.matcher, self._last)
        if self._map and abs(self._view.stamp_s - self._last.view.stamp_s) < _MAX_SHAPE_INTERVAL_S:
            yield self._by_prediction()
        attempts = self._descriptor_attempts(_KEYFRAMES_TRIED)
        # With one descriptor always, the first was made above.
        for matcher, reference in attempts if self._automatic else attempts[1:]:
            yield self._by_descriptors_if_affordable(matcher, reference)

    def _attempts_after_loss(self, attempts_made: int) -> Iterator[Location | None]:
        if self._automatic and self._view.has_texture:
            yield self._by_flow(self._prediction.world_from_camera, None)
        if self._map and not self._view.has_texture and self._shop.budget.spare(budget.SHAPE_COST):
            yield self._by_prediction()
        attempts = self._descriptor_attempts(len(self._map.keyframes) if self._map else 0)
        # The last view is the likeliest by far, so it has every other turn.
        turns = [each for other in attempts[1:] for each in (attempts[0], other)] or attempts
        for index in range(attempts_made, attempts_made + min(len(turns), 8)):
            yield self._by_descriptors_if_affordable(*turns[index % len(turns)])

    def _descriptor_attempts(self, keyframe_count: int) -> list[tuple[str, Placement]]:
        """Each matcher with the view to match against. Both need texture and depth."""
        if self._view.is_relief or not (self._view.has_texture and self._view.has_depth):
            return []
        camera_from_world = rigid.invert(self._prediction.world_from_camera)
        references = (
            [k for k in self._map.keyframes if k.view is not self._last.view] if self._map else []
        )
        references.sort(key=lambda k: _remoteness(camera_from_world @ k.world_from_camera))
        last = self._last.view
        if (last.has_texture and last.has_depth and not last.is_relief) or not self._automatic:
            references.insert(0, self._last)
        if not references:
            return []
        matchers = (
            ("orb", HALF_SIFT, _POOLED) if self._automatic else (self._shop.settings.matcher,)
        )
        for_others = HALF_SIFT if self._automatic else matchers[0]
        return [(matcher, references[0]) for matcher in matchers] + [
            (for_others, reference) for reference in references[1 : 1 + keyframe_count]
        ]

    def _by_flow(self, expected: Array, witnesses: Witnesses | None) -> Location | None:
        last, view = self._last, self._view
        if last.view.grey.shape != view.grey.shape or last.view.is_relief != view.is_relief:
            return None
        prior = rigid.invert(expected) @ last.world_from_camera
        chosen, predicted = flow.choose_anchors(self._anchors, view, prior)
        pixels = self._anchors.pixels[chosen]
        if witnesses:
            pixels = np.concatenate([pixels, witnesses.pixels])
            predicted = np.concatenate([predicted, witnesses.expected_pixels(last, expected)])
        if not len(pixels):
            return None
        usual_px = self._prediction.usual_sigmas[3] * view.camera.fx
        far = (
            expected is not self._prediction.world_from_camera
            or usual_px > _NEAR_PX
            or view.is_relief
        )
        followed = flow.follow(last.view, view, pixels, predicted, far)
        self.witness_flow = followed.part(slice(len(chosen), None))
        matches, in_3d = flow.ranked_matches(
            self._anchors, chosen, followed.part(slice(len(chosen)))
        )
        self._shop.watch.lap(FLOW)

        estimate = self._estimate(matches.part(in_3d), prior)
        if estimate.success and np.count_nonzero(in_3d) >= _MOSTLY_RANGED * len(in_3d):
            return self._located(FLOW, matches.part(in_3d), estimate, last)
        return self._by_pixels(matches, [estimate.transform] * estimate.success + [prior])

    def _by_pixels(self, matches: Matches, starts: list[Array]) -> Location | None:
        if len(matches.pixels1) < _MIN_FIT_INLIERS:
            return None
        fits = [fit_to_pixels(matches, start) for start in starts]
        precise = [matches.misses_rad(transform) < PRECISE_RAD for transform in fits]
        best = int(np.argmax([np.count_nonzero(each) for each in precise]))
        self._shop.watch.lap("ransac")
        if (count := int(np.count_nonzero(precise[best]))) < _MIN_FIT_INLIERS:
            return None
        placed = self._placed(self._last.world_from_camera @ rigid.invert(fits[best]))
        covariance = np.diag(np.square(self._prediction.sigmas))
        return self.refined(Location(FLOW, matches, precise[best], count, placed, covariance))

    def _by_prediction(self) -> Location | None:
        placed = self._placed(self._prediction.world_from_camera)
        start = Location(PREDICTION, NO_MATCHES, np.empty(0, bool), 0, placed, unknown_covariance())
        location = self.refined(start, rough=True)
        return location if location.fit else None

    def _by_descriptors_if_affordable(self, matcher: str, reference: Placement) -> Location | None:
        if not self._shop.budget.afford_match(_kinds(matcher), reference.view, self._view):
            return None
        self.descriptor_attempts += 1
        return self._by_descriptors(matcher, reference)

    def _by_descriptors(self, matcher: str, reference: Placement) -> Location | None:
        matches = self._match(matcher, reference.view)
        if not (estimate := self._estimate(matches)).success:
            return None
        group_m = matches.points2_m[estimate.inliers]
        if extent_m(group_m) < _COMPACT_SHARE * extent_m(matches.points2_m):
            others = matches.part(~estimate.inliers)
            rival = self._estimate(others)
            rival_m = others.points2_m[rival.inliers]
            if len(rival_m) >= MIN_GROUP and lead_by_shape(rival_m, group_m) > 0:
                matches, estimate = others, rival
        return self._located(matcher, matches, estimate, reference)

    def _match(self, matcher: str, reference: View) -> Matches:
        pairs = [(reference.features(kind), self._view.features(kind)) for kind in _kinds(matcher)]
        matches = interleaved(*(match_features(*pair) for pair in pairs))
        self._shop.watch.lap("descriptors")
        return matches

    def _estimate(self, matches: Matches, prior: "Array | None" = None) -> PoseEstimate:
        estimate = estimate_pose(
            matches.points1_m,
            matches.points2_m,
            self._shop.settings,
            depth_gradients2=matches.gradients2_m_per_px,
            camera2=self._view.camera,
            prior=prior,
        )
        self._shop.watch.lap("ransac")
        self.failure = estimate.failure or self.failure
        return estimate

    def _located(
        self, matcher: str, matches: Matches, estimate: PoseEstimate, reference: Placement
    ) -> Location:
        precise = np.count_nonzero(
            estimate.inliers & (matches.misses_rad(estimate.transform) < PRECISE_RAD)
        )
        placed = self._placed(reference.world_from_camera @ rigid.invert(estimate.transform))
        return self.refined(
            Location(matcher, matches, estimate.inliers, int(precise), placed, estimate.covariance),
        )

    def _placed(self, world_from_camera: Array) -> Placement:
        return self._last.followed_by(self._view, world_from_camera)

    def _is_a_wild_leap(self, location: Location) -> bool:
        """Far from the prediction, directions and a few points can fit by chance."""
        leap_m = math.hypot(*self._prediction.offset(location.placed)[:3].tolist())
        if self._map is None or leap_m < _MAX_LEAP_SIGMAS * self._prediction.sigmas[0]:
            return False
        return location.fit is None or location.fit.depth_count < _DEPTHS_FOR_A_LEAP

    def _steadier(self, location: Location) -> Location:
        """In a bare corridor, someone who walks ahead is all that faces the camera, and takes the
        pose along. If the rest fits as well without the jerk, the camera kept its velocity."""
        if not (self._map and (fit := location.fit) and fit.shape_alone and fit.fitting_count):
            return location
        if (usual := self._shop.agility.broken_habit(self._prediction, location.placed)) is None:
            return location
        steady = self._map.refine_narrowly(self._placed(usual.world_from_camera), usual)
        if steady is None or steady.fitting_count < _NEARLY_AS_MANY * fit.fitting_count:
            return location
        covariance = steady.adjustment.covariance
        moved_pixels = fit.pixels_against(usual.offset(location.placed))
        return Location(
            PREDICTION,
            NO_MATCHES,
            np.empty(0, bool),
            0,
            steady.placed,
            covariance,
            steady,
            moved_pixels,
        )

    def _shape_suffices(self, location: Location) -> bool:
        offset = location.placed.camera_from_world @ self._prediction.world_from_camera
        near = np.abs(rigid.to_vector(offset) / self._prediction.sigmas).max() < _MAX_SHAPE_SIGMAS
        soon = abs(location.placed.interval_s) < _MAX_SHAPE_INTERVAL_S
        no_better = not (self._view.has_texture or location.partly_blind)
        return location.shape_fits and bool(near) and (soon or no_better)

    def _cross_checked(self, location: Location) -> Location:
        """A keyframe fixes its error in the map, and flow can slip on a pattern that repeats.

        So descriptors, which need no prediction, place it too. The map decides between the two.
        """
        local_map = self._map if self._shop.settings.local_map else None
        if not (local_map and location.matcher == FLOW and local_map.needs_keyframe(location.fit)):
            return location
        if self._view.is_relief or not (local_map.keyframes and self._view.has_depth):
            return location
        keyframe = local_map.keyframes[-1]
        matches = self._match(HALF_ORB, keyframe.view)
        if not (estimate := self._estimate(matches)).success:
            return location
        world_from_rival = keyframe.world_from_camera @ rigid.invert(estimate.transform)
        if _remoteness(location.placed.camera_from_world @ world_from_rival) < _SAME_PLACE:
            return location
        rival = self._located(HALF_ORB, matches, estimate, keyframe)
        wins = rival.confirmed_share > _CLEAR_LEAD * location.confirmed_share
        return rival if wins and rival.convincing else location


def _kinds(matcher: str) -> tuple[str, ...]:
    return ("orb", HALF_SIFT) if matcher == _POOLED else (matcher,)


def _remoteness(motion: Array) -> float:
    """A metre changes the view about as much as 30°."""
    return rigid.distance_m(motion) + rigid.rotation_angle_rad(motion) / math.radians(30)
