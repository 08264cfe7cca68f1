"""An unbroken run of frames with its map."""

from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.images.masks import united
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.mapping.fit import MapFit
from gdc_vo.tracking.mapping.local_map import LocalMap
from gdc_vo.tracking.matching.candidate import FLOW, PREDICTION, Candidate
from gdc_vo.tracking.matching.corners import Corners
from gdc_vo.tracking.matching.flow import NO_POINTS
from gdc_vo.tracking.matching.locator import Locator
from gdc_vo.tracking.memory import CameraMemory
from gdc_vo.tracking.motion.motion_filter import MotionFilter
from gdc_vo.tracking.motion.posed_view import PosedView
from gdc_vo.tracking.motion.prediction import Hints
from gdc_vo.tracking.segmentation.sliding import texture_slides
from gdc_vo.tracking.segmentation.stillness import Stillness, in_front
from gdc_vo.tracking.segmentation.world_choice import Segmentation, WorldChoice

_MIN_SURFELS = 30
# Once the colour has failed, it is tried again after so many frames.
_FRAMES_IN_RELIEF = 5
# A pose between two moving things looks like sliding too, until the segmentation parts them.
_SLIDING_FRAMES = 3
# In m or rad.
_SLIP_MARGIN = 0.3


class Contradiction(Enum):
    """Why a map is not of the world."""

    IN_FRONT = "all the texture is on something that travels with the camera"
    SLIDES = "the texture slides over the surfaces, or stays put in the image while they move"


class TrackUpdate(NamedTuple):
    """A view that was added to a track."""

    candidate: Candidate
    choice: WorldChoice
    keyframe: bool


