"""Checks each pose against the witnesses, and decides which rigid group is the world."""

import math
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, SquaredDistances
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.tracking.mapping.fit import MapFit
from gdc_vo.tracking.matching.corners import Corners
from gdc_vo.tracking.matching.flow import Followed
from gdc_vo.tracking.matching.grid import Grid
from gdc_vo.tracking.motion.posed_view import PosedView
from gdc_vo.tracking.motion.prediction import Hints
from gdc_vo.tracking.segmentation.dynamic_mask import DynamicMask
from gdc_vo.tracking.segmentation.groups import (
    CLEAR_MISFIT,
    MIN_GROUP,
    Rival,
    find_rival,
    lead_over,
)
from gdc_vo.tracking.segmentation.split import RigidGroup, find_split
from gdc_vo.tracking.segmentation.witnesses import Witnesses

_CELLS = 63
# Between keyframes, new ones are taken on when this share is left. With no rival about, less.
_MIN_KEPT_SHARE, _CALM_SHARE = 0.85, 0.6
_YOUNG_FRAMES, _PROVING_PX = 10, 5.0
_MIN_RIVAL_SHARE = 0.15
# An epoch ends when this share of the witnesses is left from its start, or after so many frames.
_MIN_FOUNDER_SHARE, _MAX_EPOCH_FRAMES = 0.6, 90
# Leads are logarithms. Within this one, neither group is clearly the world.
_CLEAR_LEAD = 0.25
# Each frame moves the standing lead by this share, so that a few blurred frames cannot turn it.
_LEAD_RATE = 0.15
# What has been the world for long keeps this lead, so that a glance at a near desk
# does not hand the title to the person who walks ahead.
_LEAD_OF_HABIT, _FRAMES_OF_HABIT = 1.0, 30
_LEAD_OF_A_HINT = 3.0


class WorldChoice(NamedTuple):
    """What the witnesses make of a pose."""

    overruled: "Array | None" = None
    """The world_from_camera to take instead, if the pose followed the wrong group."""
    correction: "Array | None" = None
    """The small motion from the pose to that one."""
    doubt: "Array | None" = None
    """If another reading is as good: the small motion to its pose."""
    doubt_frames: int = 1
    """The frames over which the two readings drew apart."""


