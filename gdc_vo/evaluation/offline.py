"""A recording as the source for the pipeline, as the node's topics are on a robot."""

import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gdc_vo.messages.captures import OPTICAL_FRAME, Capture
from gdc_vo.notices import Notice
from gdc_vo.recordings.recording import Recording
from gdc_vo.robot.mount import NO_MOUNT
from gdc_vo.robot.pipeline import MAX_GAP_S, Estimate, Pipeline
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.tracking.settings import Settings


class FedFrame(NamedTuple):
    """One frame of a run, with all that came of it."""

    capture: Capture
    estimate: Estimate | None
    """None if the frame was not tracked; a notice then says why."""
    notices: tuple[Notice, ...]
    cpu_s: float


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
    for capture in captures:
        samples = recording.take_imu()
        started_s = time.process_time()
        pipeline.add_imu(samples)
        if not pipeline.is_due(capture.stamp_s, capture.camera_name):
            continue
        estimate, notices = pipeline.track(capture.frame, capture.frame_id, capture.camera_name)
        cpu_s = time.process_time() - started_s
        if capture.frame_id == OPTICAL_FRAME:  # Image files never come with a mount.
            notices = tuple(notice for notice in notices if notice.kind != NO_MOUNT)
        yield FedFrame(capture, estimate, (*capture.notices, *notices), cpu_s)
