"""Shows a frame's matches on its image, and in blue what was left out."""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.images.masks import resized_mask
from gdc_vo.tracking.result import Result

KEPT_BGR, REJECTED_BGR, TEXT_BGR = (80, 220, 60), (60, 60, 235), (255, 255, 255)
LEFT_OUT_BGR = (255, 120, 40)


def draw_result(grey: Array, result: Result) -> Array:
    picture = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)
    if result.left_out_mask is not None:
        left_out = resized_mask(result.left_out_mask, grey.shape).view(bool)
        picture[left_out] = picture[left_out] // 2 + np.array(LEFT_OUT_BGR, np.uint8) // 2
    for pixel in np.rint(result.left_out_pixels).astype(int).tolist():
        cv2.drawMarker(picture, pixel, TEXT_BGR, cv2.MARKER_TILTED_CROSS, 7)
    for (before, now), kept in zip(
        np.rint(result.matched_pixels).astype(int).tolist(), result.inliers, strict=True
    ):
        cv2.circle(picture, now, 3, KEPT_BGR if kept else REJECTED_BGR, 1, cv2.LINE_AA)
        if kept:
            cv2.line(picture, before, now, KEPT_BGR, 1, cv2.LINE_AA)
    counts = f"{result.matcher}: {result.inlier_count} of {len(result.inliers)} matches"
    counts += f"; {', '.join(result.rests_on)}" * bool(result.rests_on)
    caption(picture, f"lost: {result.failure}" if result.lost else counts)
    return picture


def caption(picture: Array, text: str) -> None:
    picture[:24] //= 3
    cv2.putText(picture, text, (8, 17), cv2.FONT_HERSHEY_SIMPLEX, 0.5, TEXT_BGR, 1, cv2.LINE_AA)
