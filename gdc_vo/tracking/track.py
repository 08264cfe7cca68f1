"""An unbroken run of frames with its map."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.location import FLOW, PREDICTION, Location
from gdc_vo.tracking.mapping.fit import Fit
from gdc_vo.tracking.mapping.local_map import LocalMap
from gdc_vo.tracking.mapping.split import MapTestimony
from gdc_vo.tracking.masks import united
from gdc_vo.tracking.matching.audit import Audit, Verdict
from gdc_vo.tracking.matching.corners import Corners
from gdc_vo.tracking.matching.flow import NO_ANCHORS
from gdc_vo.tracking.placement import Placement
from gdc_vo.tracking.prediction import Agility, Hints, predict
from gdc_vo.tracking.search import Search
from gdc_vo.tracking.stillness import Contradiction, Stillness, in_front
from gdc_vo.tracking.view import View
from gdc_vo.tracking.workshop import Workshop

_MIN_SURFELS = 30


class Step(NamedTuple):
    """A view that was added to a track."""

    location: Location
    verdict: Verdict
    keyframe: bool


class Track:
    """Places each view against its map, has the witnesses check it, and grows the map."""

    def __init__(self, first: Placement, workshop: Workshop) -> None:
        self.last, self._shop, settings = first, workshop, workshop.settings
        self.failure = ""
        """Why the last search found nothing."""
        self.contradiction: Contradiction | None = None
        """Set if its map turned out not to be of the world, so that it is not worth finding."""
        uses_map = settings.local_map or settings.matcher == "auto"
        self.map = LocalMap(settings, workshop.timing) if uses_map else None
        self._audit = Audit(settings, workshop.foreign) if settings.matcher == "auto" else None
        self._anchors, self.is_new, self._attempts_since_loss = NO_ANCHORS, True, 0
        self._ever_saw_all, self._stillness = False, Stillness()
        self._renew(self._add_keyframe(None))

    @property
    def can_be_followed(self) -> bool:
        """Whether its first view shows enough of anything."""
        settings = self._shop.settings
        if self.map and self.map.surfel_count >= _MIN_SURFELS:
            return True
        if settings.matcher == "auto":
            return len(self._anchors.pixels) >= settings.min_inliers
        return len(self.last.view.features(settings.matcher).pixels) >= settings.min_inliers

    @property
    def stray_pixels(self) -> Array:
        witnesses = self._audit and self._audit.witnesses
        return witnesses.pixels[witnesses.strays] if witnesses else np.empty((0, 2))

    def follow(self, view: View, hints: Hints, must_see_all: bool) -> Step | None:
        """`must_see_all` refuses to go on by the prior in a track that never had a whole pose."""
        in_relief = self._wants_relief(view)
        if in_relief and not self.last.view.is_relief and self.last.view.has_depth:
            self._show_last_as(self.last.view.as_relief())
        # When the light comes back, only the relief links this view to the last.
        linked = (
            view.as_relief() if in_relief or (self.last.view.is_relief and view.has_depth) else view
        )
        step = self._follow(linked, hints, must_see_all)
        if step and linked.is_relief and not in_relief:
            self._show_last_as(view)
        return step

    def _wants_relief(self, view: View) -> bool:
        usable = self._audit is not None and self._shop.settings.use_shape
        return usable and not view.has_texture and view.has_depth

    def _show_last_as(self, view: View) -> None:
        """Goes on from another picture of the same frame."""
        self.last, self._anchors = replace(self.last, view=view), NO_ANCHORS
        if self._audit:
            self._audit.witnesses = None
        self._renew(self._add_keyframe(None, with_surfels=False))

    def _follow(self, view: View, hints: Hints, must_see_all: bool) -> Step | None:
        prediction = predict(self.last, view.stamp_s, hints, self._shop.agility)
        search = Search(self._shop, self.map, self._anchors, view, prediction)
        location = search.run(self._audit.witnesses if self._audit else None)
        self.failure = search.failure
        if location is None or self._only_seems_still(location.fit):
            return None
        self._ever_saw_all = self._ever_saw_all or not location.partly_blind
        if must_see_all and not self._ever_saw_all:
            self.failure = "the view has too little texture and shape to fix a pose"
            return None
        if self.is_new and location.fit:
            # Only now is it known how fast the first view moved while it was exposed.
            self.last = replace(self.last, velocity=location.placed.mean_velocity)
            self.start_map_again()
            location = search.refined(replace(location, fit=None))
        verdict = Verdict()
        if self._audit:
            flow = search.witness_flow if location.matcher in (FLOW, PREDICTION) else None
            verdict = self._audit.review(location.placed, flow, hints, MapTestimony(location.fit))
            self._shop.watch.lap("witnesses")
        if location.moved_pixels is not None:
            self._shop.foreign.mark_moving(view, location.moved_pixels)
        if verdict.overruled is not None:
            return self._extend(self._moved_to(verdict.overruled, location, search), verdict)
        fit = location.fit
        is_well_seen = fit is not None and not (fit.shape_alone or location.partly_blind)
        if is_well_seen:
            self._shop.agility.learn(prediction, location.placed)
        self._shop.agility.cruise.learn(location.placed, is_well_seen)
        return self._extend(location, verdict)

    def _only_seems_still(self, fit: Fit | None) -> bool:
        if fit is None or (contradiction := self._stillness.contradiction(fit)) is None:
            return False
        if contradiction is Contradiction.IN_FRONT:
            seen = fit.sightings
            self._shop.foreign.mark_attached(fit.placed.view, seen.pixels[in_front(seen)])
        self.failure, self.contradiction = contradiction.value, contradiction
        return True

    def find_again(self, view: View, held: Array, must_convince: bool) -> Step | None:
        """After a loss. `held` is the world_from_camera that was kept meanwhile."""
        prediction = predict(self.last, view.stamp_s, Hints(), Agility())._replace(
            world_from_camera=held
        )
        search = Search(self._shop, self.map, self._anchors, view, prediction)
        location = search.run_after_loss(self._attempts_since_loss)
        self._attempts_since_loss += search.descriptor_attempts
        if location is None or (must_convince and not location.convincing):
            return None
        self._attempts_since_loss = 0
        if self._audit:
            self._audit.witnesses = None
        return self._extend(location, Verdict())

    def _moved_to(self, world_from_camera: Array, location: Location, search: Search) -> Location:
        """Drops what was wrongly taken for the world, and fits what is left."""
        view, foreign = location.placed.view, self._shop.foreign.mask
        if self.map and location.fit and foreign is not None:
            self.map.forget(location.fit, foreign)
        view = replace(view, left_out=united(view.screened_out, foreign))
        placed = self.last.followed_by(view, world_from_camera)
        unrefined = replace(location, placed=placed, fit=None, precise_matches=0)
        refined = search.refined(unrefined)
        return refined if refined.convincing else unrefined

    def _extend(self, location: Location, verdict: Verdict) -> Step:
        fit = location.fit
        self.last, self.is_new, corners = location.placed, False, None
        if fit is None:
            self.last = replace(
                self.last, world_from_camera=rigid.orthonormalised(self.last.world_from_camera)
            )
        keyframe = False
        if self.map and (
            not self._shop.settings.local_map or (verdict.overruled is not None and not fit)
        ):
            keyframe, corners = True, self.start_map_again(fit)
        elif self.map:
            self._anchors = self.map.learn(fit) if fit else NO_ANCHORS
            if fit and (foreign := self._shop.foreign.mask) is not None:
                self.map.forget(fit, foreign)
                self._anchors = self._anchors.outside(self.last.view, foreign)
            if keyframe := self.map.needs_keyframe(fit):
                corners = self._add_keyframe(fit, with_surfels=not (fit and fit.shape_rested))
            elif fit:
                self.map.add_parallax(fit)
                if keyframe := self.map.needs_surfels(fit):
                    self.map.add_surfels(
                        self.last, fit, len(self._anchors.pixels), self._left_out()
                    )
        self._renew(corners, verdict.overruled is not None)
        return Step(location, verdict, keyframe)

    def start_map_again(self, fit: Fit | None = None) -> Corners | None:
        if self.map:
            if fit:
                self.map.learn(fit)  # The noise levels and the timing outlast the points.
            self.map.clear()
        self._anchors = NO_ANCHORS
        return self._add_keyframe(None)

    def _add_keyframe(self, fit: Fit | None, with_surfels: bool = True) -> Corners | None:
        view = self.last.view
        if self.map is None:
            return None
        corners = Corners(view) if view.has_texture else None
        left_out = self._left_out()
        self._anchors = self.map.add_landmarks(self.last, fit, self._anchors, corners, left_out)
        if with_surfels:
            self.map.add_surfels(self.last, fit, len(self._anchors.pixels), left_out)
        return corners

    def _left_out(self) -> "Array | None":
        return united(self.last.view.screened_out, self._shop.foreign.mask_with_margin)

    def _renew(self, corners: Corners | None, overruled: bool = False) -> None:
        # Outlines in depth are too rough to tell a slow motion from their own slide.
        if self._audit is None or self.last.view.is_relief:
            return
        if not corners and self._audit.needs_witnesses and self.last.view.has_texture:
            corners = Corners(self.last.view)
        self._audit.renew(self.last, corners, overruled)
