"""Each relative-pose estimator behind one call: ranked matches in, second_from_first or None out.

The peers have our confidence, and take a threshold, of which the benchmark tries several.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import cv2
import numpy as np

import gdc_vo
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.tracking.matching.matches import Matches

Estimator = Callable[[Matches, Camera], "Array | None"]
CONFIDENCE = 0.99
MAX_ITERATIONS = 700_000
OURS, CLASSIC = "gdc_vo", "gdc_vo classic RANSAC"
_DEFAULTS = RansacSettings()
_CLASSIC = replace(_DEFAULTS, sampling="classic", gdc="off", max_iterations=MAX_ITERATIONS)


def ours(settings: RansacSettings, matches: Matches, _: Camera) -> "Array | None":
    estimate = gdc_vo.estimate_pose(matches.points1_m, matches.points2_m, settings)
    return estimate.transform if estimate.success else None


def _pinhole_pixels(matches: Matches, camera: Camera) -> Array:
    return Camera(camera.fx, camera.fy, camera.cx, camera.cy).project(matches.points2_m)


def poselib_absolute(limit_px: float, matches: Matches, camera: Camera) -> "Array | None":
    import poselib

    model = {"model": "PINHOLE", "width": 0, "height": 0}
    pose, _ = poselib.estimate_absolute_pose(
        _pinhole_pixels(matches, camera),
        matches.points1_m,
        {**model, "params": [camera.fx, camera.fy, camera.cx, camera.cy]},
        {
            "max_reproj_error": limit_px,
            "success_prob": CONFIDENCE,
            "min_iterations": 16,
            "max_iterations": MAX_ITERATIONS,
        },
    )
    return rigid.compose(pose.R, pose.t)


def opencv_usac(limit_px: float, matches: Matches, camera: Camera) -> "Array | None":
    opencv: Any = cv2
    options = opencv.UsacParams()
    options.threshold, options.confidence = limit_px, CONFIDENCE
    options.maxIterations = MAX_ITERATIONS
    found, _, rotation, translation, _ = opencv.solvePnPRansac(
        matches.points1_m,
        _pinhole_pixels(matches, camera),
        camera.matrix.copy(),
        None,
        params=options,
    )
    return rigid.from_vector(np.append(translation, rotation)) if found else None


def open3d_ransac(limit_m: float, matches: Matches, _: Camera) -> "Array | None":
    import open3d

    registration, utility = open3d.pipelines.registration, open3d.utility
    utility.random.seed(0)
    indices = np.arange(len(matches.points1_m), dtype=np.int32)
    result = registration.registration_ransac_based_on_correspondence(
        open3d.geometry.PointCloud(utility.Vector3dVector(matches.points1_m)),
        open3d.geometry.PointCloud(utility.Vector3dVector(matches.points2_m)),
        utility.Vector2iVector(np.column_stack([indices, indices])),
        limit_m,
        checkers=[
            registration.CorrespondenceCheckerBasedOnEdgeLength(0.9),
            registration.CorrespondenceCheckerBasedOnDistance(limit_m),
        ],
        criteria=registration.RANSACConvergenceCriteria(MAX_ITERATIONS, CONFIDENCE),
    )
    return np.array(result.transformation)


ESTIMATORS: dict[str, Estimator] = {
    OURS: partial(ours, _DEFAULTS),
    CLASSIC: partial(ours, _CLASSIC),
    **{f"PoseLib, {limit} px": partial(poselib_absolute, limit) for limit in (4, 8)},
    **{f"OpenCV USAC, {limit} px": partial(opencv_usac, limit) for limit in (4, 8)},
    **{f"Open3D, {limit} cm": partial(open3d_ransac, limit / 100) for limit in (3, 5)},
}
