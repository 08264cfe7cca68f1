"""A recording as the source for the pipeline, as the node's topics are on a robot."""

import time
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from gdc_vo.messages.captures import OPTICAL_FRAME, Capture
from gdc_vo.notices import Notice
from gdc_vo.recordings.recording import Recording
from gdc_vo.robot.pipeline import MAX_GAP_S, Estimate, Pipeline
from gdc_vo.robot.sensors.mount import NO_MOUNT
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.tracking.settings import Settings


class FedFrame(NamedTuple):
    """One frame of a run, with all that came of it."""

    capture: Capture
    estimate: Estimate | None
    """None if the frame was not tracked; a notice then says why."""
    notices: tuple[Notice, ...]
    cpu_s: float
    coasted: tuple[Estimate, ...] = ()
    """The poses that the node would have published since the previous frame, with no frame."""


def pipeline_for(
    recording: Recording, settings: NodeSettings, tracker_settings: Settings, stride: int = 1
) -> Pipeline:
    # The usual time between the frames of a slow recording, or of a stride, is no break in it.
    max_gap_s = stride * max(MAX_GAP_S, 3 * recording.period_s)
    return Pipeline(settings, tracker_settings, recording.transforms, max_gap_s)


def feed(
    pipeline: Pipeline, recording: Recording, captures: Iterable[Capture]
) -> Iterator[FedFrame]:
    """`captures` must be read from the recording as they are needed, since its TF follows them."""
    coasted: list[Estimate] = []
    earlier: list[Notice] = []
    cpu_s = 0.0
    for capture in captures:
        cpu_s += catch_up(pipeline, recording, coasted, earlier)
        if not pipeline.is_due(capture.stamp_s, capture.camera_name):
            continue
        started_s = time.process_time()
        estimate, notices = pipeline.track(capture.frame, capture.frame_id, capture.camera_name)
        cpu_s += time.process_time() - started_s
        if capture.frame_id == OPTICAL_FRAME:  # Image files never come with a mount.
            notices = tuple(notice for notice in notices if notice.kind != NO_MOUNT)
        notices = (*capture.notices, *notices)
        kinds = {notice.kind for notice in notices}
        others = {notice.kind: notice for notice in earlier[::-1] if notice.kind not in kinds}
        yield FedFrame(capture, estimate, (*others.values(), *notices), cpu_s, tuple(coasted))
        coasted, earlier, cpu_s = [], [], 0.0


def catch_up(
    pipeline: Pipeline, recording: Recording, coasted: list[Estimate], notices: list[Notice]
) -> float:
    """Feeds the other sensors up to the capture that was just read, or else to the end.

    It adds what comes of that to the two lists, and returns the pipeline's CPU time.
    """
    settings, cpu_s = pipeline.settings, 0.0
    # Half of the period, so that stamps that jitter cost no pose of the rate.
    period_s = settings.coast_period_s / (2 if settings.publish_rate_hz else 1)
    for left_s in chain(recording.moments(period_s), [None]):
        samples, wheels = recording.take_imu(), recording.take_wheels()
        started_s = time.process_time()
        pipeline.add_imu(samples)
        for poses in wheels:
            pipeline.add_wheels(poses)
        if left_s is not None:
            estimate, new_notices = pipeline.coast()
            coasted += [estimate] if estimate and estimate.in_order else []
            notices += new_notices
        cpu_s += time.process_time() - started_s
    return cpu_s
