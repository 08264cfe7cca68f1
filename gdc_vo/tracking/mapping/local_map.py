"""A bounded map of keyframes, landmarks and surfaces, which each pose is refined against."""

from collections import deque
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.refinement import robust_weights
from gdc_vo.tracking.mapping.adjustment import Adjustment, Measurements, adjust
from gdc_vo.tracking.mapping.landmarks import Landmarks, Sightings
from gdc_vo.tracking.mapping.surfels import Contacts, Surfels
from gdc_vo.tracking.settings import Settings
from gdc_vo.tracking.timing import SensorTiming
from gdc_vo.tracking.view import View

_MIN_SIGHTINGS = 4
# Patches are searched for within a few pixels, so a larger correction earns another look.
_SETTLED_PX = 3.0
_MAX_PASSES = 4
_KEYFRAME_LANDMARK_SHARE = 0.75
_KEYFRAME_SURFEL_SHARE = 0.85
_FEW_LANDMARKS = 30
_MAX_COASTING_S = 1.0
# Each new estimate of the timing moves every point, and neighbouring frames say much the same.
_TIMING_PERIOD_S = 0.08
# In m/s or rad/s. Below it, the velocity is mostly the noise of the poses.
_MIN_TIMING_SPEED = 0.1
# Wide, since a wrong timing is what makes residuals large.
_TIMING_KERNEL_WIDTH = 7.0


class Fit(NamedTuple):
    world_from_camera: Array
    adjustment: Adjustment
    sightings: Sightings
    contacts: Contacts
    inliers: Array
    """Of the sightings."""
    points_m: Array
    """Of the sightings, in the refined camera's frame."""

    @property
    def inlier_count(self) -> int:
        return int(np.count_nonzero(self.inliers))

    @property
    def shift_rad(self) -> float:
        """How far the fit moved the sightings in the image, on average."""
        before_m, after_m = self.sightings.points_m, self.points_m
        shifts = after_m[:, :2] / after_m[:, 2:] - before_m[:, :2] / before_m[:, 2:]
        return float(np.abs(shifts).sum()) / len(shifts)


