"""The cheap matcher: pyramidal Lucas-Kanade at half size, from a predicted position."""

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.depth import sample_depth
from gdc_vo.tracking.matching.matches import Matches
from gdc_vo.tracking.view import View

_MAX_POINTS = 56
_ENOUGH_PROVEN = 40
_WINDOW_PX = (9, 9)
_PYRAMID_LEVELS = 3
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05)


def match_by_flow(previous: View, current: View, current_from_previous: Array) -> Matches | None:
    if previous.half.shape != current.half.shape:
        return None
    chosen, predicted = current.visible(
        rigid.apply(current_from_previous, previous.anchor_points_m), margin_px=4
    )
    if not len(chosen):
        return None
    if (proven := int(np.searchsorted(chosen, previous.proven_anchor_count))) >= _ENOUGH_PROVEN:
        chosen, predicted = chosen[:proven], predicted[:proven]
    if len(chosen) > _MAX_POINTS:
        thinned = np.arange(_MAX_POINTS) * len(chosen) // _MAX_POINTS
        chosen, predicted = chosen[thinned], predicted[thinned]
    pixels1 = previous.anchor_pixels[chosen]
    found, status, errors = cv2.calcOpticalFlowPyrLK(
        _exposed_like(previous, current),
        current.half,
        (pixels1 / 2 - 0.25).astype(np.float32),
        (predicted / 2 - 0.25).astype(np.float32),
        winSize=_WINDOW_PX,
        maxLevel=_PYRAMID_LEVELS,
        criteria=_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        minEigThreshold=1e-5,
    )
    pixels2 = found.astype(float) * 2 + 0.5
    depth = sample_depth(current.depth_m, pixels2)
    usable = np.flatnonzero(depth.trusted & (status[:, 0] > 0))
    ranked = usable[np.argsort(errors[usable, 0])]
    return Matches(
        pixels1[ranked],
        pixels2[ranked],
        previous.anchor_points_m[chosen[ranked]],
        current.camera.rays(pixels2[ranked]) * depth.depth_m[ranked, None],
        depth.gradient_m_per_px[ranked],
    )


def _exposed_like(view: View, other: View) -> Array:
    """Lucas-Kanade takes brightness to be constant, and auto-exposure breaks that."""
    (mean, deviation), (other_mean, other_deviation) = view.brightness, other.brightness
    gain = (other_deviation + 1) / (deviation + 1)
    return cv2.convertScaleAbs(view.half, alpha=gain, beta=other_mean - gain * mean)
