"""Labels matches true or false from a known pose, by the paper's three cues."""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.depth import MAX_DEPTH_M, MIN_DEPTH_M
from gdc_vo.geometry.frame import Frame
from gdc_vo.tracking.matching.descriptors import (
    Features,
    detect_features,
    matches_between,
    rank_matches,
)
from gdc_vo.tracking.matching.matches import Matches

MAX_REPROJECTION_PX = 8
MAX_RELATIVE_DEPTH = 0.01
MIN_SIMILARITY = 0.4
TOP_MATCHES = 250


class Described(NamedTuple):
    """A frame's SIFT features, with all that labelling needs of its depth."""

    features: Features
    depth_ranges_m: Array
    """(N, 2): the least and the greatest depth within 8 px of each."""
    camera: Camera


class LabelledMatches(NamedTuple):
    """Matches between two frames, with which of them are true."""

    matches: Matches
    true: Array
    similar: Array
    """By the descriptors alone."""

    @property
    def outlier_ratio(self) -> float:
        return 1 - float(self.true.mean()) if len(self.true) else 1.0


def describe(frame: Frame) -> Described:
    features = detect_features(frame.grey, frame.depth_m, frame.camera, "sift")
    return Described(features, depth_ranges_m(frame.depth_m, features.pixels), frame.camera)


def depth_ranges_m(depth_m: Array, pixels: Array) -> Array:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * MAX_REPROJECTION_PX + 1,) * 2)
    present = (depth_m > MIN_DEPTH_M) & (depth_m < MAX_DEPTH_M)
    least = cv2.erode(np.where(present, depth_m, np.float32(MAX_DEPTH_M)), disc)
    greatest = cv2.dilate(np.where(present, depth_m, np.float32(0)), disc)
    column, row = np.rint(pixels).astype(np.intp).T
    return np.column_stack([least[row, column], greatest[row, column]])


def label_top_matches(
    first: Described, second: Described, second_from_first: Array
) -> LabelledMatches:
    index1, index2 = (
        index[:TOP_MATCHES] for index in rank_matches(first.features, second.features)
    )
    matches = matches_between(first.features, second.features, index1, index2)
    similar = (
        similarity(first.features.descriptors[index1], second.features.descriptors[index2])
        > MIN_SIMILARITY
    )
    ranges_m = first.depth_ranges_m[index1], second.depth_ranges_m[index2]
    placed = agree_in_space(matches, ranges_m, second.camera, second_from_first)
    return LabelledMatches(matches, placed & similar, similar)


def similarity(descriptors1: Array, descriptors2: Array) -> Array:
    """One minus the distance between the descriptors at unit length. The paper leaves it open."""
    unit1, unit2 = (
        rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9)
        for rows in (descriptors1, descriptors2)
    )
    similarities: Array = 1 - np.linalg.norm(unit1 - unit2, axis=1)
    return similarities


def agree_in_space(
    matches: Matches, ranges_m: tuple[Array, Array], camera2: Camera, second_from_first: Array
) -> Array:
    """Reprojection and depth. Depths are compared by the nearest two in the neighbourhoods,
    since at an occluding contour a pixel's error changes the depth by far more than 1 %."""
    moved_m = rigid.apply(second_from_first, matches.points1_m)
    ahead = moved_m[:, 2] > MIN_DEPTH_M
    reprojected = camera2.project(np.where(ahead[:, None], moved_m, 1.0))
    near = ahead & (np.linalg.norm(reprojected - matches.pixels2, axis=1) < MAX_REPROJECTION_PX)

    rays1 = matches.points1_m / matches.points1_m[:, 2:]
    carried_m = ranges_m[0] * (rays1 @ second_from_first[2, :3])[:, None] + second_from_first[2, 3]
    upper_m = np.maximum(carried_m.min(axis=1), ranges_m[1][:, 0])
    lower_m = np.minimum(carried_m.max(axis=1), ranges_m[1][:, 1])
    # Where the ranges overlap, the gap is negative.
    agreeing: Array = near & (
        2 * (upper_m - lower_m) < MAX_RELATIVE_DEPTH * np.abs(upper_m + lower_m)
    )
    return agreeing


def confusion(labels: Array, exact: Array) -> dict[str, int]:
    return {
        "true positive": int((labels & exact).sum()),
        "false positive": int((labels & ~exact).sum()),
        "false negative": int((~labels & exact).sum()),
        "true negative": int((~labels & ~exact).sum()),
    }
