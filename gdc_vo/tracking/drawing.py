"""Shows a frame's matches on its image."""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.result import Result

KEPT_BGR, REJECTED_BGR, TEXT_BGR = (80, 220, 60), (60, 60, 235), (255, 255, 255)


def draw_result(grey: Array, result: Result) -> Array:
    picture = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)
    for (before, now), kept in zip(
        np.rint(result.matched_pixels).astype(int).tolist(), result.inliers, strict=True
    ):
        cv2.circle(picture, now, 3, KEPT_BGR if kept else REJECTED_BGR, 1, cv2.LINE_AA)
        if kept:
            cv2.line(picture, before, now, KEPT_BGR, 1, cv2.LINE_AA)
    counts = f"{result.matcher}: {result.inlier_count} of {len(result.inliers)} matches"
    caption(picture, f"lost: {result.failure}" if result.lost else counts)
    return picture


def caption(picture: Array, text: str) -> None:
    picture[:24] //= 3
    cv2.putText(picture, text, (8, 17), cv2.FONT_HERSHEY_SIMPLEX, 0.5, TEXT_BGR, 1, cv2.LINE_AA)