class Track:
    """Places each view against its map, has the witnesses check it, and grows the map."""

    def __init__(self, first: PosedView, memory: CameraMemory) -> None:
        self.last, self._memory, settings = first, memory, memory.settings
        self.failure = ""
        """Why the last search found nothing."""
        self.contradiction: Contradiction | None = None
        """Set if its map turned out not to be of the world, so that it is not worth finding."""
        uses_map = settings.local_map or settings.matcher == "auto"
        self.map = LocalMap(settings, memory.timing) if uses_map else None
        self._segmentation = (
            Segmentation(settings, memory.dynamic) if settings.matcher == "auto" else None
        )
        self._flow_points, self.is_new, self._attempts_since_loss = NO_POINTS, True, 0
        self._ever_saw_all, self._stillness = False, Stillness()
        self._frames_in_relief = self._sliding_frames = 0
        self._renew(self._add_keyframe(None))

    @property
    def can_be_followed(self) -> bool:
        """Whether its first view shows enough of anything."""
        settings = self._memory.settings
        if self.map and self.map.surfel_count >= _MIN_SURFELS:
            return True
        if settings.matcher == "auto":
            return len(self._flow_points.pixels) >= settings.min_inliers
        return len(self.last.view.features(settings.matcher).pixels) >= settings.min_inliers

    @property
    def stray_pixels(self) -> Array:
        witnesses = self._segmentation and self._segmentation.witnesses
        return witnesses.pixels[witnesses.strays] if witnesses else np.empty((0, 2))

    def follow(self, view: View, hints: Hints, must_see_all: bool) -> TrackUpdate | None:
        """`must_see_all` refuses to go on by the prior in a track that never had a whole pose."""
        locator, candidate = self._locate_in_best_picture(view, hints)
        self.failure = locator.failure
        if candidate is None or self._is_contradicted(candidate.fit):
            return None
        self._ever_saw_all = self._ever_saw_all or not candidate.partly_blind
        if must_see_all and not self._ever_saw_all:
            self.failure = "the view has too little texture and shape to fix a pose"
            return None
        if self.is_new and candidate.fit:
            # Only now is it known how fast the first view moved while it was exposed.
            self.last = replace(self.last, velocity=candidate.placed.mean_velocity)
            self.start_map_again()
            candidate = locator.refined(replace(candidate, fit=None))
        update = self._extend(*self._segmented(candidate, locator))
        self._frames_in_relief -= 1
        # When the light comes back, only the relief links this view to the last.
        if self.last.view.is_relief and view.has_texture and self._frames_in_relief <= 0:
            self._show_last_as(view)
        return update

    def _locate_in_best_picture(self, view: View, hints: Hints) -> tuple[Locator, Candidate | None]:
        """By the colour, and where that fails by the depth's relief, so that bad colour is no
        worse than none."""
        last = self.last.view
        if not (self._segmentation and self._memory.settings.use_shape and view.has_depth):
            return self._locate(view, hints)
        by_colour = None
        if view.has_texture and not last.is_relief:
            by_colour = self._locate(view, hints)
            mask = self._memory.dynamic.mask
            free_share = last.depth_share - (0 if mask is None else mask.mean())
            if not (free_share > 0.5 and by_colour[0].colour_fails(by_colour[1])):
                return by_colour
        before = self.last, self._flow_points, self._segmentation.witnesses
        if last.has_depth and not last.is_relief:
            self._show_last_as(last.as_relief())
        locator, candidate = self._locate(view.as_relief(), hints)
        if by_colour and not (candidate and candidate.shape_fits):
            self.last, self._flow_points, self._segmentation.witnesses = before
            return by_colour
        if by_colour:
            self._frames_in_relief = _FRAMES_IN_RELIEF
            if self.map and by_colour[1] and (fit := by_colour[1].fit):
                # They would hold their cells, and fail the colour again when it is next tried.
                self.map.landmarks.forget(
                    np.setdiff1d(fit.landmarks.tried, fit.landmarks.slots[fit.inliers])
                )
        return locator, candidate

    def _show_last_as(self, view: View) -> None:
        """Goes on from another picture of the same frame."""
        self.last, self._flow_points = replace(self.last, view=view), NO_POINTS
        if self._segmentation:
            self._segmentation.witnesses = None
        self._renew(self._add_keyframe(None, with_surfels=False))

    def _locate(self, view: View, hints: Hints) -> tuple[Locator, Candidate | None]:
        prediction = self._memory.motion_filter.predict(self.last, view.stamp_s, hints)
        locator = Locator(self._memory, self.map, self._flow_points, view, prediction)
        return locator, locator.run(self._segmentation.witnesses if self._segmentation else None)

    def _segmented(self, candidate: Candidate, locator: Locator) -> tuple[Candidate, WorldChoice]:
        """Moved, if it followed something that is not the world. Otherwise with its velocity."""
        placed, fit, choice = candidate.placed, candidate.fit, WorldChoice()
        if self._segmentation:
            flow = locator.witness_flow if candidate.matcher in (FLOW, PREDICTION) else None
            choice = self._segmentation.review(placed, flow, locator.prediction.hints, fit)
            self._memory.watch.lap("witnesses")
        if choice.overruled is not None:
            return self._moved_to(choice.overruled, candidate, locator), choice
        if fit:
            measured = fit.adjustment.information, fit.adjustment.unseen_share
            placed = self._memory.motion_filter.update(locator.prediction, placed, *measured)
        return replace(candidate, placed=placed), choice

    def _is_contradicted(self, fit: MapFit | None) -> bool:
        """Whether the shape shows that the texture is not the world's."""
        if fit and not fit.shape_rested:
            self._sliding_frames = (self._sliding_frames + 1) * texture_slides(fit)
        if self._sliding_frames >= _SLIDING_FRAMES:
            self.contradiction = Contradiction.SLIDES
        elif fit and self._stillness.is_contradicted(fit):
            self.contradiction, seen = Contradiction.IN_FRONT, fit.landmarks
            self._memory.dynamic.mark_attached(fit.placed.view, seen.pixels[in_front(seen)])
        self.failure = self.contradiction.value if self.contradiction else self.failure
        return self.contradiction is not None

    def find_again(
        self, view: View, held: Array, is_carried: bool, must_convince: bool
    ) -> TrackUpdate | None:
        """After a loss. `held` is the world_from_camera that was kept meanwhile, and
        `is_carried` says that the wheels moved it."""
        prediction = (
            MotionFilter()
            .predict(self.last, view.stamp_s, Hints())
            ._replace(world_from_camera=held)
        )
        locator = Locator(self._memory, self.map, self._flow_points, view, prediction)
        candidate = locator.run_after_loss(self._attempts_since_loss)
        self._attempts_since_loss += locator.descriptor_attempts
        if candidate is None or (must_convince and not candidate.convincing):
            return None
        if is_carried and not self._is_within_slip(candidate.placed, held):
            return None
        self._attempts_since_loss = 0
        if self._segmentation:
            self._segmentation.witnesses = None
        return self._extend(candidate, WorldChoice())

    def _is_within_slip(self, found: PosedView, held: Array) -> bool:
        """Aisles look alike. Wheels may be wrong by all that they counted, and by little more."""
        counted, error = self.last.camera_from_world @ held, found.camera_from_world @ held
        sizes = rigid.distance_m, rigid.rotation_angle_rad
        return all(size(error) < size(counted) + _SLIP_MARGIN for size in sizes)

    def _moved_to(
        self, world_from_camera: Array, candidate: Candidate, locator: Locator
    ) -> Candidate:
        """Drops what was wrongly taken for the world, and fits what is left."""
        view, dynamic = candidate.placed.view, self._memory.dynamic.mask
        if self.map and candidate.fit and dynamic is not None:
            self.map.forget(candidate.fit, dynamic)
        view = replace(view, left_out=united(view.screened_out, dynamic))
        placed = self.last.followed_by(view, world_from_camera)
        unrefined = replace(candidate, placed=placed, fit=None, precise_matches=0)
        refined = locator.refined(unrefined)
        return refined if refined.convincing else unrefined

    def _extend(self, candidate: Candidate, choice: WorldChoice) -> TrackUpdate:
        fit = candidate.fit
        self.last, self.is_new, corners = candidate.placed, False, None
        if fit is None:
            self.last = replace(
                self.last, world_from_camera=rigid.orthonormalised(self.last.world_from_camera)
            )
        keyframe = False
        if self.map and (
            not self._memory.settings.local_map or (choice.overruled is not None and not fit)
        ):
            keyframe, corners = True, self.start_map_again(fit)
        elif self.map:
            self._flow_points = self.map.learn(fit) if fit else NO_POINTS
            if fit and (dynamic := self._memory.dynamic.mask) is not None:
                self.map.forget(fit, dynamic)
                self._flow_points = self._flow_points.outside(self.last.view, dynamic)
            if keyframe := self.map.needs_keyframe(fit):
                corners = self._add_keyframe(fit, with_surfels=not (fit and fit.shape_rested))
            elif fit:
                self.map.add_parallax(fit)
                if keyframe := self.map.needs_surfels(fit):
                    self.map.add_surfels(
                        self.last, fit, len(self._flow_points.pixels), self._left_out()
                    )
        self._renew(corners, choice.overruled is not None)
        return TrackUpdate(candidate, choice, keyframe)

    def start_map_again(self, fit: MapFit | None = None) -> Corners | None:
        if self.map:
            if fit:
                self.map.learn(fit)  # The noise levels and the timing outlast the points.
            self.map.clear()
        self._flow_points = NO_POINTS
        return self._add_keyframe(None)

    def _add_keyframe(self, fit: MapFit | None, with_surfels: bool = True) -> Corners | None:
        view = self.last.view
        if self.map is None:
            return None
        # Beside enough corners, lines add little, and reflections are often lines.
        corners = Corners(view, bool(fit and fit.shape_alone)) if view.has_texture else None
        left_out = self._left_out()
        self._flow_points = self.map.add_landmarks(
            self.last, fit, self._flow_points, corners, left_out
        )
        if with_surfels:
            self.map.add_surfels(self.last, fit, len(self._flow_points.pixels), left_out)
        return corners

    def _left_out(self) -> "Array | None":
        return united(self.last.view.screened_out, self._memory.dynamic.mask_with_margin)

    def _renew(self, corners: Corners | None, overruled: bool = False) -> None:
        # Outlines in depth are too rough to tell a slow motion from their own slide.
        if self._segmentation is None or self.last.view.is_relief:
            return
        if not corners and self._segmentation.needs_witnesses and self.last.view.has_texture:
            corners = Corners(self.last.view)
        self._segmentation.renew(self.last, corners, overruled)
