"""The search for one view's place in a track, by ever costlier matchers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.ransac import PoseEstimate, estimate_pose
from gdc_vo.tracking.images.lines import shown_directions
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.mapping.landmarks import FEW_CORNERS
from gdc_vo.tracking.mapping.local_map import NEXT_MOMENT_S, LocalMap
from gdc_vo.tracking.matching import budget, flow
from gdc_vo.tracking.matching.candidate import FLOW, PRECISE_RAD, PREDICTION, Candidate
from gdc_vo.tracking.matching.descriptors import HALF_SIFT, match_features
from gdc_vo.tracking.matching.matches import NO_MATCHES, Matches, interleaved
from gdc_vo.tracking.matching.pixel_pose import fit_to_pixels
from gdc_vo.tracking.memory import CameraMemory
from gdc_vo.tracking.motion.posed_view import PosedView
from gdc_vo.tracking.motion.prediction import JERK_SIGMAS, Prediction
from gdc_vo.tracking.result import unknown_covariance
from gdc_vo.tracking.segmentation.witnesses import Witnesses

_KEYFRAMES_TRIED = 2
_MIN_FIT_INLIERS = 6
# Each descriptor alone may find too few true matches to tell them from chance.
_POOLED = "orb and sift"
_MAX_JERK_M_PER_S = 0.25
# With a smaller share of the matches in 3D, those with only a pixel must help.
_MOSTLY_RANGED = 0.6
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


class Locator:
    """Lives for one view. `failure` says why it found nothing."""

    def __init__(
        self,
        memory: CameraMemory,
        local_map: LocalMap | None,
        points: flow.FlowPoints,
        view: View,
        prediction: Prediction,
    ) -> None:
        self._memory, self._map, self._flow_points = memory, local_map, points
        self._view, self.prediction, self._last = view, prediction, prediction.previous
        self._automatic = memory.settings.matcher == "auto"
        self.failure = "the view has neither texture nor a shape that fits the map"
        self.witness_flow: flow.Followed | None = None
        self.descriptor_attempts = 0

    def run(self, witnesses: Witnesses | None) -> Candidate | None:
        """For the view that follows the last."""
        candidate = self._best_of(self._next_attempts(witnesses))
        return candidate and self._without_walker(candidate)

    def colour_fails(self, candidate: Candidate | None) -> bool:
        """Whether most landmarks went missing from one moment to the next."""
        if abs(self._view.stamp_s - self._last.view.stamp_s) > NEXT_MOMENT_S:
            return False
        fit = candidate and candidate.fit
        return not fit or fit.inlier_count < min(FEW_CORNERS, len(fit.landmarks.tried) / 4)

    def run_after_loss(self, attempts_made: int) -> Candidate | None:
        """Goes on where the last frame's search stopped, so that all get their turn."""
        return self._best_of(self._attempts_after_loss(attempts_made))

    def refined(self, candidate: Candidate, rough: bool = False) -> Candidate:
        sure = candidate.matcher == FLOW and candidate.precise_matches >= _SURE_MATCHES
        by_ransac = candidate.by_ransac and candidate.precise_matches >= _SURE_MATCHES // 2
        # Matches on the lens or on a passer-by ask for more than any acceleration gives.
        is_near = (np.abs(self.prediction.offset(candidate.placed)) < self.prediction.sigmas).all()
        matched = candidate.placed.world_from_camera if by_ransac and is_near else None
        if self._map is None:
            return candidate
        fit = self._map.refine(candidate.placed, self.prediction, rough, sure, matched)
        self._memory.watch.lap("refinement")
        if fit is None:
            return candidate
        refined = replace(
            candidate, placed=fit.placed, covariance=fit.adjustment.covariance, fit=fit
        )
        return refined if fit.inlier_count >= _MIN_FIT_INLIERS or refined.shape_fits else candidate

    def _best_of(self, attempts: Iterator[Candidate | None]) -> Candidate | None:
        best: Candidate | None = None
        for candidate in attempts:
            if candidate is None or self._is_a_wild_leap(candidate):
                continue
            if best and best.refutes_by_shape(candidate):
                continue
            if candidate.convincing or self._map is None:
                return candidate
            self.failure = f"the map does not confirm the pose that {candidate.matcher} gives"
            usable = candidate.plausible or self._shape_suffices(candidate)
            if usable and (not best or candidate.evidence > best.evidence):
                best = candidate
        return best

    def _next_attempts(self, witnesses: Witnesses | None) -> Iterator[Candidate | None]:
        expected, stopped = self.prediction.world_from_camera, self._last.world_from_camera
        spend = self._memory.budget.spend
        if self._automatic and self._view.has_texture:
            yield self._by_flow(expected, witnesses)
            if not np.allclose(expected, stopped, atol=0.02) and spend(budget.FLOW_COST):
                yield self._by_flow(stopped, witnesses)
        elif not self._automatic:
            yield self._by_descriptors(self._memory.settings.matcher, self._last)
        if self._map and abs(self._view.stamp_s - self._last.view.stamp_s) < _MAX_SHAPE_INTERVAL_S:
            yield self._by_prediction()
        attempts = self._descriptor_attempts(_KEYFRAMES_TRIED)
        # With one descriptor always, the first was made above.
        for matcher, reference in attempts if self._automatic else attempts[1:]:
            yield self._by_descriptors_if_affordable(matcher, reference)

    def _attempts_after_loss(self, attempts_made: int) -> Iterator[Candidate | None]:
        # Wheels that spun meanwhile have carried the held pose away, so both are tried.
        held, lost_at = self.prediction.world_from_camera, self._last.world_from_camera
        if self._automatic and self._view.has_texture:
            yield self._by_flow(held, None)
            if not np.allclose(held, lost_at, atol=0.02):
                yield self._by_flow(lost_at, None)
        if (
            self._map
            and not self._view.has_texture
            and self._memory.budget.spare(budget.SHAPE_COST)
        ):
            yield self._by_prediction()
        attempts = self._descriptor_attempts(len(self._map.keyframes) if self._map else 0)
        # The last view is the likeliest by far, so it has every other turn.
        turns = [each for other in attempts[1:] for each in (attempts[0], other)] or attempts
        for index in range(attempts_made, attempts_made + min(len(turns), 8)):
            yield self._by_descriptors_if_affordable(*turns[index % len(turns)])

    def _descriptor_attempts(self, keyframe_count: int) -> list[tuple[str, PosedView]]:
        """Each matcher with the view to match against. Both need texture and depth."""
        if self._view.is_relief or not (self._view.has_texture and self._view.has_depth):
            return []
        camera_from_world = rigid.invert(self.prediction.world_from_camera)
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
            ("orb", HALF_SIFT, _POOLED) if self._automatic else (self._memory.settings.matcher,)
        )
        for_others = HALF_SIFT if self._automatic else matchers[0]
        return [(matcher, references[0]) for matcher in matchers] + [
            (for_others, reference) for reference in references[1 : 1 + keyframe_count]
        ]

    def _by_flow(self, expected: Array, witnesses: Witnesses | None) -> Candidate | None:
        last, view = self._last, self._view
        if last.view.grey.shape != view.grey.shape or last.view.is_relief != view.is_relief:
            return None
        prior = rigid.invert(expected) @ last.world_from_camera
        chosen, predicted = flow.choose_points(self._flow_points, view, prior)
        pixels = self._flow_points.pixels[chosen]
        if witnesses:
            pixels = np.concatenate([pixels, witnesses.pixels])
            predicted = np.concatenate([predicted, witnesses.expected_pixels(last, expected)])
        if not len(pixels):
            return None
        usual_px = 2 * math.sqrt(self.prediction.filtered.covariance[3, 3]) * view.camera.fx
        far = (
            expected is not self.prediction.world_from_camera
            or usual_px > _NEAR_PX
            or view.is_relief
        )
        followed = flow.follow(last.view, view, pixels, predicted, far)
        self.witness_flow = followed.part(slice(len(chosen), None))
        matches, in_3d, line_normals = flow.ranked_matches(
            self._flow_points, chosen, followed.part(slice(len(chosen)))
        )
        self._memory.watch.lap(FLOW)

        estimate = self._estimate(matches.part(in_3d), prior)
        if estimate.success and np.count_nonzero(in_3d) >= _MOSTLY_RANGED * len(in_3d):
            return self._located(FLOW, matches.part(in_3d), estimate, last)
        starts = [estimate.transform] * estimate.success + [prior]
        return self._by_pixels(matches, shown_directions(line_normals), starts)

    def _by_pixels(
        self, matches: Matches, directions: Array, starts: list[Array]
    ) -> Candidate | None:
        if len(matches.pixels1) < _MIN_FIT_INLIERS:
            return None
        sigmas = self.prediction.sigmas
        if np.count_nonzero(directions[1].any(axis=1)) < _MIN_FIT_INLIERS:
            # Lines alone leave some motion open, along which their noise must not lead far.
            sigmas = np.minimum(sigmas, JERK_SIGMAS * self.prediction.usual_sigmas)
        fits = [fit_to_pixels(matches, start, directions, sigmas) for start in starts]
        precise = [matches.misses_rad(transform, directions) < PRECISE_RAD for transform in fits]
        best = int(np.argmax([np.count_nonzero(each) for each in precise]))
        self._memory.watch.lap("ransac")
        if (count := int(np.count_nonzero(precise[best]))) < _MIN_FIT_INLIERS:
            return None
        placed = self._placed(self._last.world_from_camera @ rigid.invert(fits[best]))
        covariance = np.diag(np.square(self.prediction.sigmas))
        return self.refined(Candidate(FLOW, matches, precise[best], count, placed, covariance))

    def _by_prediction(self) -> Candidate | None:
        placed = self._placed(self.prediction.world_from_camera)
        start = Candidate(
            PREDICTION, NO_MATCHES, np.empty(0, bool), 0, placed, unknown_covariance()
        )
        candidate = self.refined(start, rough=True)
        return candidate if candidate.fit else None

    def _by_descriptors_if_affordable(self, matcher: str, reference: PosedView) -> Candidate | None:
        if not self._memory.budget.afford_match(_kinds(matcher), reference.view, self._view):
            return None
        self.descriptor_attempts += 1
        return self._by_descriptors(matcher, reference)

    def _by_descriptors(self, matcher: str, reference: PosedView) -> Candidate | None:
        matches = self._match(matcher, reference.view)
        if not (estimate := self._estimate(matches)).success:
            return None
        return self._located(matcher, matches, estimate, reference)

    def _match(self, matcher: str, reference: View) -> Matches:
        pairs = [(reference.features(kind), self._view.features(kind)) for kind in _kinds(matcher)]
        matches = interleaved(*(match_features(*pair) for pair in pairs))
        self._memory.watch.lap("descriptors")
        return matches

    def _estimate(self, matches: Matches, prior: "Array | None" = None) -> PoseEstimate:
        estimate = estimate_pose(
            matches.points1_m,
            matches.points2_m,
            self._memory.settings,
            depth_gradients2=matches.gradients2_m_per_px,
            camera2=self._view.camera,
            prior=prior,
        )
        self._memory.watch.lap("ransac")
        self.failure = estimate.failure or self.failure
        return estimate

    def _located(
        self, matcher: str, matches: Matches, estimate: PoseEstimate, reference: PosedView
    ) -> Candidate:
        precise = np.count_nonzero(
            estimate.inliers & (matches.misses_rad(estimate.transform) < PRECISE_RAD)
        )
        placed = self._placed(reference.world_from_camera @ rigid.invert(estimate.transform))
        return self.refined(
            Candidate(
                matcher,
                matches,
                estimate.inliers,
                int(precise),
                placed,
                estimate.covariance,
                by_ransac=True,
            ),
        )

    def _placed(self, world_from_camera: Array) -> PosedView:
        return self._last.followed_by(self._view, world_from_camera)

    def _is_a_wild_leap(self, candidate: Candidate) -> bool:
        """Far from the prediction, directions and a few points can fit by chance."""
        leap_m = math.hypot(*self.prediction.offset(candidate.placed)[:3].tolist())
        if self._map is None or leap_m < _MAX_LEAP_SIGMAS * self.prediction.sigmas[0]:
            return False
        return candidate.fit is None or candidate.fit.depth_count < _DEPTHS_FOR_A_LEAP

    def _without_walker(self, candidate: Candidate) -> Candidate:
        """In a dark corridor, someone who walks ahead is all that faces the camera, and jerks the
        pose along. If the rest fits as well without the jerk, the camera kept its velocity."""
        prediction, fit = self.prediction, candidate.fit
        if not (self._map and fit and self._view.is_relief and prediction.is_on_wheels):
            return candidate
        offset = prediction.offset(candidate.placed)
        if math.hypot(*offset[:3]) < max(_MAX_JERK_M_PER_S * abs(fit.placed.interval_s), 0.01):
            return candidate
        steady = self._map.refine_narrowly(self._placed(prediction.world_from_camera), prediction)
        if steady is None or steady.fitting_count < _NEARLY_AS_MANY * fit.fitting_count:
            return candidate
        self._memory.dynamic.mark_moving(self._view, fit.pixels_against(offset))
        placed, covariance = steady.placed, steady.adjustment.covariance
        doubt = offset if prediction.hints.motion is None else None
        return Candidate(
            PREDICTION, NO_MATCHES, np.empty(0, bool), 0, placed, covariance, steady, doubt
        )

    def _shape_suffices(self, candidate: Candidate) -> bool:
        offset = candidate.placed.camera_from_world @ self.prediction.world_from_camera
        near = np.abs(rigid.to_vector(offset) / self.prediction.sigmas).max() < _MAX_SHAPE_SIGMAS
        soon = abs(candidate.placed.interval_s) < _MAX_SHAPE_INTERVAL_S
        no_better = not (self._view.has_texture or candidate.partly_blind)
        return candidate.shape_fits and bool(near) and (soon or no_better)


def _kinds(matcher: str) -> tuple[str, ...]:
    return ("orb", HALF_SIFT) if matcher == _POOLED else (matcher,)


def _remoteness(motion: Array) -> float:
    """A metre changes the view about as much as 30°."""
    return rigid.distance_m(motion) + rigid.rotation_angle_rad(motion) / math.radians(30)
