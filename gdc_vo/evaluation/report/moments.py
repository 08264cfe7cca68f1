"""Picks the worst moments while a run goes on, and keeps a small picture of each."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.evaluation.frame_log import largest_sigma, left_out_share
from gdc_vo.evaluation.report.causes import causes_in, sentence
from gdc_vo.evaluation.report.units import counted, length
from gdc_vo.evaluation.sightings import Sighting
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.tracking.drawing import draw_result

MAX_MOMENTS = 6
PICTURE_SIDE_PX = 640
MAX_PICTURE_BYTES = 120_000
# Frames nearer in time than this show the same event.
_SAME_EVENT_S = 0.7
# A bag's ground truth may be recorded a few frames after the image that it belongs to.
_TRUTH_DELAY_FRAMES = 3
# To rank errors, a turn counts by how far it moves a point at this range.
_LEVER_M = 1.0
_MIN_LEFT_OUT_SHARE = 0.05
# A smaller error or doubt is shown only if the frame has a cause for it, and under a quarter
# of this not at all.
_NOTABLE_M = 0.02
_RESUMED = "Tracking has only just resumed, so the pose may still be catching up."


class Moment(NamedTuple):
    """A frame worth looking at, and why."""

    title: str
    stamp_s: float
    frame: int
    camera: str
    lost: bool
    causes: list[str]
    jpeg: bytes


class _Worst:
    """The few highest-scoring events of one kind."""

    def __init__(self, count: int, notable: float = 0.0) -> None:
        self._count, self._notable = count, notable
        self.ranked: list[tuple[float, Moment]] = []

    def wants(self, score: float, stamp_s: float) -> bool:
        better = [moment for other, moment in self.ranked if other >= score]
        return len(better) < self._count and not any(_is_near(m, stamp_s) for m in better)

    def keep(self, score: float, moment: Moment) -> None:
        if self.wants(score, moment.stamp_s):
            others = [entry for entry in self.ranked if not _is_near(entry[1], moment.stamp_s)]
            self.ranked = sorted([*others, (score, moment)], key=lambda entry: -entry[0])
            del self.ranked[self._count :]

    def offer(self, score: float, sighting: Sighting, title: str, *more: str) -> None:
        if score < self._notable / 4 or not self.wants(score, sighting.stamp_s):
            return
        frame, result = sighting.capture.frame, sighting.estimate.result
        if score >= self._notable or more or causes_in(frame, result):
            self.keep(score, _moment(sighting, title, *more))


class WorstMoments:
    """The longest losses, the largest errors, the tracker's warnings and its greatest doubts."""

    def __init__(self, true_pose_at: Callable[[float], "Array | None"]) -> None:
        self._true_pose_at = true_pose_at
        self._losses, self._blind_cameras = _Worst(4), _Worst(1)
        self._warned, self._crowded = _Worst(2), _Worst(1)
        self._errors, self._doubts = _Worst(4, _NOTABLE_M), _Worst(3, _NOTABLE_M)
        self._present_loss: tuple[int, Moment] | None = None
        self._last_lost_s = -math.inf
        self._warned_of: set[str] = set()
        self._unscored: deque[Sighting] = deque()
        self._last_scored: tuple[Array, Array] | None = None

    def add(self, sighting: Sighting) -> None:
        result = sighting.estimate.result
        if sighting.lost:
            frames, moment = self._present_loss or (0, _moment(sighting, "Tracking is lost"))
            self._present_loss = frames + 1, moment
        else:
            self._end_loss()
            if result.lost:
                self._blind_cameras.offer(1, sighting, "One camera is lost, and another carries on")
        for kind, text in result.warnings:
            if kind not in self._warned_of:
                self._warned_of.add(kind)
                self._warned.offer(1, sighting, "The tracker warns", sentence(text))
        if (share := left_out_share(result.left_out_mask)) > _MIN_LEFT_OUT_SHARE:
            self._crowded.offer(share, sighting, "Much of the view is left out")
        if result.interval_s and not result.lost:
            sigma_m = largest_sigma(result.pose_covariance[:3, :3])
            doubt = "This camera is uncertain" if sighting.estimate.camera else "Uncertain"
            self._doubts.offer(sigma_m, sighting, f"{doubt} by {length(sigma_m)}")
        if sighting.of_first_camera:
            self._unscored.append(sighting)
            if len(self._unscored) > _TRUTH_DELAY_FRAMES:
                self._score(self._unscored.popleft())

    def chosen(self) -> list[Moment]:
        """The worst of each kind, then the second worst, and so on. For the end of the run."""
        self._end_loss()
        while self._unscored:
            self._score(self._unscored.popleft())
        kinds = self._losses, self._errors, self._warned, self._blind_cameras, self._crowded
        chosen: list[Moment] = []
        for rank in zip_longest(*(kind.ranked for kind in (*kinds, self._doubts))):
            for _, moment in filter(None, rank):
                # A loss must not hide an error just before it, so only like frames are merged.
                alike = (other for other in chosen if other.lost == moment.lost)
                if not any(_is_near(other, moment.stamp_s) for other in alike):
                    chosen.append(moment)
        return chosen[:MAX_MOMENTS]

    def _end_loss(self) -> None:
        if self._present_loss:
            frames, moment = self._present_loss
            title = f"Lost for {counted(frames, 'frame')}"
            self._losses.keep(frames, moment._replace(title=title))
            self._present_loss = None

    def _score(self, sighting: Sighting) -> None:
        """By the error of the step that led to this frame, which shows where an error arose."""
        if sighting.lost:
            self._last_lost_s = sighting.stamp_s
        true_pose = None if sighting.lost else self._true_pose_at(sighting.stamp_s)
        before, self._last_scored = self._last_scored, None
        if true_pose is None:
            return
        self._last_scored = sighting.world_from_first, true_pose
        if before:
            step, true_step = np.linalg.inv(before) @ np.array(self._last_scored)
            error = rigid.invert(true_step) @ step
            error_m, error_rad = rigid.distance_m(error), rigid.rotation_angle_rad(error)
            title = f"A step is off by {length(error_m)} and {math.degrees(error_rad):.2f}°"
            more = [_RESUMED] if sighting.stamp_s - self._last_lost_s < _SAME_EVENT_S else []
            self._errors.offer(math.hypot(error_m, error_rad * _LEVER_M), sighting, title, *more)


def _is_near(moment: Moment, stamp_s: float) -> bool:
    return abs(moment.stamp_s - stamp_s) < _SAME_EVENT_S


def _moment(sighting: Sighting, title: str, *more: str) -> Moment:
    causes = [*more, *causes_in(sighting.capture.frame, sighting.estimate.result)]
    return Moment(
        title,
        sighting.stamp_s,
        sighting.number,
        sighting.estimate.camera,
        sighting.lost,
        causes,
        _picture(sighting),
    )


def _picture(sighting: Sighting) -> bytes:
    """Scaled before it is drawn on, so that the marks are legible at any resolution."""
    grey, result = sighting.capture.frame.grey, sighting.estimate.result
    scale = PICTURE_SIDE_PX / max(grey.shape)
    picture = draw_result(
        cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA),
        replace(
            result,
            matched_pixels=result.matched_pixels * scale,
            left_out_pixels=result.left_out_pixels * scale,
        ),
    )
    for quality in (80, 50, 20, 5):
        jpeg = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        if jpeg.size <= MAX_PICTURE_BYTES:
            break
    return jpeg.tobytes()
