"""The files that `gdc_vo run` writes."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gdc_vo import __version__
from gdc_vo.errors import InputError
from gdc_vo.evaluation.cloud import CloudBuilder
from gdc_vo.evaluation.drift import Drift, measure_drift
from gdc_vo.evaluation.frame_log import (
    MAX_STRETCHES,
    FrameLog,
    ImageGap,
    LostStretches,
    first_camera_trajectory,
)
from gdc_vo.evaluation.metrics import Errors, compare
from gdc_vo.evaluation.offline import FedFrame, catch_up
from gdc_vo.evaluation.report.chart_data import CLOUD_POINTS
from gdc_vo.evaluation.report.moments import WorstMoments
from gdc_vo.evaluation.report.page import render_report
from gdc_vo.evaluation.report.run import Run
from gdc_vo.evaluation.run_warnings import RunWarnings
from gdc_vo.evaluation.sightings import Sighting, Sightings
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.notices import Notice
from gdc_vo.recordings.pose_file import pose_line
from gdc_vo.recordings.recording import Recording, log
from gdc_vo.recordings.text import read_text
from gdc_vo.robot.pipeline import Estimate, Pipeline

SUMMARY_FORMAT = 1
FILE_NAMES = TRAJECTORY, ODOM, SUMMARY, REPORT = (
    "trajectory.tum",
    "odom.tum",
    "summary.json",
    "report.html",
)
CLOUD = "cloud.ply"
_MIN_GAP_S = 0.3
RENDERED_NOTE = "from rendered data, not from a real camera"


def says_rendered(pose_file: Path) -> bool:
    """Whether `run` wrote these poses from a rendered recording."""
    # A pipe cannot be read a second time.
    return pose_file.is_file() and f"# {RENDERED_NOTE}" in read_text(pose_file)


class ResultWriter:
    """Writes the poses as they come, so that nothing is lost, and the rest at the end.

    It touches no file before the first pose, so that a run that fails costs no earlier results.
    With `cloud_points` above 0, it also writes a cloud of at most that many.
    """

    def __init__(
        self,
        folder: Path,
        recording: Recording,
        pipeline: Pipeline,
        warnings: RunWarnings,
        cloud_points: int = 0,
    ) -> None:
        self._folder, self._recording, self._pipeline = folder, recording, pipeline
        self._warnings, self._cloud_points = warnings, cloud_points
        self._sightings = Sightings(pipeline.settings.camera_names)
        self.frames = FrameLog(self._sightings.cameras)
        self._stretches, self._moments = LostStretches(), WorstMoments(recording.true_pose_at)
        self._cloud = CloudBuilder(max(cloud_points, CLOUD_POINTS), pipeline.tracker_settings)
        self._gaps: list[ImageGap] = []
        self._last_frame_s = np.inf
        self._rendered = recording.sources.get("rendered")

    def add(self, fed: FedFrame) -> None:
        self._warnings.add(fed.notices, fed.capture.stamp_s)
        self._write_coasted(fed.coasted)
        if fed.estimate is None:
            return
        self._note_gap(fed)
        sighting = self._sightings.of(fed.capture, fed.estimate)
        self._write_poses(sighting)
        self.frames.add(sighting, fed.cpu_s)
        self._stretches.add(sighting)
        self._moments.add(sighting)
        self._cloud.add(sighting)

    def add_ending(self) -> None:
        """Follows the other sensors past the last frame, as the node would."""
        coasted: list[Estimate] = []
        notices: list[Notice] = []
        catch_up(self._pipeline, self._recording, coasted, notices)
        self._write_coasted(coasted)
        if coasted:
            self._warnings.add(dict(notices[::-1]).items(), coasted[0].stamp_s)

    def finish(self, input_name: str, stride: int, interrupted: bool) -> Run:
        """Writes the summary, the cloud and the report."""
        rows, cloud = self.frames.read(), self._cloud.cloud()
        errors, drift = self._score(first_camera_trajectory(rows))
        summary = {
            "format_version": SUMMARY_FORMAT,
            "version": __version__,
            "input": input_name,
            "rendered": self._rendered,
            "stride": stride,
            "interrupted": interrupted,
            "skipped_frames": self._recording.skipped,
            **self._counts(rows),
            **(errors.summary() if errors else {}),
            **(drift.summary() if drift else {}),
            "warnings": [asdict(warning) for warning in self._warnings.listed()],
            "sources": self._recording.sources,
            "settings": asdict(self._pipeline.tracker_settings),
            "node_settings": asdict(self._pipeline.settings),
        }
        if self._cloud_points:
            saved = cloud.thinned(self._cloud_points)
            saved.write_ply(self._folder / CLOUD, [RENDERED_NOTE] if self._rendered else [])
            summary["cloud"] = {"points": len(saved.points_m), "voxel_m": saved.voxel_m}
        (self._folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")

        run = Run(
            summary,
            rows,
            self._sightings.cameras,
            self._stretches,
            self._moments.chosen(),
            cloud,
            self._sightings.odom_from_world,
            errors,
            drift,
            self._gaps,
        )
        (self._folder / REPORT).write_text(render_report(run), "utf-8", errors="replace")
        return run

    def close(self) -> None:
        self.frames.close()

    def _note_gap(self, fed: FedFrame) -> None:
        blind = [estimate for estimate in fed.coasted if estimate.lost]
        start_s, end_s = self._last_frame_s, fed.capture.stamp_s
        if blind and end_s - start_s > _MIN_GAP_S and len(self._gaps) < MAX_STRETCHES:
            sensors = frozenset(name for estimate in blind for name in estimate.rests_on)
            self._gaps.append(ImageGap(start_s, end_s, sensors))
        self._last_frame_s = end_s

    def _write_coasted(self, estimates: Sequence[Estimate]) -> None:
        if estimates and len(self.frames):
            with (self._folder / ODOM).open("a") as file:
                file.writelines(pose_line(e.stamp_s, e.base.odom_from_base) for e in estimates)

    def _write_poses(self, sighting: Sighting) -> None:
        if sighting.number == 0:
            self._folder.mkdir(parents=True, exist_ok=True)
            for name in (TRAJECTORY, ODOM):
                (self._folder / name).write_text(f"# {RENDERED_NOTE}\n" if self._rendered else "")
        for name, pose, is_due in (
            (TRAJECTORY, sighting.world_from_first, sighting.of_first_camera),
            (ODOM, sighting.estimate.base.odom_from_base, sighting.estimate.in_order),
        ):
            if is_due:
                with (self._folder / name).open("a") as file:
                    file.write(pose_line(sighting.stamp_s, pose))

    def _counts(self, rows: Array) -> dict[str, Any]:
        stages_s = self._pipeline.stage_seconds
        counts: dict[str, Any] = {
            "frames": len(rows),
            "lost_frames": int(rows["lost"].sum()),
            "lost_stretches": self._stretches.count,
            "cpu_ms_per_frame": float(rows["cpu_ms"].mean()),
            "cpu_ms_99th_percentile": float(np.percentile(rows["cpu_ms"], 99)),
            "cpu_ms_by_stage": {name: s * 1e3 / len(rows) for name, s in stages_s.items()},
        }
        for index, name in enumerate(self._sightings.cameras):
            if name:
                lost = rows["camera_lost"][rows["camera"] == index]
                of_camera = {"frames": len(lost), "lost_frames": int(lost.sum())}
                counts.setdefault("cameras", {})[name] = of_camera
        return counts

    def _score(self, estimate: Trajectory) -> tuple[Errors | None, Drift | None]:
        if truth := self._recording.ground_truth:
            try:
                return compare(estimate, truth), measure_drift(estimate, truth)
            except InputError as error:
                log.warning("not scored: %s. Check that both use the same clock", error)
        return None, None
