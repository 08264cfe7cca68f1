"""What is known of a frame after it is placed: where the camera was, and how it moved."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.depth import DepthSamples
from gdc_vo.tracking.images.view import View

# The mean velocity over a much longer gap says little about the velocity at its end.
_VELOCITY_LIFE_S = 0.35
# Stamps closer than this are times of arrival, and would give an absurd velocity.
MIN_INTERVAL_S = 0.003
# The last step between depth images is noisy, and the velocity from before it is late.
_DEPTH_VELOCITY_SHARE = 0.6


class FilterState(NamedTuple):
    """What the motion's Kalman filter knows beside the pose."""

    velocity: Array
    covariance: Array
    """12 x 12: of the pose in the map, then of the velocity."""


@dataclass(frozen=True, eq=False)
class PosedView:
    """A view with a pose. Velocities are in the camera's frame: m/s, then rad/s."""

    view: View
    world_from_camera: Array
    velocity: Array
    """While the view was exposed."""
    mean_velocity: Array
    """Since the previous view."""
    interval_s: float = 0.0
    velocity_per_motion_hz: float = 0.0
    """One over the interval, faded for a long one, and 0 if the stamps give no velocity."""
    filtered: "FilterState | None" = None
    """Set once the view has joined a track."""

    @classmethod
    def at_rest(cls, view: View, world_from_camera: Array) -> "PosedView":
        return cls(view, world_from_camera, np.zeros(6), np.zeros(6))

    def followed_by(
        self, view: View, world_from_camera: Array, velocity: "Array | None" = None
    ) -> "PosedView":
        """The next view's. Unless it was measured, its velocity is the mean since this one."""
        interval_s, per_motion_hz = view.stamp_s - self.view.stamp_s, 0.0
        if abs(interval_s) > MIN_INTERVAL_S:
            per_motion_hz = math.exp(-0.5 * (interval_s / _VELOCITY_LIFE_S) ** 2) / interval_s
        mean = rigid.to_vector(self.camera_from_world @ world_from_camera) * per_motion_hz
        exposed = mean if velocity is None else velocity
        return PosedView(view, world_from_camera, exposed, mean, interval_s, per_motion_hz)

    def carried_from_depth(self, previous: "PosedView") -> "PosedView":
        """For a pose that rests on the depth alone, which may be a whole frame older than the
        stamp. The motion between the two depth images helps to bridge that time."""
        (before_s, before), (now_s, now) = previous._at_depth(), self._at_depth()
        between_s = self.interval_s + now_s - before_s
        if not MIN_INTERVAL_S < abs(between_s) < _VELOCITY_LIFE_S:
            return self
        between = rigid.to_vector(rigid.invert(before) @ now) / between_s
        velocity = self.velocity + _DEPTH_VELOCITY_SHARE * (between - self.velocity)
        return previous.followed_by(self.view, now @ rigid.from_vector(-velocity * now_s), velocity)

    def _at_depth(self) -> tuple[float, Array]:
        """When the depth's middle row was measured, after the stamp, and the pose then."""
        time_s = float(self.view.depth_times_s(np.zeros(1))[0])
        return time_s, self.world_from_camera @ rigid.from_vector(self.velocity * time_s)

    @cached_property
    def camera_from_world(self) -> Array:
        return rigid.invert(self.world_from_camera)

    @cached_property
    def _spin(self) -> Array:
        x, y, z = self.velocity[3:].tolist()
        return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])

    def point_velocities(self, points_m: Array) -> Array:
        """How points that stand still in the world move in the camera's frame, in m/s."""
        velocities: Array = points_m.dot(self._spin) - self.velocity[:3]
        return velocities

    def lift(self, pixels: Array, otherwise_m: float) -> tuple[Array, DepthSamples]:
        """Where the points that the pixels show were when they were exposed.

        Those with no trusted depth are put at the depth `otherwise_m`.
        """
        view = self.view
        rays, phases = view.camera.rays(pixels), view.row_phases(pixels)
        rough = view.depth_at(pixels)
        points_m = rays * np.where(rough.trusted, rough.depth_m, otherwise_m)[:, None]
        lag_s = view.depth_times_s(phases) - view.colour_times_s(phases)
        shifts_m = self.point_velocities(points_m) * lag_s
        moved = pixels + view.shifts_px(points_m, points_m + shifts_m)
        samples = view.depth_at(moved)
        depth_m = np.where(samples.trusted, samples.depth_m - shifts_m[:, 2], otherwise_m)
        return rays * depth_m[:, None], samples

    def unbent(self, exposed_m: Array, pixels: Array) -> Array:
        """Where points were at the frame's stamp, from where they were when they were exposed."""
        times_s = self.view.colour_times_s(self.view.row_phases(pixels))
        return np.asarray(exposed_m - self.point_velocities(exposed_m) * times_s)
