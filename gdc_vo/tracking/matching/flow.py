"""The cheap matcher: pyramidal Lucas-Kanade at half size, from a predicted position."""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.depth import DepthSamples
from gdc_vo.tracking.matching.matches import Matches
from gdc_vo.tracking.view import View

_MAX_POINTS = 44
_ENOUGH_PROVEN = 36
_WINDOW_PX = (9, 9)
# Each level doubles the reach. A second attempt, and frames far apart, get the most.
_NEAR_LEVELS, _FAR_LEVELS = 2, 3
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 0.1)


class Anchors(NamedTuple):
    """The landmarks seen in a view, for optical flow to follow into the next."""

    pixels: Array
    points_m: Array
    ranged: Array
    """Whether the point's depth is known. Otherwise only its direction is."""
    proven_count: int = 0
    """The first so many were seen before. The others may lie on something that moves."""

    def joined(self, new: "Anchors") -> "Anchors":
        arrays = (np.concatenate(pair) for pair in zip(self[:3], new[:3], strict=True))
        return Anchors(next(arrays), next(arrays), next(arrays), self.proven_count)

    def outside(self, view: View, mask: Array) -> "Anchors":
        kept = view.outside(mask, self.pixels)
        proven_count = int(np.count_nonzero(kept[: self.proven_count]))
        return Anchors(self.pixels[kept], self.points_m[kept], self.ranged[kept], proven_count)


NO_ANCHORS = Anchors(np.empty((0, 2)), np.empty((0, 3)), np.empty(0, bool))


class Followed(NamedTuple):
    """Where optical flow took some pixels."""

    pixels: Array
    found: Array
    errors: Array
    """The mean difference of the two windows, in grey levels."""
    exposed_m: Array
    """At a depth of 1 where there is none."""
    has_depth: Array
    gradients_m_per_px: Array

    def part(self, which: "slice | Array") -> "Followed":
        return Followed(*(values[which] for values in self))


def follow(previous: View, current: View, pixels: Array, predicted: Array, far: bool) -> Followed:
    moved, status, errors = cv2.calcOpticalFlowPyrLK(
        previous.detail,
        current.detail,
        (pixels / 2 - 0.25).astype(np.float32),
        (predicted / 2 - 0.25).astype(np.float32),
        winSize=_WINDOW_PX,
        maxLevel=_FAR_LEVELS if far else _NEAR_LEVELS,
        criteria=_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        minEigThreshold=1e-5,
    )
    pixels2 = moved.astype(float) * 2 + 0.5
    found = (status[:, 0] > 0) & current.contains(pixels2, margin_px=2)
    pixels2[~found] = pixels[~found]
    depth: DepthSamples = current.depth_at(pixels2)
    exposed_m = current.camera.rays(pixels2) * depth.depth_m[:, None]
    return Followed(pixels2, found, errors[:, 0], exposed_m, depth.trusted, depth.gradient_m_per_px)


def choose_anchors(anchors: Anchors, view: View, view_from_anchors: Array) -> tuple[Array, Array]:
    """The indices of a few dozen that should be in the view, and the pixels expected of them."""
    chosen, predicted = view.visible(rigid.apply(view_from_anchors, anchors.points_m), margin_px=4)
    if (proven := int(np.searchsorted(chosen, anchors.proven_count))) >= _ENOUGH_PROVEN:
        chosen, predicted = chosen[:proven], predicted[:proven]
    if np.count_nonzero(ranged := anchors.ranged[chosen]) >= _ENOUGH_PROVEN:
        chosen, predicted = chosen[ranged], predicted[ranged]
    if len(chosen) > _MAX_POINTS:
        thinned = np.arange(_MAX_POINTS) * len(chosen) // _MAX_POINTS
        chosen, predicted = chosen[thinned], predicted[thinned]
    return chosen, predicted


def ranked_matches(anchors: Anchors, chosen: Array, flow: Followed) -> tuple[Matches, Array]:
    """Also which of them have a depth in both views."""
    found = flow.found.nonzero()[0]
    ranked = found[np.argsort(flow.errors[found])]
    first = chosen[ranked]
    matches = Matches(
        anchors.pixels[first],
        flow.pixels[ranked],
        anchors.points_m[first],
        flow.exposed_m[ranked],
        flow.gradients_m_per_px[ranked],
    )
    return matches, anchors.ranged[first] & flow.has_depth[ranked]
