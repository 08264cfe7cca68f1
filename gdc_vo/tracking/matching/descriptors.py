"""The matcher that needs no prediction: ORB or SIFT descriptors, ranked by the ratio test."""

from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.depth import sample_depth_across_holes
from gdc_vo.tracking.images.masks import resized_mask
from gdc_vo.tracking.matching.matches import Matches

# Half the size costs a quarter, and suffers less from blur.
HALF_SIFT = "half-size sift"


class Features(NamedTuple):
    """Only those with a trusted depth."""

    pixels: Array
    points_m: Array
    gradients_m_per_px: Array
    descriptors: Array


@cache
def _detector(kind: str) -> Any:
    opencv: Any = cv2
    if kind == "orb":
        return opencv.ORB_create(900, 1.3, 3, edgeThreshold=16, fastThreshold=7, patchSize=25)
    return opencv.SIFT_create(1500, contrastThreshold=0.015)


def detect_features(
    grey: Array, depth_m: Array, camera: Camera, kind: str, left_out: "Array | None" = None
) -> Features:
    """`left_out` is a boolean image of the whole view, of any size."""
    scale = 2 if kind == HALF_SIFT else 1
    image = cv2.resize(grey, None, fx=1 / scale, fy=1 / scale, interpolation=cv2.INTER_AREA)
    allowed = None if left_out is None else resized_mask(~left_out, image.shape)
    keypoints, descriptors = _detector(kind).detectAndCompute(image, allowed)
    if descriptors is None:
        keypoints, descriptors = (), np.empty((0, 32), np.uint8)
    pixels = np.array([keypoint.pt for keypoint in keypoints], float).reshape(-1, 2) * scale
    depth = sample_depth_across_holes(depth_m, pixels)
    kept = depth.trusted
    points_m = camera.rays(pixels[kept]) * depth.depth_m[kept, None]
    return Features(pixels[kept], points_m, depth.gradient_m_per_px[kept], descriptors[kept])


def rank_matches(first: Features, second: Features) -> tuple[Array, Array]:
    """Indices into both, one to one, the most distinctive match first."""
    if min(len(first.pixels), len(second.pixels)) < 2:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    binary = first.descriptors.dtype == np.uint8
    distances, nearest = cv2.batchDistance(
        first.descriptors,
        second.descriptors,
        cv2.CV_32S if binary else cv2.CV_32F,
        normType=cv2.NORM_HAMMING if binary else cv2.NORM_L2,
        K=2,
    )
    order = np.argsort((distances[:, 0] + 1) / (distances[:, 1] + 1), kind="stable")
    _, first_claims = np.unique(nearest[order, 0], return_index=True)
    order = order[np.sort(first_claims)]
    return order, nearest[order, 0]


def matches_between(first: Features, second: Features, index1: Array, index2: Array) -> Matches:
    return Matches(
        first.pixels[index1],
        second.pixels[index2],
        first.points_m[index1],
        second.points_m[index2],
        second.gradients_m_per_px[index2],
    )


def match_features(first: Features, second: Features) -> Matches:
    return matches_between(first, second, *rank_matches(first, second))
