"""Shows GDC at work on two frames."""

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.pose.gdc import ConsistencyInMetres, squared_radial_map
from gdc_vo.pose.ransac import estimate_pose, match_tolerances_m
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.recordings.recording import Capture
from gdc_vo.tracking.drawing import KEPT_BGR, REJECTED_BGR, TEXT_BGR, caption
from gdc_vo.tracking.matching.descriptors import detect_features, match_features
from gdc_vo.tracking.matching.matches import Matches

_CURVE_COLOURS_BGR = ((0, 230, 255), (0, 150, 255), (255, 120, 255), (255, 200, 0), (255, 110, 70))
_MAX_PIXELS = 1280 * 720


def draw_gdc(first: Capture, second: Capture) -> tuple[Array, str]:
    """The two images side by side, and a line about them."""
    settings = RansacSettings()
    frames = [capture.frame.shrunk(_MAX_PIXELS) for capture in (first, second)]
    features1, features2 = (detect_features(f.grey, f.depth_m, f.camera, "sift") for f in frames)
    matches = Matches(
        *(values[: settings.third_pool] for values in match_features(features1, features2))
    )
    points_m = matches.points1_m, matches.points2_m
    estimate = estimate_pose(*points_m, settings)
    if not estimate.success:
        raise InputError(
            f"these frames have no true match to take as the anchor: {estimate.failure}"
        )

    inliers = np.flatnonzero(estimate.inliers)
    off_centre_px = np.linalg.norm(
        matches.pixels1[inliers] - matches.pixels1[inliers].mean(axis=0), axis=1
    )
    anchor = inliers[off_centre_px.argmin()]
    tolerances_m = match_tolerances_m(np.square(points_m).sum(axis=(0, 2)), settings)
    kept = ConsistencyInMetres(*points_m, tolerances_m)[np.array([anchor])][0]
    reach_m = np.linalg.norm(points_m[0][inliers] - points_m[0][anchor], axis=1).max()

    panels = []
    for capture, frame, pixels, points in zip(
        (first, second), frames, matches[:2], points_m, strict=True
    ):
        panel = cv2.convertScaleAbs(cv2.resize(capture.colour, frame.grey.shape[::-1]), alpha=0.8)
        if panel.ndim == 2:
            panel = cv2.cvtColor(panel, cv2.COLOR_GRAY2BGR)
        _draw_curves(
            panel, squared_radial_map(frame.depth_m, frame.camera, points[anchor]), reach_m
        )
        centres = np.rint(pixels).astype(int).tolist()
        for centre, is_kept in zip(centres, kept, strict=True):
            if is_kept:
                cv2.circle(panel, centre, 4, KEPT_BGR, 2, cv2.LINE_AA)
            else:
                cv2.drawMarker(
                    panel, centre, REJECTED_BGR, cv2.MARKER_TILTED_CROSS, 8, 2, cv2.LINE_AA
                )
        cv2.drawMarker(panel, centres[anchor], TEXT_BGR, cv2.MARKER_SQUARE, 14, 3)
        panels.append(
            cv2.copyMakeBorder(
                panel,
                0,
                max(f.grey.shape[0] for f in frames) - len(panel),
                0,
                0,
                cv2.BORDER_CONSTANT,
            )
        )
    picture = np.hstack(panels)
    verdict = (
        f"GDC keeps {kept.sum()} matches (green) and rejects {len(kept) - kept.sum() - 1} (red)"
    )
    caption(picture, f"White: the anchor. Curves: equal 3D distance from it. {verdict}.")
    return picture, verdict


def _draw_curves(panel: Array, radial_map_m2: Array, reach_m: float) -> None:
    neighbourhood = np.ones((3, 3), np.uint8)
    known = np.isfinite(radial_map_m2)
    radii_m = cv2.medianBlur(np.sqrt(np.where(known, radial_map_m2, 0)).astype(np.float32), 5)
    least_m, greatest_m = cv2.erode(radii_m, neighbourhood), cv2.dilate(radii_m, neighbourhood)
    smooth = known & (greatest_m - least_m < 0.08 * reach_m)
    for index, colour in enumerate(_CURVE_COLOURS_BGR, start=1):
        radius_m = 0.8 * reach_m * index / len(_CURVE_COLOURS_BGR)
        panel[smooth & (least_m < radius_m) & (greatest_m >= radius_m)] = colour
