"""Points all over the image that are followed whatever they lie on, to check the pose by.

The map holds only what was taken for the world, so it cannot show that the choice was wrong.
Witnesses can. They are compared over many frames, so that slow motion adds up and shows.
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median
from gdc_vo.tracking.matching.flow import Followed
from gdc_vo.tracking.motion.posed_view import PosedView
from gdc_vo.tracking.segmentation.groups import MIN_GROUP, PointPairs

# Optical flow slips now and then, so one miss does not make a stray.
_STRIKES_OF_A_STRAY, _MAX_STRIKES = 2, 3
# Only a point that has come this far with the world has shown that it is not on the robot.
_PROOF_RAD = 0.012
# Of the width of the image: about a cell of the landmarks' grid.
_VOUCHING_SHARE = 0.05
_STAYING_SHARE, _STAYS_OF_A_FIXTURE = 0.2, 4
# A stray needs company: so many, itself included, within this share of the image's width, that
# veer its way to this cosine.
_MIN_COMPANY, _NEIGHBOUR_SHARE, _ALIKE = 3, 0.2, 0.8
# Of the median difference of the windows, in grey levels. Beyond it, a point has been covered.
_MAX_ERROR_SHARE, _ERROR_FLOOR = 3.0, 6.0


class Marks(NamedTuple):
    """Where the witnesses were at some earlier time."""

    world_m: Array
    origins_m: Array
    pixels: Array
    ranged: Array

    @classmethod
    def of(cls, placed: PosedView, points_m: Array, pixels: Array, ranged: Array) -> "Marks":
        origins_m = np.zeros(points_m.shape) + placed.world_from_camera[:3, 3]
        return cls(rigid.apply(placed.world_from_camera, points_m), origins_m, pixels, ranged)


@dataclass(frozen=True, eq=False)
class Witnesses:
    """Their present state. Each step returns the next."""

    pixels: Array
    flow_px: Array
    exposed_m: Array
    ranged: Array
    strikes: Array
    """Up by one each time that a point leaves the world's motion, and down when it follows it."""
    veers: Array
    """(N, 2): the direction in which each last left the world's motion."""
    stays: Array
    """How many times in a row it stayed put in the image while the world moved on."""
    proven: Array
    founder: Array
    """Whether it was there at the start of the epoch."""
    judged: Marks
    """As each was when it was last judged."""
    epoch: Marks
    """As all were in one and the same frame, so that groups among them are rigid."""

    @classmethod
    def at(cls, placed: PosedView, pixels: Array, strays: Array, guess_m: float) -> "Witnesses":
        exposed_m, depth = placed.lift(pixels, guess_m)
        marks = Marks.of(placed, placed.unbent(exposed_m, pixels), pixels, depth.trusted)
        no = np.zeros(len(pixels), bool)
        strikes = strays * _STRIKES_OF_A_STRAY
        return cls(
            pixels,
            pixels * 0,
            exposed_m,
            depth.trusted,
            strikes,
            pixels * 0,
            strikes * 0,
            no,
            no,
            marks,
            marks,
        )

    def __len__(self) -> int:
        return len(self.pixels)

    @property
    def strays(self) -> Array:
        return np.asarray(self.strikes >= _STRIKES_OF_A_STRAY)

    @property
    def fixed(self) -> Array:
        """Whether each travels with the camera."""
        return np.asarray(self.stays >= _STAYS_OF_A_FIXTURE)

    def expected_pixels(self, previous: PosedView, world_from_camera: Array) -> Array:
        """Strays keep their own pace, and the others follow the world."""
        moved_m = rigid.apply(
            rigid.invert(world_from_camera) @ previous.world_from_camera, self.exposed_m
        )
        moved_m[:, 2] = np.maximum(moved_m[:, 2], 0.05)
        shifts_px = previous.view.shifts_px(self.exposed_m, moved_m)
        limit_px = previous.view.width
        shifts_px = np.minimum(np.maximum(shifts_px, -limit_px), limit_px)
        return np.asarray(self.pixels + np.where(self.strikes[:, None], self.flow_px, shifts_px))

    def moved(self, flow: Followed) -> "Witnesses":
        """Without those that optical flow lost. One with no depth keeps its last."""
        if not flow.found.any():
            return self.part(flow.found)
        limit = _MAX_ERROR_SHARE * median(flow.errors[flow.found]) + _ERROR_FLOOR
        depths_m = np.where(flow.has_depth, 1.0, self.exposed_m[:, 2])
        moved = replace(
            self,
            pixels=flow.pixels,
            flow_px=flow.pixels - self.pixels,
            exposed_m=flow.exposed_m * depths_m[:, None],
            ranged=flow.has_depth,
        )
        kept = flow.found & (flow.errors < limit)
        return moved if kept.all() else moved.part(kept)

    def tracks(self, placed: PosedView, since: Marks) -> PointPairs:
        """From the world to the camera."""
        travelled_rad = np.hypot(*(self.pixels - since.pixels).T) / placed.view.camera.fx
        now_m = placed.unbent(self.exposed_m, self.pixels)
        pace_rad = np.hypot(*self.flow_px.T) / placed.view.camera.fx
        return PointPairs(
            since.world_m,
            since.origins_m,
            now_m,
            since.ranged,
            self.ranged,
            travelled_rad,
            pace_rad,
        )

    def judged_by(self, placed: PosedView, world_pixels: Array) -> "Witnesses":
        """`world_pixels` are landmarks that have shown themselves to be the world. Their patches
        are surer than optical flow, so a witness beside one is forgiven unless it stays put."""
        tracks = self.tracks(placed, self.judged)
        misfits, misses = tracks.misses(placed.camera_from_world)
        off = misfits > 1
        believed = ~self.strays
        if np.count_nonzero(believed & ~off) < max(MIN_GROUP, np.count_nonzero(believed) / 3):
            # With so few that agree, it is the flow that fails, or the pose.
            return self.part(~(believed & off))
        along = ~off & (tracks.travelled_rad > _PROOF_RAD)
        if not (settled := off | along).any():
            return self
        now = Marks.of(placed, tracks.now_m, self.pixels, self.ranged)
        misses_rad = np.hypot(*misses.T)
        veers = misses / (misses_rad[:, None] + 1e-12)
        stayed = tracks.travelled_rad < _STAYING_SHARE * misses_rad
        if len(world_pixels) and len(doubted := (off & ~stayed).nonzero()[0]):
            apart = np.abs(self.pixels[doubted, None] - world_pixels).max(axis=2).min(axis=1)
            off[doubted] = apart > _VOUCHING_SHARE * placed.view.width
        strikes = np.minimum(np.maximum(self.strikes + off - along, 0), _MAX_STRIKES)
        judged = replace(
            self,
            strikes=strikes,
            veers=np.where(off[:, None], veers, self.veers),
            stays=np.where(settled, (self.stays + 1) * stayed, self.stays),
            proven=(self.proven | along) & (strikes == 0),
            judged=Marks(
                *(
                    np.where(settled, new.T, old.T).T
                    for new, old in zip(now, self.judged, strict=True)
                )
            ),
        )
        return judged._without_slips(off, placed.view.width)

    def _without_slips(self, just_off: Array, width: int) -> "Witnesses":
        """Points on one thing veer together. One that veers alone is a slip of the optical flow."""
        suspects = (just_off & self.strays & (self.stays < 2)).nonzero()[0]
        if not len(suspects):
            return self
        apart = self.pixels[suspects, None] - self.pixels
        beside = np.hypot(apart[..., 0], apart[..., 1]) < _NEIGHBOUR_SHARE * width
        alike = beside & (self.veers[suspects].dot(self.veers.T) > _ALIKE) & (self.strikes > 0)
        alike_count = alike.sum(axis=1)
        kept = np.ones(len(self), bool)
        kept[suspects] = (alike_count >= _MIN_COMPANY) & (3 * alike_count > beside.sum(axis=1))
        return self if kept.all() else self.part(kept)

    def sided(self, world: Array, foreign: Array) -> "Witnesses":
        """With two groups told apart, given as indices."""
        strikes, proven = self.strikes.copy(), self.proven.copy()
        strikes[world], strikes[foreign], proven[foreign] = 0, _MAX_STRIKES, False
        return replace(self, strikes=strikes, proven=proven)

    def new_epoch(self, placed: PosedView, judged_too: bool = False) -> "Witnesses":
        now = Marks.of(placed, placed.unbent(self.exposed_m, self.pixels), self.pixels, self.ranged)
        judged = now if judged_too else self.judged
        return replace(self, founder=np.ones(len(self), bool), epoch=now, judged=judged)

    def part(self, which: Array) -> "Witnesses":
        return self._rebuilt([values[which] for values in self._arrays()])

    def joined(self, other: "Witnesses") -> "Witnesses":
        pairs = zip(self._arrays(), other._arrays(), strict=True)
        return self._rebuilt([np.concatenate(pair) for pair in pairs])

    def _arrays(self) -> list[Array]:
        return [*(getattr(self, name) for name in _OWN_ARRAYS), *self.judged, *self.epoch]

    @staticmethod
    def _rebuilt(arrays: list[Array]) -> "Witnesses":
        own = dict(zip(_OWN_ARRAYS, arrays, strict=False))
        return Witnesses(**own, judged=Marks(*arrays[-8:-4]), epoch=Marks(*arrays[-4:]))


_OWN_ARRAYS = [item.name for item in fields(Witnesses)][:-2]
