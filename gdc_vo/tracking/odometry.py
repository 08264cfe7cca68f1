"""The whole tracker: frames in, poses out."""

from dataclasses import replace

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame
from gdc_vo.threads import single_threaded_opencv
from gdc_vo.tracking.calibration.check import CalibrationCheck
from gdc_vo.tracking.images.masks import united
from gdc_vo.tracking.images.screening import Screen, Screened
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.mapping.fit import MapFit
from gdc_vo.tracking.matching.candidate import PREDICTION
from gdc_vo.tracking.memory import CameraMemory
from gdc_vo.tracking.motion.catch_up import CatchUp
from gdc_vo.tracking.motion.posed_view import PosedView
from gdc_vo.tracking.motion.prediction import Hints
from gdc_vo.tracking.motion.uncertainty import Uncertainty
from gdc_vo.tracking.result import Result
from gdc_vo.tracking.settings import Settings
from gdc_vo.tracking.track import Contradiction, Track, TrackUpdate

_START_VARIANCE = 1e-9


class Odometry:
    """Follows one camera through its frames. When it is lost, it holds the pose and goes on."""

    def __init__(self, settings: Settings | None = None) -> None:
        self._memory = CameraMemory(settings or Settings())
        self._screen = Screen(self._memory.settings)
        self._uncertainty = Uncertainty(self._memory.timing)
        self._world_from_camera, self._stamp_s = rigid.identity(), 0.0
        self._catch_up = CatchUp()
        self._calibration = CalibrationCheck()
        self._sure_fit: MapFit | None = None  # This frame's, if it fixed the whole pose.
        self.restart()

    def restart(self) -> None:
        """Forgets the map and goes on from the present pose: for a break in the stream."""
        self._track: Track | None = None
        self._broken_track: Track | None = None
        self._searched_s, self._starting = 0.0, True
        self._skipped: Hints | None = None  # Those of the frames that the track has not seen.
        self._world_from_camera = self._world_from_camera @ self._catch_up.lag
        self._catch_up = CatchUp()

    @property
    def stage_seconds(self) -> dict[str, float]:
        """CPU time so far, by stage."""
        return dict(self._memory.watch.seconds)

    def landmarks_m(self) -> Array:
        """(N, 3), in the world."""
        local_map = self._track and self._track.map
        return local_map.landmarks.ranged_positions_m() if local_map else np.empty((0, 3))

    def track(
        self,
        frame: Frame,
        guess: "Array | None" = None,
        rotation_guess: "Array | None" = None,
        *,
        spin_rad_per_s: "Array | None" = None,
    ) -> Result:
        """`guess` is the camera's motion since the last frame by another sensor, as the 4 x 4
        previous_from_current. It guides matching, helps tell the world from what moves, and
        carries the pose where vision cannot. `rotation_guess` is a 3 x 3 rotation of the same
        kind, but does not move a lost pose. `spin_rad_per_s` is a gyro's rate during the
        exposure, about the camera's axes."""
        hints = Hints.checked(guess, rotation_guess, spin_rad_per_s)
        held = self._world_from_camera @ (
            rigid.identity() if hints.motion is None else hints.motion
        )
        interval_s = frame.stamp_s - self._stamp_s
        with single_threaded_opencv():
            view, seen = self._look_at(frame)
            self._memory.budget.earn(0.0 if self._starting else interval_s)
            result = (
                (self._bridge(view, hints) if seen.is_repeat else None)
                or self._find_old_place(view, held, is_carried=hints.motion is not None)
                or self._follow(view, hints)
                or self._start_again(view, held)
            )
            self._memory.watch.lap("map")
        self._world_from_camera, self._stamp_s = result.world_from_camera, frame.stamp_s
        return self._for_caller(self._catch_up.shown(result, interval_s), frame, view, seen)

    def _look_at(self, frame: Frame) -> tuple[View, Screened]:
        memory = self._memory
        memory.watch.start()
        self._screen.check_shape(frame)
        small = frame.shrunk(memory.settings.max_pixels)
        seen = self._screen.apply(small)
        memory.dynamic.age(seen.depth_m)
        view = View(
            seen.grey,
            seen.depth_m,
            small.camera,
            small.stamp_s,
            small.depth_delay_s,
            memory.timing.seconds,
            seen.left_out,
            united(seen.left_out, memory.dynamic.mask),
        )
        memory.watch.lap("images")
        return view, seen

    def _bridge(self, view: View, hints: Hints) -> Result | None:
        """Goes by the prediction over a repeated image, unless the camera stands still anyway."""
        if self._track is None:
            return None
        if self._track.is_new and self._broken_track:
            return Result(
                view.stamp_s, self._world_from_camera, "the colour image is the last again"
            )
        hints = hints.after(self._skipped)
        prediction = self._memory.motion_filter.predict(self._track.last, view.stamp_s, hints)
        if not prediction.moves:
            return None
        self._skipped = hints
        covariance = np.diag(np.square(prediction.sigmas))
        return Result(
            view.stamp_s,
            prediction.world_from_camera,
            pose_covariance=covariance,
            motion=rigid.invert(self._world_from_camera) @ prediction.world_from_camera,
            interval_s=view.stamp_s - self._stamp_s,
            motion_covariance=covariance,
            matcher=PREDICTION,
            rests_on=("prior",),
        )

    def _find_old_place(self, view: View, held: Array, is_carried: bool) -> Result | None:
        if self._track and not self._track.is_new:  # Time counts while there is something to see.
            self._searched_s += abs(view.stamp_s - self._stamp_s)
        if self._searched_s >= self._memory.settings.recovery_s:
            self._broken_track = None
        if self._broken_track is None:
            return None
        step = self._broken_track.find_again(
            view, held, is_carried, must_convince=self._track is not None
        )
        if step is None:
            return None
        self._track, self._broken_track = self._broken_track, None
        self._catch_up.start(held, step.candidate.placed.world_from_camera)
        self._uncertainty.start(has_depth=True)
        return _result_of(step)

    def _follow(self, view: View, hints: Hints) -> Result | None:
        hints, self._skipped = hints.after(self._skipped), None
        step = (
            self._track.follow(view, hints, self._broken_track is not None) if self._track else None
        )
        if self._track is None or step is None:
            return None
        if self._uncertainty.scale_is_a_guess and step.candidate.has_scale:
            # The many depths that were learnt at a guessed scale would outvote the measured few.
            self._track.start_map_again()
        found, correction = step.candidate.placed.world_from_camera, step.choice.correction
        if correction is not None:
            self._catch_up.spread(correction)
        motion = rigid.invert(self._world_from_camera) @ found
        interval_s = view.stamp_s - self._stamp_s
        spread = self._uncertainty.after(step, motion, interval_s, hints.motion is not None)
        if not (spread.failure or step.candidate.partly_blind):
            self._sure_fit = step.candidate.fit
        return replace(
            _result_of(step),
            failure=spread.failure,
            pose_covariance=spread.of_pose,
            motion=motion,
            interval_s=interval_s,
            motion_covariance=spread.of_motion,
        )

    def _start_again(self, view: View, held: Array) -> Result:
        """Starts a new track at the held pose, while the broken one is still searched."""
        failure = self._track.failure if self._track else "the view is new"
        contradiction = self._track.contradiction if self._track else None
        if contradiction is Contradiction.SLIDES:
            self._screen.shun_colour()
        if self._track and not (self._broken_track or contradiction):
            self._broken_track, self._searched_s = self._track, 0.0
        self._track = Track(PosedView.at_rest(view, held), self._memory)
        self._uncertainty.start(view.has_depth)
        if not self._track.can_be_followed:
            self._track = None
            return Result(view.stamp_s, held, "the view has too little texture and depth to follow")
        if self._starting:
            self._starting = False
            return Result(view.stamp_s, held, "", np.eye(6) * _START_VARIANCE, keyframe=True)
        return Result(view.stamp_s, held, failure, keyframe=True)

    def _for_caller(self, result: Result, frame: Frame, view: View, seen: Screened) -> Result:
        """With what was left out, in the frame's own pixels, and with no array of ours."""
        fit, self._sure_fit = None if seen.is_repeat else self._sure_fit, None
        with single_threaded_opencv():
            warnings = seen.warnings + self._calibration.notices(frame, fit)
        scale = frame.camera.fx / view.camera.fx
        left_out = united(view.screened_out, self._memory.dynamic.mask)
        return replace(
            result,
            world_from_camera=result.world_from_camera.copy(),
            matched_pixels=result.matched_pixels * scale,
            left_out_pixels=(self._track.stray_pixels if self._track else np.empty((0, 2))) * scale,
            left_out_mask=None if left_out is None else left_out.copy(),
            warnings=warnings,
        )


def _result_of(step: TrackUpdate) -> Result:
    candidate = step.candidate
    return Result(
        candidate.placed.view.stamp_s,
        candidate.placed.world_from_camera,
        pose_covariance=candidate.covariance,
        matcher=candidate.matcher + " on the depth" * candidate.placed.view.is_relief,
        matched_pixels=np.stack([candidate.matches.pixels1, candidate.matches.pixels2], axis=1),
        inliers=candidate.inliers,
        keyframe=step.keyframe,
        rests_on=candidate.rests_on,
    )
