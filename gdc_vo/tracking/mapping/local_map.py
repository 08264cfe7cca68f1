"""A bounded map of keyframes, landmarks and surfaces, which each pose is refined against."""

import math
from collections import deque

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.refinement import robust_weights
from gdc_vo.tracking.mapping import landmarks
from gdc_vo.tracking.mapping.adjustment import Measurements, adjust
from gdc_vo.tracking.mapping.fit import MapFit
from gdc_vo.tracking.mapping.landmark_matches import NO_LANDMARKS, LandmarkMatches
from gdc_vo.tracking.mapping.landmarks import FEW_CORNERS, Landmarks
from gdc_vo.tracking.mapping.linearisation import Linearisation
from gdc_vo.tracking.mapping.surfels import NO_SURFELS, SurfelMatches, Surfels
from gdc_vo.tracking.mapping.timing import SensorTiming
from gdc_vo.tracking.mapping.triangulation import Triangulation
from gdc_vo.tracking.mapping.window import Observations
from gdc_vo.tracking.matching.corners import Corners
from gdc_vo.tracking.matching.flow import NO_POINTS, FlowPoints
from gdc_vo.tracking.matching.grid import Grid
from gdc_vo.tracking.motion.posed_view import PosedView
from gdc_vo.tracking.motion.prediction import Prediction
from gdc_vo.tracking.settings import Settings

_MIN_LANDMARKS = 4
_MIN_SURFELS = 20
# Patches are searched for within a few pixels, so a larger correction earns another look.
_SETTLED_PX = 3.0
_MAX_PASSES = 4
# With this share of the landmarks found, another look has little to add.
_MOST = 0.6
# Beside so many landmarks a noisy depth's surfaces add little, and are skipped for so many frames.
_PLENTY_OF_LANDMARKS, _FRAMES_OF_REST = 50, 2
# From a prediction alone, the first passes allow so much more gap, and a kernel so much wider.
_ROUGH_PASSES = ((0.06, 4.0), (0.02, 2.0))
# Where fewer than this share of the landmarks are found, the image is blurred or dim, and those
# found are off by far more than their patches say. Their weight falls with this power of the share.
_SHARP_SHARE, _BLUR_POWER, _MIN_SHARPNESS = 0.7, 3, 0.1
# Further apart, landmarks are missed because the view has changed.
NEXT_MOMENT_S = 0.12
_KEYFRAME_LANDMARK_SHARE = 0.75
_KEYFRAME_SURFEL_SHARE = 0.85
# With fewer measured depths among the landmarks, poses and depths are adjusted together.
_ENOUGH_MEASURED_SHARE = 0.6
# Each new estimate of the timing moves every point, and neighbouring frames say much the same.
_TIMING_PERIOD_S = 0.08
# In m/s or rad/s. Below it, the velocity is mostly the noise of the poses.
_MIN_TIMING_SPEED = 0.1
# Wide, since a wrong timing is what makes residuals large.
_TIMING_KERNEL_WIDTH = 7.0


