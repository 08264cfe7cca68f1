"""Puts the frames of all cameras into the one world of trajectory.tum."""

from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.captures import Capture
from gdc_vo.robot.pipeline import Estimate


class Sighting(NamedTuple):
    """One frame of one camera, and the state of the whole run when it was taken."""

    number: int
    """Counts the frames of all cameras, from 0."""
    capture: Capture
    estimate: Estimate
    of_first_camera: bool
    world_from_first: Array
    """The pose of the first camera, whichever camera took the frame."""
    world_from_camera: "Array | None"
    """None until the first camera has fixed the world."""
    rests_on: frozenset[str]
    """What the cameras that moved the pose went by, such as "texture"."""
    by_wheels_m: Array
    """Where the wheels alone would put the first camera, or NaN."""

    @property
    def stamp_s(self) -> float:
        return self.capture.stamp_s

    @property
    def lost(self) -> bool:
        return self.estimate.lost


class Sightings:
    """Remembers each camera's latest frame. The world is where the first camera started."""

    def __init__(self, cameras: tuple[str, ...]) -> None:
        self.cameras = cameras
        self.odom_from_world = rigid.BODY_FROM_OPTICAL
        """As it was at the first camera's first frame."""
        self._latest: dict[str, Estimate] = {}
        self._count = 0
        self._world_from_wheels: Array | None = None

    def of(self, capture: Capture, estimate: Estimate) -> Sighting:
        of_first = estimate.camera == self.cameras[0]
        if of_first and estimate.camera not in self._latest:
            self.odom_from_world = estimate.base.odom_from_base @ estimate.base_from_camera
        self._latest[estimate.camera] = estimate

        world_from_first, world_from_camera = rigid.identity(), None
        if of_first:
            world_from_first = world_from_camera = estimate.world_from_camera
        elif first := self._latest.get(self.cameras[0]):
            # Each camera has a world of its own, so the base's motion ties this frame to the first.
            moved = rigid.invert(first.base.odom_from_base) @ estimate.base.odom_from_base
            world_from_base = first.world_from_camera @ rigid.invert(first.base_from_camera) @ moved
            world_from_first = world_from_base @ first.base_from_camera
            world_from_camera = world_from_base @ estimate.base_from_camera

        rests_on = frozenset(
            word
            for name, latest in self._latest.items()
            if not latest.result.lost and (not name or name in estimate.rests_on)
            for word in latest.result.rests_on
        )
        self._count += 1
        return Sighting(
            self._count - 1,
            capture,
            estimate,
            of_first,
            world_from_first,
            world_from_camera,
            rests_on,
            self._by_wheels_m(estimate, world_from_first),
        )

    def _by_wheels_m(self, estimate: Estimate, world_from_first: Array) -> Array:
        """Their path starts on ours, where they first come."""
        first = self._latest.get(self.cameras[0])
        if first is None or estimate.wheels_from_base is None:
            return np.full(3, np.nan)
        wheels_from_first = estimate.wheels_from_base @ first.base_from_camera
        if self._world_from_wheels is None:
            self._world_from_wheels = world_from_first @ rigid.invert(wheels_from_first)
        position_m: Array = (self._world_from_wheels @ wheels_from_first)[:3, 3]
        return position_m