class Segmentation:
    """Keeps one track's witnesses, and the standing of the world against its rival."""

    def __init__(self, settings: RansacSettings, foreign: DynamicMask) -> None:
        self._settings, self._dynamic = settings, foreign
        self.witnesses: Witnesses | None = None
        self._world_from_hinted, self._hinted = rigid.identity(), Hints()
        self._epoch_frames = self._frames = self._habit_frames = self._quiet_frames = 0
        self._rival_lead: float | None = None
        self._wins_on_merit, self._renewed_count = False, 0.0

    @property
    def needs_witnesses(self) -> bool:
        """A pose that follows the wrong thing makes no keyframes, while the world goes by."""
        return len(self.witnesses or ()) <= _MIN_KEPT_SHARE * self._renewed_count

    def review(
        self, placed: PosedView, flow: Followed | None, hints: Hints, fit: MapFit | None
    ) -> WorldChoice:
        """`flow` is where the witnesses went, or None if optical flow could not follow."""
        self._frames += 1
        self._habit_frames += self._rival_lead is None or self._wins_on_merit
        self._quiet_frames += 1
        if self._quiet_frames > _FRAMES_OF_HABIT:
            self._rival_lead = None
        if self.witnesses is None or flow is None:
            self.witnesses = None
            return WorldChoice()
        self._follow_hints(hints)
        self._epoch_frames += 1
        self.witnesses = witnesses = self.witnesses.moved(flow)
        # Misses add up over frames, so in a calm scene the checks can take turns.
        calm = (
            self._frames > _YOUNG_FRAMES and self._rival_lead is None and not witnesses.strays.any()
        )
        turn = self._frames % 3
        if not witnesses:
            return WorldChoice()
        if (turn == 0 or not calm) and fit and (groups := find_split(fit)):
            return self._part(placed, witnesses, *groups)
        if (turn == 1 or not calm) and (choice := self._hear_rival(placed, witnesses, fit)):
            return choice
        if turn == 2 or not calm:
            self.witnesses = witnesses.judged_by(placed, _world_pixels(fit))
        self._dynamic.update(placed.view, self.witnesses)
        return WorldChoice()

    def renew(self, placed: PosedView, corners: Corners | None, overruled: bool = False) -> None:
        """Takes on new witnesses if there are corners, and starts a new epoch if one is due."""
        view, witnesses = placed.view, self.witnesses
        if corners:
            grid = Grid(view.width, view.height, _CELLS)
            if witnesses is not None:
                witnesses = witnesses.part(grid.one_per_cell(witnesses.pixels))
            taken = np.empty((0, 2)) if witnesses is None else witnesses.pixels
            pixels = corners.best(grid, grid.empty_cells(taken), view.screened_out)
            pixels = pixels[corners.bold(pixels)]
            strays = ~view.outside(self._dynamic.mask, pixels)
            new = Witnesses.at(placed, pixels, strays, view.beyond_depth_m)
            witnesses = new if witnesses is None else witnesses.joined(new)
            self._renewed_count = len(witnesses) * (
                1.0 if self._rival_lead is not None else _CALM_SHARE
            )
        if witnesses and (
            overruled
            or self._epoch_frames > _MAX_EPOCH_FRAMES
            or np.count_nonzero(witnesses.founder) < _MIN_FOUNDER_SHARE * len(witnesses)
        ):
            witnesses = witnesses.new_epoch(placed, judged_too=overruled)
            self._epoch_frames, self._world_from_hinted = 0, placed.world_from_camera
            self._hinted = Hints(rigid.identity(), np.eye(3))
        self.witnesses = witnesses or None

    def _part(
        self, placed: PosedView, witnesses: Witnesses, world: RigidGroup, other: RigidGroup
    ) -> WorldChoice:
        """Chooses between two groups. Each witness goes with the landmark that is nearest to it."""
        lead = lead_over(other.points_m, world.points_m, other.travelled_rad, world.travelled_rad)
        lead += self._lead_by_hints(world.world_from_camera, other.world_from_camera)
        # The camp that is much the older is the world as it was known so far.
        seniority = (other.frames_seen - world.frames_seen) / (
            other.frames_seen + world.frames_seen + 1
        )
        lead += seniority * _habit(self._habit_frames)
        if lead > 0:
            world, other, lead = other, world, -lead
        self._rival_lead, self._quiet_frames = lead, 0
        self._wins_on_merit = lead < -_LEAD_OF_HABIT
        landmarks_m = np.concatenate([world.points_m, other.points_m])
        nearest = SquaredDistances(witnesses.exposed_m, landmarks_m)[:].argmin(axis=1)
        foreign = nearest >= len(world.points_m)
        self.witnesses = witnesses.sided((~foreign).nonzero()[0], foreign.nonzero()[0])
        self._dynamic.update(placed.view, self.witnesses)
        gap = rigid.to_vector(rigid.invert(world.world_from_camera) @ other.world_from_camera)
        return WorldChoice(
            world.world_from_camera,
            rigid.to_vector(placed.camera_from_world @ world.world_from_camera),
            gap if lead > -_CLEAR_LEAD else None,
        )

    def _hear_rival(
        self, placed: PosedView, witnesses: Witnesses, fit: MapFit | None
    ) -> WorldChoice | None:
        founders = witnesses.founder.nonzero()[0]
        tracks = witnesses.tracks(placed, witnesses.epoch).part(founders)
        misfits = tracks.misfits(placed.camera_from_world)
        if np.count_nonzero(misfits > CLEAR_MISFIT) < max(
            MIN_GROUP, _MIN_RIVAL_SHARE * len(founders)
        ):
            return None
        if (rival := find_rival(tracks, placed.camera_from_world, misfits, self._settings)) is None:
            return None
        choice = self._decide(placed, witnesses, founders, rival)
        if choice.overruled is None and self.witnesses:
            self.witnesses = self.witnesses.judged_by(placed, _world_pixels(fit))
        self._dynamic.update(placed.view, self.witnesses or witnesses)
        return choice

    def _decide(
        self, placed: PosedView, witnesses: Witnesses, founders: Array, rival: Rival
    ) -> WorldChoice:
        world_from_rival = rigid.invert(rival.now_from_before)
        lead = rival.lead + self._lead_by_hints(placed.world_from_camera, world_from_rival)
        self._wins_on_merit = lead < -_LEAD_OF_HABIT
        habit = _habit(self._habit_frames - self._epoch_frames * (self._rival_lead is None))
        lead -= habit
        if self._rival_lead is None:
            # What has no depth is taken to be far, but may be a glint on something too near.
            self._rival_lead = lead if rival.is_ranged else min(lead, -habit)
        self._quiet_frames = 0
        self._rival_lead += _LEAD_RATE * (lead - self._rival_lead)
        world, foreign = founders[rival.only_the_others], founders[rival.only_its]
        overruled = self._rival_lead > _CLEAR_LEAD and lead > _CLEAR_LEAD
        if overruled:
            world, foreign, self._rival_lead = foreign, world, -self._rival_lead
            self._habit_frames = 0
        self.witnesses = witnesses.sided(world, foreign)
        gap = rigid.to_vector(placed.camera_from_world @ world_from_rival)
        if overruled:
            return WorldChoice(overruled=world_from_rival, correction=gap)
        if self._rival_lead > -_CLEAR_LEAD:
            return WorldChoice(doubt=gap, doubt_frames=self._epoch_frames)
        return WorldChoice()

    def _follow_hints(self, hints: Hints) -> None:
        """Adds up what other sensors say of this epoch. One gap, and it no longer counts."""
        motion = rigid.identity() if hints.motion is None else hints.motion
        if hints.rotation is not None:
            motion = rigid.compose(hints.rotation, motion[:3, 3])
        self._world_from_hinted = self._world_from_hinted @ motion
        self._hinted = Hints(
            None if hints.motion is None else self._hinted.motion,
            None if hints.motion is None and hints.rotation is None else self._hinted.rotation,
        )

    def _lead_by_hints(self, believed: Array, rival: Array) -> float:
        """Wheels or a gyro settle it, if they agree with one reading and not with the other."""
        if self._hinted.rotation is None:
            return 0.0
        counts_distance, hinted_from_world = (
            self._hinted.motion is not None,
            rigid.invert(self._world_from_hinted),
        )
        to_believed, to_rival = (
            0.005 + rigid.rotation_angle_rad(gap) + counts_distance * rigid.distance_m(gap)
            for gap in (hinted_from_world @ believed, hinted_from_world @ rival)
        )
        ratio = math.log(to_believed / to_rival)
        return math.copysign(_LEAD_OF_A_HINT, ratio) if abs(ratio) > 1 else 0.0


def _world_pixels(fit: MapFit | None) -> Array:
    """The landmarks that have moved with the world for some frames."""
    if fit is None:
        return np.empty((0, 2))
    seen = fit.landmarks
    return np.asarray(
        seen.pixels[fit.inliers & (seen.frames_seen >= 2) & (seen.travelled_px > _PROVING_PX)]
    )


def _habit(frames: float) -> float:
    return _LEAD_OF_HABIT * min(1.0, max(0.0, frames) / _FRAMES_OF_HABIT)
