"""The cheap matcher: pyramidal Lucas-Kanade at half size, from a predicted position."""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.depth import DepthSamples
from gdc_vo.tracking.images.lines import is_line
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.matching.matches import Matches

_MAX_POINTS = 44
_ENOUGH_PROVEN = 36
_WINDOW_PX = (9, 9)
# Each level doubles the reach. A second attempt, and frames far apart, get the most.
_NEAR_LEVELS, _FAR_LEVELS = 2, 3
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 0.1)


class FlowPoints(NamedTuple):
    """The landmarks seen in a view, for optical flow to follow into the next."""

    pixels: Array
    points_m: Array
    ranged: Array
    """Whether the point's depth is known. Otherwise only its direction is."""
    line_normals: Array
    proven_count: int = 0
    """The first so many were seen before. The others may lie on something that moves."""

    def joined(self, new: "FlowPoints") -> "FlowPoints":
        pixels, points_m, ranged, normals = map(np.concatenate, zip(self[:4], new[:4], strict=True))
        return FlowPoints(pixels, points_m, ranged, normals, self.proven_count)

    @property
    def in_3d(self) -> Array:
        """Whether each is a point that RANSAC can draw: one on a line may be anywhere along it."""
        return np.asarray(self.ranged & ~is_line(self.line_normals))

    def outside(self, view: View, mask: Array) -> "FlowPoints":
        kept = view.outside(mask, self.pixels)
        proven_count = int(np.count_nonzero(kept[: self.proven_count]))
        return FlowPoints(
            self.pixels[kept],
            self.points_m[kept],
            self.ranged[kept],
            self.line_normals[kept],
            proven_count,
        )


NO_POINTS = FlowPoints(np.empty((0, 2)), np.empty((0, 3)), np.empty(0, bool), np.empty((0, 2)))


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


def choose_points(points: FlowPoints, view: View, view_from_points: Array) -> tuple[Array, Array]:
    """The indices of a few dozen that should be in the view, and the pixels expected of them."""
    chosen, predicted = view.visible(rigid.apply(view_from_points, points.points_m), margin_px=4)
    if (proven := int(np.searchsorted(chosen, points.proven_count))) >= _ENOUGH_PROVEN:
        chosen, predicted = chosen[:proven], predicted[:proven]
    if np.count_nonzero(ranged := points.in_3d[chosen]) >= _ENOUGH_PROVEN:
        chosen, predicted = chosen[ranged], predicted[ranged]
    if len(chosen) > _MAX_POINTS:
        thinned = np.arange(_MAX_POINTS) * len(chosen) // _MAX_POINTS
        chosen, predicted = chosen[thinned], predicted[thinned]
    return chosen, predicted


def ranked_matches(
    points: FlowPoints, chosen: Array, flow: Followed
) -> tuple[Matches, Array, Array]:
    """Also which of them are points in both views, and the normals of those on lines."""
    found = flow.found.nonzero()[0]
    ranked = found[np.argsort(flow.errors[found])]
    first = chosen[ranked]
    matches = Matches(
        points.pixels[first],
        flow.pixels[ranked],
        points.points_m[first],
        flow.exposed_m[ranked],
        flow.gradients_m_per_px[ranked],
    )
    return matches, points.in_3d[first] & flow.has_depth[ranked], points.line_normals[first]