class LocalMap:
    """Refines a pose against what has been seen, and learns from the views that it is given."""

    def __init__(self, settings: Settings, timing: SensorTiming) -> None:
        self.landmarks = Landmarks(settings.max_landmarks)
        self.keyframes: deque[PosedView] = deque(maxlen=settings.max_keyframes)
        self._surfels = Surfels(settings.max_landmarks)
        self._triangulation = Triangulation(self.landmarks)
        self._settings, self._timing, self._timing_s = settings, timing, timing.seconds
        self._timed_at_s = 0.0
        self._peak_landmarks = self._peak_surfels = self._frames_of_rest = 0
        self._surfels_are_dense = False

    @property
    def surfel_count(self) -> int:
        return len(self._surfels)

    def refine(
        self,
        placed: PosedView,
        prediction: Prediction,
        rough: bool = False,
        sure: bool = False,
        matched: "Array | None" = None,
    ) -> MapFit | None:
        """From a pose that is right to a few pixels, or if `rough`, to a few centimetres.

        If it is `sure` to be right, the surfaces need not confirm it in every frame. `matched`
        is a pose that many matches gave, which beats the prediction where the map shows little.
        """
        self._retime(placed)
        fit, rough_passes = None, _ROUGH_PASSES if rough else ()
        for slack_m, roughness in rough_passes:
            if (fit := self._fit(placed, prediction, slack_m, roughness)) is None:
                return None
            placed = fit.placed
        may_rest = sure and self._frames_of_rest > 0
        for _ in range(_MAX_PASSES - len(rough_passes)):
            if (again := self._fit(placed, prediction, may_rest=may_rest, matched=matched)) is None:
                break
            fit, placed = again, again.placed
            found_most = fit.inlier_count > max(FEW_CORNERS, _MOST * len(fit.landmarks.tried))
            if (found_most and not fit.shape_alone) or _shift_rad(
                fit
            ) * placed.view.camera.fx < _SETTLED_PX:
                break
        return fit

    def refine_narrowly(self, placed: PosedView, prediction: Prediction) -> MapFit | None:
        """Heeds only what nearly fits the pose already."""
        return self._fit(placed, prediction, roughness=0.25)

    def learn(self, fit: MapFit) -> FlowPoints:
        """Improves the timing, the landmarks and the surfels. Returns the landmarks confirmed."""
        placed, seen = fit.placed, fit.landmarks
        moving = np.abs(placed.mean_velocity).max() > _MIN_TIMING_SPEED
        due = abs(placed.view.stamp_s - self._timed_at_s) > _TIMING_PERIOD_S
        if moving and due and not (fit.shape_alone or fit.shape_rested):
            self._timed_at_s = placed.view.stamp_s
            self._learn_timing(fit)
        self._frames_of_rest -= 1
        if len(fit.surfels.slots):
            noisy = (
                self._surfels.are_noisy
                and fit.fitting_count > 0.8 * fit.measured_count > _MIN_SURFELS
            )
            self._frames_of_rest = _FRAMES_OF_REST * noisy
            self._surfels.learn(fit.surfels, fit.surfel_residuals)
        if fit.shape_alone == self._surfels_are_dense:
            self._peak_surfels = max(self._peak_surfels, len(fit.surfels.slots))
        self._peak_landmarks = max(self._peak_landmarks, fit.inlier_count)
        if not len(seen.tried):
            return NO_POINTS
        points_m = self.landmarks.learn(placed, seen, fit.landmark_residuals, fit.inliers)
        kept = fit.inliers.nonzero()[0]
        return FlowPoints(
            seen.pixels[kept],
            points_m[kept],
            self.landmarks.ranged(seen.slots[kept]),
            seen.line_normals[kept],
            len(kept),
        )

    def needs_keyframe(self, fit: MapFit | None) -> bool:
        """Whether too much has gone out of sight since the most was seen."""
        if fit is None:
            return True
        wanted = max(FEW_CORNERS, _KEYFRAME_LANDMARK_SHARE * self._peak_landmarks)
        return bool(fit.inlier_count < wanted) and fit.placed.view.has_texture

    def needs_surfels(self, fit: MapFit) -> bool:
        if fit.shape_rested or not (self._settings.use_shape and fit.placed.view.has_depth):
            return False
        wanted = max(1, _KEYFRAME_SURFEL_SHARE * self._peak_surfels)
        return fit.shape_alone != self._surfels_are_dense or len(fit.surfels.slots) < wanted

    def add_landmarks(
        self,
        placed: PosedView,
        fit: MapFit | None,
        points: FlowPoints,
        corners: Corners | None,
        left_out: "Array | None",
    ) -> FlowPoints:
        """Fills the cells that have no landmark. Returns the points with the new."""
        self._retime(placed)
        view, first_serial, born = placed.view, self.landmarks.next_serial, []
        if corners:
            grid = Grid(view.width, view.height, landmarks.CELLS)
            pixels = corners.best(grid, grid.empty_cells(points.pixels), left_out)
            if added := self.landmarks.add(placed, pixels, points):
                points, born = points.joined(added[0]), [added[1]]
            if view.has_depth and not view.is_relief:
                self.keyframes.append(placed)
        self._peak_landmarks = 0
        self._triangulate(fit, born, first_serial)
        return points

    def add_surfels(
        self, placed: PosedView, fit: MapFit | None, landmark_count: int, left_out: "Array | None"
    ) -> None:
        """Fills the cells that have no surfel."""
        if self._settings.use_shape and placed.view.has_depth:
            surfels = fit.surfels if fit else NO_SURFELS
            dense = fit.shape_alone if fit else landmark_count < FEW_CORNERS
            self._surfels.add(placed, surfels.pixels[surfels.touching], left_out, dense)
            self._peak_surfels, self._surfels_are_dense = 0, dense

    def add_parallax(self, fit: MapFit) -> None:
        """For a view that is no keyframe."""
        if self._lacks_depth(fit) and self._triangulation.is_due(
            fit.placed, fit.landmarks.points_m[:, 2]
        ):
            self._triangulate(fit, [], self.landmarks.next_serial)

    def _triangulate(self, fit: MapFit | None, born: list[Observations], first_serial: int) -> None:
        if fit and not self._lacks_depth(fit):
            self._triangulation.clear()
            return
        seen = [self.landmarks.observations(fit.placed, fit.landmarks, fit.inliers)] if fit else []
        if seen or born:
            self._triangulation.add(seen + born, first_serial)
            self._triangulation.adjust()

    def _lacks_depth(self, fit: MapFit) -> bool:
        measured = self.landmarks.measured_count(fit.landmarks.slots[fit.inliers])
        return measured < _ENOUGH_MEASURED_SHARE * fit.inlier_count

    def forget(self, fit: MapFit, left_out: Array) -> None:
        """Drops the points that the fit found under the mask: they are not the world's."""
        view, seen, surfels = fit.placed.view, fit.landmarks, fit.surfels
        self.landmarks.forget(seen.slots[~view.outside(left_out, seen.pixels)])
        on_it = surfels.touching & ~view.outside(left_out, surfels.pixels)
        self._surfels.forget(surfels.slots[on_it])

    def clear(self) -> None:
        for part in (self.landmarks, self._surfels, self.keyframes, self._triangulation):
            part.clear()

    def _fit(
        self,
        placed: PosedView,
        prediction: Prediction,
        slack_m: float = 0.0,
        roughness: float = 1.0,
        may_rest: bool = False,
        matched: "Array | None" = None,
    ) -> MapFit | None:
        view = placed.view
        seen = self.landmarks.measure(placed) if view.has_texture else NO_LANDMARKS
        corner_count = int(np.count_nonzero(~seen.on_line))
        alone = view.is_relief or corner_count < FEW_CORNERS
        rested = may_rest and view.has_depth and corner_count >= _PLENTY_OF_LANDMARKS
        skipped = rested or not view.has_depth
        surfels = NO_SURFELS if skipped else self._surfels.measure(placed, alone, slack_m)
        if len(seen.slots) < _MIN_LANDMARKS and np.count_nonzero(surfels.touching) < _MIN_SURFELS:
            return None
        if alone and matched is not None and not view.is_relief:
            prediction = prediction._replace(world_from_camera=matched)
        measured = self._measurements(placed, prediction, seen, surfels, alone)
        adjustment = adjust(placed, prediction, measured, roughness)
        world_from_camera = placed.world_from_camera @ rigid.invert(adjustment.correction)
        split = len(seen.linearised.residuals)
        placed = prediction.previous.followed_by(
            view, rigid.orthonormalised(world_from_camera), adjustment.velocity
        )
        return MapFit(
            placed.carried_from_depth(prediction.previous) if view.is_relief else placed,
            adjustment,
            seen,
            surfels,
            self.landmarks.inliers(adjustment.residuals[:split]),
            self._surfels.fitting(surfels, adjustment.residuals[split:]),
            alone,
            rested,
        )

    def _measurements(
        self,
        placed: PosedView,
        prediction: Prediction,
        seen: LandmarkMatches,
        surfels: SurfelMatches,
        alone: bool,
    ) -> Measurements:
        count, touching_count = len(seen.slots), np.count_nonzero(surfels.touching)
        of_landmarks = self.landmarks.trust(seen.slots)
        if not alone:  # Lines would agree with any velocity along them.
            of_landmarks *= self.landmarks.steadiness(seen, -prediction.offset(placed))
        trust = np.concatenate([of_landmarks] * 3 + [self._surfels.trust(surfels.slots)])
        trust *= len(trust) / trust.sum()
        if abs(placed.interval_s) < NEXT_MOMENT_S and touching_count >= _MIN_SURFELS:
            trust[: 3 * count] *= self._sharpness(seen)
        hardly_any_corners = 2 * np.count_nonzero(~seen.on_line) < FEW_CORNERS
        return Measurements(
            Linearisation(np.hstack([seen.linearised.buffer, surfels.linearised.buffer])),
            np.concatenate([seen.phases] * 3 + [surfels.phases]),
            count,
            trust,
            self._surfels.independence if alone else 1.0,
            bool(touching_count and (placed.view.is_relief or hardly_any_corners)),
        )

    def _sharpness(self, seen: LandmarkMatches) -> float:
        """By the landmarks with a measured depth: the others may be missed for want of one."""
        found, tried = map(self.landmarks.measured_count, (seen.slots, seen.tried))
        return max(
            _MIN_SHARPNESS, min(1.0, (found + 1) / (_SHARP_SHARE * tried + 1)) ** _BLUR_POWER
        )

    def _learn_timing(self, fit: MapFit) -> None:
        """By the mean velocity: the solved one could change its sign along with the timing."""
        by_timing = np.hstack(
            [
                self.landmarks.by_timing(fit.placed, fit.landmarks),
                self._surfels.by_timing(fit.placed, fit.surfels),
            ]
        )
        adjustment = fit.adjustment
        weights = robust_weights(adjustment.residuals, _TIMING_KERNEL_WIDTH)
        self._timing.learn(adjustment.linearised, by_timing, weights, adjustment.prior)

    def _retime(self, placed: PosedView) -> None:
        """Moves the points to where they would have been put with the view's timing."""
        if (timing_s := placed.view.timing_s) is not self._timing_s:
            for points in (self.landmarks, self._surfels):
                points.retime(timing_s - self._timing_s)
            self._timing_s = timing_s


def _shift_rad(fit: MapFit) -> float:
    """How far the fit moved the points in the image, on average."""
    correction = fit.adjustment.correction
    if fit.shape_alone:
        return math.hypot(rigid.distance_m(correction), rigid.rotation_angle_rad(correction))
    before_m = fit.landmarks.points_m
    after_m = rigid.apply(correction, before_m)
    shifts = after_m[:, :2] / after_m[:, 2:] - before_m[:, :2] / before_m[:, 2:]
    return float(np.abs(shifts).sum()) / len(shifts)