class LocalMap:
    def __init__(self, settings: Settings, timing: SensorTiming) -> None:
        self.landmarks = Landmarks(settings.max_landmarks)
        self.keyframes: deque[View] = deque(maxlen=settings.max_keyframes)
        self._surfels = Surfels(settings.max_landmarks)
        self._settings, self._timing, self._timing_s = settings, timing, timing.seconds
        self._timed_at_s = 0.0
        self._peak_landmarks = self._peak_surfels = 0

    def refine(self, view: View, previous: View) -> Fit | None:
        """From the view's own pose, which must be right to a few pixels."""
        self._retime(view)
        fit = self._fit(view, previous)
        for _ in range(_MAX_PASSES - 1):
            if fit is None or fit.shift_rad * view.camera.fx < _SETTLED_PX:
                break
            view.place(fit.world_from_camera, previous, fit.adjustment.velocity)
            if (again := self._fit(view, previous)) is None:
                break
            fit = again
        return fit

    def absorb(self, view: View, fit: Fit | None) -> bool:
        """Learns from a placed view, and makes it a keyframe if too much of it is new."""
        covered_pixels = np.empty((0, 2))
        self._retime(view)
        if fit is not None:
            self._learn(view, fit)
            covered_pixels = fit.contacts.pixels[fit.contacts.touching]
        if not self._settings.local_map:
            self.start_from(view)
        elif self.needs_keyframe(fit):
            self._add_keyframe(view, covered_pixels)
        return self.keyframes[-1] is view

    def needs_keyframe(self, fit: Fit | None) -> bool:
        """Whether too much has gone out of sight since the most was seen."""
        return (
            fit is None
            or fit.inlier_count
            < max(_FEW_LANDMARKS, _KEYFRAME_LANDMARK_SHARE * self._peak_landmarks)
            or len(fit.contacts.slots) < _KEYFRAME_SURFEL_SHARE * self._peak_surfels
        )

    def start_from(self, view: View) -> None:
        """Forgets all else."""
        for part in (self.landmarks, self._surfels, self.keyframes):
            part.clear()
        self._retime(view)
        view.anchor_pixels, view.anchor_points_m = np.empty((0, 2)), np.empty((0, 3))
        self._add_keyframe(view, np.empty((0, 2)))

    def _add_keyframe(self, view: View, covered_pixels: Array) -> None:
        self.landmarks.add(view)
        if self._settings.use_shape:
            self._surfels.add(view, covered_pixels)
        self.keyframes.append(view)
        self._peak_landmarks = self._peak_surfels = 0

    def _fit(self, view: View, previous: View) -> Fit | None:
        camera_from_world = rigid.invert(view.world_from_camera)
        sightings = self.landmarks.measure(view, camera_from_world)
        if sightings is None or len(sightings.aligned) < _MIN_SIGHTINGS:
            return None
        contacts = self._surfels.measure(view, camera_from_world)
        rows = np.concatenate([sightings.rows, contacts.rows], axis=1)
        landmark_trust = self.landmarks.trust(sightings.tried[sightings.aligned])
        if view.velocity_per_motion_hz and abs(view.interval_s) < _MAX_COASTING_S:
            coasting = (view.mean_velocity - previous.mean_velocity) / view.velocity_per_motion_hz
            landmark_trust *= self.landmarks.steadiness(sightings, coasting)
        trust = np.concatenate([landmark_trust] * 3 + [self._surfels.trust(contacts.slots)])
        trust *= len(trust) / trust.sum()
        phases = np.concatenate([sightings.phases] * 3 + [contacts.phases])
        adjustment = adjust(view, Measurements(rows, phases, 2 * len(landmark_trust), trust))
        return Fit(
            view.world_from_camera @ rigid.invert(adjustment.correction),
            adjustment,
            sightings,
            contacts,
            self.landmarks.inliers(adjustment.residuals[: sightings.rows.shape[1]]),
            rigid.apply(adjustment.correction, sightings.points_m),
        )

    def _learn(self, view: View, fit: Fit) -> None:
        split, residuals = fit.sightings.rows.shape[1], fit.adjustment.residuals
        moving = np.abs(view.mean_velocity).max() > _MIN_TIMING_SPEED
        if moving and abs(view.stamp_s - self._timed_at_s) > _TIMING_PERIOD_S:
            self._timed_at_s = view.stamp_s
            self._learn_timing(view, fit)
        self.landmarks.learn(view, fit.sightings, residuals[:split])
        self._surfels.learn(fit.contacts, residuals[split:])
        self._peak_landmarks = max(self._peak_landmarks, fit.inlier_count)
        self._peak_surfels = max(self._peak_surfels, len(fit.contacts.slots))
        view.anchor_pixels = fit.sightings.pixels[fit.inliers]
        view.anchor_points_m = fit.points_m[fit.inliers]
        view.proven_anchor_count = len(view.anchor_pixels) if self._settings.local_map else 0

    def _learn_timing(self, view: View, fit: Fit) -> None:
        """By the mean velocity: the solved one could change its sign along with the timing."""
        by_timing = np.hstack(
            [
                self.landmarks.by_timing(view, fit.sightings),
                self._surfels.by_timing(view, fit.contacts),
            ]
        )
        adjustment = fit.adjustment
        self._timing.learn(
            np.concatenate([adjustment.rows[:-1], by_timing, adjustment.rows[-1:]]),
            robust_weights(adjustment.residuals, _TIMING_KERNEL_WIDTH),
            adjustment.prior,
        )

    def _retime(self, view: View) -> None:
        """Moves the points to where they would have been put with the view's timing."""
        if view.timing_s is not self._timing_s:
            for points in (self.landmarks, self._surfels):
                points.retime(view.timing_s - self._timing_s)
            self._timing_s = view.timing_s
