"""Says in words what made a frame hard, from what can be measured in it."""

import math

import numpy as np

from gdc_vo.evaluation.frame_log import is_dark, left_out_share
from gdc_vo.geometry import rigid
from gdc_vo.geometry.frame import Frame
from gdc_vo.tracking.result import Result

_GLARING, _FLAT = 240, 6
"""Grey levels: of the image's median, and of its standard deviation."""
_LITTLE_DEPTH = 0.35
_FEW_MATCHES = 15
_FAST_DEG_PER_S, _FAST_M_PER_S = 60, 1.5
_LONG_INTERVAL_S = 0.15
_WITHOUT = {
    "shape": "No texture was usable, so the pose rests on the shape of the scene.",
    "directions": "No depth was usable, so distances could not be measured.",
}


def sentence(text: str) -> str:
    """A message as a sentence. A name at its start, such as a path, keeps its case."""
    first_word = text.partition(" ")[0]
    text = text[:1].upper() + text[1:] if first_word.isalpha() else text
    return text if text.endswith((".", "!", "?")) else f"{text}."


def causes_in(frame: Frame, result: Result) -> list[str]:
    """The tracker's own reason comes first."""
    reasons = [sentence(result.failure)] if result.lost else []
    return [*reasons, *_of_images(frame), *_of_motion(result), *_of_evidence(result)]


def _of_images(frame: Frame) -> list[str]:
    grey, depth_m = frame.grey[::8, ::8], frame.depth_m[::8, ::8]
    causes = []
    if is_dark(frame):
        causes.append("The image is almost black: the light is out, or the lens is covered.")
    elif np.median(grey) > _GLARING:
        causes.append("Most of the image is overexposed.")
    elif grey.std() < _FLAT:
        causes.append("The image has almost no contrast, as before a bare wall.")
    share = float(np.mean(np.isfinite(depth_m) & (depth_m > 0)))
    if share < _LITTLE_DEPTH:
        causes.append(f"Only {share:.0%} of the view has depth." if share else "There is no depth.")
    return causes


def _of_motion(result: Result) -> list[str]:
    if result.interval_s <= 0 or result.lost:
        return []
    causes = []
    turn_deg_per_s = math.degrees(rigid.rotation_angle_rad(result.motion)) / result.interval_s
    if turn_deg_per_s > _FAST_DEG_PER_S:
        causes.append(f"The camera turns at {turn_deg_per_s:.0f}°/s, which can blur the image.")
    if (speed_m_per_s := rigid.distance_m(result.motion) / result.interval_s) > _FAST_M_PER_S:
        causes.append(f"The camera seems to move at {speed_m_per_s:.1f} m/s.")
    if result.interval_s > _LONG_INTERVAL_S:
        causes.append(f"{result.interval_s:.2f} s have passed since the frame before.")
    return causes


def _of_evidence(result: Result) -> list[str]:
    causes = []
    if (share := left_out_share(result.left_out_mask)) >= 0.01:
        causes.append(
            f"{share:.0%} of the view is left out: it moves, travels with the camera, or is masked."
        )
    elif len(result.left_out_pixels):
        causes.append(f"{len(result.left_out_pixels)} points are left out, as not of the scene.")
    if result.lost:
        return causes
    rests_on, matches = set(result.rests_on), len(result.inliers)
    if "shape" in rests_on and not rests_on & {"texture", "directions"}:
        causes.append(_WITHOUT["shape"])
    elif rests_on and not rests_on & {"depth", "shape"} and rests_on != {"prior"}:
        causes.append(_WITHOUT["directions"])
    elif matches and result.inlier_count < max(_FEW_MATCHES, matches / 2):
        causes.append(f"Only {result.inlier_count} of {matches} matches agree with the pose.")
    if "prior" in rests_on:
        causes.append("The view leaves a direction open, along which the motion is only predicted.")
    return causes
