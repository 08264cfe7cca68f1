"""The files that `gdc_vo run` writes."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gdc_vo import __version__
from gdc_vo.errors import InputError
from gdc_vo.evaluation.frame_log import FrameLog
from gdc_vo.evaluation.metrics import Errors, compare
from gdc_vo.evaluation.offline import FedFrame
from gdc_vo.evaluation.report import render_report
from gdc_vo.recordings.pose_file import pose_line
from gdc_vo.recordings.recording import Recording, log
from gdc_vo.robot.pipeline import Pipeline

SUMMARY_FORMAT = 1
FILE_NAMES = TRAJECTORY, ODOM, SUMMARY, REPORT = (
    "trajectory.tum",
    "odom.tum",
    "summary.json",
    "report.html",
)


@dataclass
class RunWarning:
    """The first notice of one kind, and how many frames had that kind."""

    kind: str
    text: str
    first_stamp_s: float
    frames: int = 0


class ResultWriter:
    """Writes the poses as they come, so that nothing is lost, and the rest at the end.

    It touches no file before the first pose, so that a run that fails costs no earlier results.
    """

    def __init__(self, folder: Path, recording: Recording, pipeline: Pipeline) -> None:
        self._folder, self._recording, self._pipeline = folder, recording, pipeline
        self.frames = FrameLog()
        self.warnings: dict[str, RunWarning] = {}

    def add(self, fed: FedFrame) -> None:
        stamp_s = fed.capture.stamp_s
        for kind, text in fed.notices:
            if kind not in self.warnings:
                log.warning("%s", text)
                self.warnings[kind] = RunWarning(kind, text, stamp_s)
            self.warnings[kind].frames += 1
        if fed.estimate is None:
            return
        mode = "a" if len(self.frames) else "w"
        if mode == "w":
            self._folder.mkdir(parents=True, exist_ok=True)
        self.frames.add(fed.estimate.result, fed.cpu_s)
        for name, pose in (
            (TRAJECTORY, fed.estimate.result.world_from_camera),
            (ODOM, fed.estimate.base.odom_from_base),
        ):
            with (self._folder / name).open(mode) as file:
                file.write(pose_line(stamp_s, pose))

    def finish(
        self, input_name: str, stride: int, interrupted: bool
    ) -> tuple[dict[str, Any], Errors | None]:
        """Writes the summary and the report, and returns the summary and the errors."""
        errors, stages_s = self._score(), self._pipeline.stage_seconds
        summary = {
            "format_version": SUMMARY_FORMAT,
            "version": __version__,
            "input": input_name,
            "stride": stride,
            "interrupted": interrupted,
            "skipped_frames": self._recording.skipped,
            **self.frames.summary(),
            "cpu_ms_by_stage": {name: s * 1e3 / len(self.frames) for name, s in stages_s.items()},
            **(errors.summary() if errors else {}),
            "warnings": [asdict(warning) for warning in self.warnings.values()],
            "sources": self._recording.sources,
            "settings": asdict(self._pipeline.tracker_settings),
            "node_settings": asdict(self._pipeline.settings),
        }
        (self._folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")
        page = render_report(summary, self.frames, errors)
        (self._folder / REPORT).write_text(page, "utf-8", errors="replace")
        return summary, errors

    def _score(self) -> Errors | None:
        truth = self._recording.ground_truth
        try:
            return compare(self.frames.trajectory(), truth) if truth else None
        except InputError as error:
            log.warning("not scored: %s", error)
            return None
