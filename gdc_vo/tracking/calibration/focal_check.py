"""Gathers estimates of the focal length, and speaks when they agree that it is wrong."""

import math
from collections import deque

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.notices import Notice
from gdc_vo.tracking.calibration.focal import FocalEstimate, FocalSample, estimate_focal
from gdc_vo.tracking.calibration.pace import Pace
from gdc_vo.tracking.mapping.fit import MapFit

# A wide turn says more, but few landmarks outlive it if the focal length is far off.
_WIDE_TURN_RAD, _NARROW_TURN_RAD = math.radians(5), math.radians(2.5)
_MAX_SIGMA = 0.07
# No single pair of views may outweigh the others, however well it fits.
_SIGMA_FLOOR = 0.01
_MIN_ESTIMATES, _MAX_ESTIMATES = 4, 32
# Fewer estimates than this say too little of their own scatter, unless the error is gross.
_ENOUGH_ESTIMATES, _GROSS_ERROR = 8, 0.25
# The median must be off by the first share, and beyond doubt by the second. Rolling shutters and
# warped depth put a real camera's median up to about 5 % off.
_CLEAR_ERROR, _CERTAIN_ERROR = 0.055, 0.035
_STANDARD_ERRORS = 4.0


class FocalCheck:
    """Compares two views whenever the camera has turned far enough."""

    def __init__(self) -> None:
        self.notice: Notice | None = None
        self._pace = Pace(first_rest=0)
        self._first: FocalSample | None = None
        self._turn_rad = _WIDE_TURN_RAD
        self._estimates: deque[FocalEstimate] = deque(maxlen=_MAX_ESTIMATES)

    def look_at(self, fit: MapFit, given: Camera) -> None:
        """`given` is the calibration at the size that the user knows."""
        if not self._pace.is_due():
            return
        if self._first is None:
            self._first = FocalSample.of(fit)
            return
        ahead = fit.placed.world_from_camera[:3, 2]
        if ahead.dot(self._first.world_from_camera[:3, 2]) > math.cos(self._turn_rad):
            return
        estimate, self._first = estimate_focal(self._first, FocalSample.of(fit)), None
        self._turn_rad = _WIDE_TURN_RAD if estimate else _NARROW_TURN_RAD
        self._pace.rest()
        if estimate and estimate.sigma < _MAX_SIGMA:
            self._estimates.append(estimate)
            if len(self._estimates) >= _MIN_ESTIMATES:
                self._judge(given)

    def _judge(self, given: Camera) -> None:
        log_ratios, sigmas = np.array(self._estimates).T
        weights = 1 / (sigmas**2 + _SIGMA_FLOOR**2)
        middle = _weighted_median(log_ratios, weights)
        scatter = max(1.5 * np.median(np.abs(log_ratios - middle) * np.sqrt(weights)), 1.0)
        doubt = _STANDARD_ERRORS * scatter / math.sqrt(weights.sum())
        if len(weights) < _ENOUGH_ESTIMATES and abs(middle) < _GROSS_ERROR:
            return
        if abs(middle) < _CERTAIN_ERROR:
            self.notice = None
        elif self.notice or abs(middle) > max(_CLEAR_ERROR, _CERTAIN_ERROR + doubt):
            self.notice = _notice(given, math.exp(middle))


def _weighted_median(values: Array, weights: Array) -> float:
    order = values.argsort()
    return float(values[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]])


def _notice(given: Camera, ratio: float) -> Notice:
    return Notice(
        "focal length",
        f"the focal length is too {'short' if ratio > 1 else 'long'}: the calibration has fx = "
        f"{given.fx:.0f} px, but the images suggest about {given.fx * ratio:.0f} px, so turns and "
        "distances come out wrong. Check that the CameraInfo or `intrinsics` is the colour "
        "camera's, at this resolution, or calibrate the camera again",
    )
