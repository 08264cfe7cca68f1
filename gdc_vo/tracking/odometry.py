"""The whole tracker: frames in, poses out."""

from dataclasses import replace

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame
from gdc_vo.threads import single_threaded_opencv
from gdc_vo.tracking.location import Location
from gdc_vo.tracking.result import Result
from gdc_vo.tracking.settings import Settings
from gdc_vo.tracking.stopwatch import Stopwatch
from gdc_vo.tracking.timing import SensorTiming
from gdc_vo.tracking.track import Track
from gdc_vo.tracking.view import View

# Finding the place again moves the pose by all that was missed, spread over this time.
CATCH_UP_S = 0.25
_START_VARIANCE = 1e-9


class Odometry:
    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        self._timing, self._watch = SensorTiming(), Stopwatch()
        self._world_from_camera = rigid.identity()
        self._stamp_s = 0.0
        self._lag, self._lag_left_s = np.zeros(6), 0.0
        self.restart()

    def restart(self) -> None:
        """Forgets the map and goes on from the present pose: for a break in the stream."""
        self._track: Track | None = None
        self._broken_track: Track | None = None
        self._broken_at_s = 0.0
        self._starting = True
        self._world_from_camera, self._lag_left_s = self._world_from_camera @ self._lag_now(), 0.0

    @property
    def stage_seconds(self) -> dict[str, float]:
        """CPU time so far, by stage."""
        return dict(self._watch.seconds)

    def landmarks_m(self) -> Array:
        """(N, 3), in the world."""
        local_map = self._track and self._track.map
        return local_map.landmarks.live_positions_m() if local_map else np.empty((0, 3))

    def track(
        self, frame: Frame, guess: "Array | None" = None, rotation_guess: "Array | None" = None
    ) -> Result:
        """`guess` is the camera's motion since the last frame by another sensor, as the 4 x 4
        previous_from_current. It guides matching, and carries the pose while vision is lost.
        `rotation_guess` is a 3 x 3 rotation of the same kind, and guides matching only."""
        self._watch.start()
        with single_threaded_opencv():
            small = frame.shrunk(self._settings.max_pixels)
            view = View(small, self._timing)
            self._watch.lap("images")
            result = self._follow(view, guess, rotation_guess)
            self._watch.lap("map")
        result = self._caught_up(result)
        self._stamp_s = frame.stamp_s
        return replace(
            result, matched_pixels=result.matched_pixels * (frame.camera.fx / small.camera.fx)
        )

    def _follow(self, view: View, guess: "Array | None", rotation_guess: "Array | None") -> Result:
        held = self._world_from_camera if guess is None else self._world_from_camera @ guess
        if abs(view.stamp_s - self._broken_at_s) > self._settings.recovery_s:
            self._broken_track = None
        if self._broken_track:
            location = self._broken_track.locate(view, held, thorough=self._track is None)
            if location and (location.convincing or self._track is None):
                self._track, self._broken_track = self._broken_track, None
                shown = held @ self._lag_now()
                self._lag = rigid.to_vector(rigid.invert(location.world_from_camera) @ shown)
                self._lag_left_s = CATCH_UP_S
                return self._accept(self._track, view, location)
        if self._track:
            previous = self._track.last
            interval_s = view.stamp_s - previous.stamp_s
            coasting = rigid.from_vector(previous.mean_velocity * interval_s)
            motion = coasting if guess is None else guess
            if rotation_guess is not None:
                motion = rigid.compose(rotation_guess, motion[:3, 3])
            if location := self._track.locate(view, previous.world_from_camera @ motion):
                return replace(
                    self._accept(self._track, view, location),
                    motion=rigid.invert(previous.world_from_camera) @ location.world_from_camera,
                    interval_s=interval_s,
                    motion_covariance=location.covariance,
                )
        return self._start_again(view, held)

    def _accept(self, track: Track, view: View, location: Location) -> Result:
        self._world_from_camera = location.world_from_camera
        return Result(
            view.stamp_s,
            location.world_from_camera,
            pose_covariance=location.covariance,
            matcher=location.matcher,
            matched_pixels=np.stack([location.matches.pixels1, location.matches.pixels2], axis=1),
            inliers=location.estimate.inliers,
            keyframe=track.extend(view, location),
        )

    def _start_again(self, view: View, held: Array) -> Result:
        """Starts a new track at the held pose, while the broken one is still searched."""
        failure = self._track.failure if self._track else "the view is new"
        if self._track and not self._broken_track:
            self._broken_track, self._broken_at_s = self._track, view.stamp_s
        view.place(held, None)
        self._world_from_camera = held
        self._track = Track(view, self._settings, self._timing, self._watch)
        if (count := self._track.feature_count) < self._settings.min_inliers:
            self._track = None
            return Result(view.stamp_s, held, f"only {count} features have both texture and depth")
        if self._starting:
            self._starting = False
            return Result(view.stamp_s, held, "", np.eye(6) * _START_VARIANCE, keyframe=True)
        return Result(view.stamp_s, held, failure, keyframe=True)

    def _lag_now(self) -> Array:
        return rigid.from_vector(self._lag * (self._lag_left_s / CATCH_UP_S))

    def _caught_up(self, result: Result) -> Result:
        """The pose as shown, which lags for a moment after a recovery rather than jump."""
        if not result.lost:
            self._lag_left_s = max(0.0, self._lag_left_s - abs(result.stamp_s - self._stamp_s))
        if not self._lag_left_s:
            return replace(result, world_from_camera=result.world_from_camera.copy())
        lag = self._lag_now()
        return replace(
            result,
            world_from_camera=result.world_from_camera @ lag,
            pose_covariance=result.pose_covariance + np.diag(np.square(rigid.to_vector(lag))),
        )
