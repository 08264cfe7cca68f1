"""Each relative-pose estimator behind one call: ranked matches in, second_from_first or None out.

The peers have our confidence, and take a threshold, of which the benchmark tries several.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import cv2
import numpy as np
from estimator_pairs import Pair

import gdc_vo
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.refinement import refine_matches
from gdc_vo.pose.settings import RansacSettings

Estimator = Callable[[Pair], "Array | None"]
CONFIDENCE = 0.99
MAX_ITERATIONS = 700_000
OURS, CLASSIC = "gdc_vo", "gdc_vo classic RANSAC"
_DEFAULTS = RansacSettings()
_CLASSIC = replace(_DEFAULTS, sampling="classic", gdc="off", max_iterations=MAX_ITERATIONS)


def ours(settings: RansacSettings, pair: Pair, tentative: bool = False) -> "Array | None":
    estimate = gdc_vo.estimate_pose(pair.points1_m, pair.points2_m, settings, tentative=tentative)
    return estimate.transform if estimate.success else None


def ceiling(pair: Pair) -> "Array | None":
    """Our fit to the true matches alone. It is told which they are, so it has no search to fail."""
    points_m = pair.points1_m[pair.true], pair.points2_m[pair.true]
    if len(points_m[0]) < 3:
        return None
    return refine_matches(rigid.fit(*points_m), *points_m).transform


def poselib_absolute(limit_px: float, pair: Pair) -> "Array | None":
    import poselib

    camera = pair.camera
    model = {"model": "PINHOLE", "width": 0, "height": 0}
    pose, _ = poselib.estimate_absolute_pose(
        pair.camera.project(pair.points2_m),
        pair.points1_m,
        {**model, "params": [camera.fx, camera.fy, camera.cx, camera.cy]},
        {
            "max_reproj_error": limit_px,
            "success_prob": CONFIDENCE,
            "min_iterations": 16,
            "max_iterations": MAX_ITERATIONS,
        },
    )
    return rigid.compose(pose.R, pose.t)


def opencv_usac(limit_px: float, pair: Pair) -> "Array | None":
    opencv: Any = cv2
    options = opencv.UsacParams()
    options.threshold, options.confidence = limit_px, CONFIDENCE
    options.maxIterations = MAX_ITERATIONS
    found, _, rotation, translation, _ = opencv.solvePnPRansac(
        pair.points1_m,
        pair.camera.project(pair.points2_m),
        pair.camera.matrix.copy(),
        None,
        params=options,
    )
    return rigid.from_vector(np.append(translation, rotation)) if found else None


def open3d_ransac(limit_m: float, pair: Pair) -> "Array | None":
    import open3d

    registration, utility = open3d.pipelines.registration, open3d.utility
    utility.random.seed(0)
    indices = np.arange(len(pair.points1_m), dtype=np.int32)
    result = registration.registration_ransac_based_on_correspondence(
        open3d.geometry.PointCloud(utility.Vector3dVector(pair.points1_m)),
        open3d.geometry.PointCloud(utility.Vector3dVector(pair.points2_m)),
        utility.Vector2iVector(np.column_stack([indices, indices])),
        limit_m,
        checkers=[
            registration.CorrespondenceCheckerBasedOnEdgeLength(0.9),
            registration.CorrespondenceCheckerBasedOnDistance(limit_m),
        ],
        criteria=registration.RANSACConvergenceCriteria(MAX_ITERATIONS, CONFIDENCE),
    )
    return np.array(result.transformation)


# These take milliseconds at any outlier ratio.
FAST: dict[str, Estimator] = {
    OURS: partial(ours, _DEFAULTS),
    "gdc_vo tentative": partial(ours, _DEFAULTS, tentative=True),
    "True matches alone": ceiling,
}
SLOW: dict[str, Estimator] = {
    CLASSIC: partial(ours, _CLASSIC),
    **{f"PoseLib, {limit} px": partial(poselib_absolute, limit) for limit in (4, 8)},
    **{f"OpenCV USAC, {limit} px": partial(opencv_usac, limit) for limit in (4, 8)},
    **{f"Open3D, {limit} cm": partial(open3d_ransac, limit / 100) for limit in (3, 5)},
}
