"""What the page's script draws, thinned to a fixed size however long the run was."""

import base64
import math
from typing import Any

import numpy as np

from gdc_vo.evaluation.frame_log import OTHER_SENSORS, SUPPORTS
from gdc_vo.evaluation.report.run import Run
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array

MAX_SAMPLES = 6000
CLOUD_POINTS = 110_000
# The ground truth's z axis is taken for "up" if the camera's is, on average, within 60° of it.
_UPRIGHT_COSINE = 0.5
# A larger standard deviation stands for "unknown", and would flatten the rest of its chart.
_MAX_SIGMA_M, _MAX_SIGMA_DEG = 10.0, 180.0
_SILENCE_S = 1.0


class _Samples:
    """Cuts the frames into runs of equal length. Each run is drawn as its worst frame."""

    def __init__(self, frames: int) -> None:
        self.length = math.ceil(frames / MAX_SAMPLES)
        self.starts = np.arange(0, frames, self.length)
        self._sizes = np.diff(self.starts, append=frames)

    def highest(self, values: Array) -> list[float | None]:
        return _numbers(np.fmax.reduceat(values, self.starts))

    def lowest(self, values: Array) -> list[float | None]:
        return _numbers(np.fmin.reduceat(values, self.starts))

    def how_often(self, flags: Array) -> list[int]:
        """0 where no frame of the run has the flag, 2 where all have it, and else 1."""
        sometimes = np.logical_or.reduceat(flags, self.starts).astype(int)
        return list((sometimes + np.logical_and.reduceat(flags, self.starts)).tolist())

    def outermost(self, positions_m: Array) -> Array:
        """The frame of each run that lies farthest from the run's mean, so that a jump shows."""
        means_m = np.add.reduceat(positions_m, self.starts) / self._sizes[:, None]
        distances_m = np.zeros(len(self.starts) * self.length)
        offsets_m = positions_m - np.repeat(means_m, self._sizes, axis=0)
        distances_m[: len(positions_m)] = np.linalg.norm(offsets_m, axis=1)
        frames: Array = self.starts + distances_m.reshape(-1, self.length).argmax(axis=1)
        return frames


def frames_a_sample(run: Run) -> int:
    return _Samples(len(run.rows)).length


def chart_data(run: Run) -> dict[str, Any]:
    rows, samples, shown_from_world = run.rows, _Samples(len(run.rows)), _shown_from_world(run)
    positions_m = rigid.apply(shown_from_world, rows["world_from_first"][:, :3, 3])
    drawn = samples.outermost(positions_m)
    by_wheels_m = rigid.apply(shown_from_world, rows["by_wheels_m"].astype(float))
    unless_lost = np.where(rows["lost"], np.nan, 1.0)
    unless_lost[0] = np.nan  # The first pose is exact by definition.
    sigma_m = np.minimum(rows["sigma_m"], _MAX_SIGMA_M) * unless_lost
    sigma_deg = np.minimum(np.degrees(rows["sigma_rad"]), _MAX_SIGMA_DEG) * unless_lost
    series = {
        "sigma_cm": samples.highest(sigma_m * 100),
        "sigma_deg": samples.highest(sigma_deg),
        "inliers": samples.lowest(_of_each_camera(run, "inliers").sum(axis=0)),
        "left_out_percent": samples.highest(
            _of_each_camera(run, "left_out_share").max(axis=0) * 100
        ),
        "cpu_ms": samples.highest(rows["cpu_ms"]),
    }
    data = {
        "time_s": np.round(run.times_s[samples.starts], 4).tolist(),
        "end_s": float(run.times_s[-1]),
        "frames": len(rows),
        "frames_a_sample": samples.length,
        "lost": samples.how_often(rows["lost"]),
        "series": series,
        "unknown_from": {"sigma_cm": _MAX_SIGMA_M * 100, "sigma_deg": _MAX_SIGMA_DEG},
        "lanes": _lanes(run, samples),
        "gaps": [
            {"from_s": run.time_s(start_s), "to_s": run.time_s(end_s), "sensors": sorted(sensors)}
            for start_s, end_s, sensors in run.gaps
        ],
        "wheels": _coordinates(by_wheels_m[drawn]) if run.has_wheels else None,
        "path": _coordinates(positions_m[drawn]),
        "truth": None,
        "cloud": _packed_cloud(run, shown_from_world),
    }
    if errors := run.errors:
        own = np.flatnonzero(rows["camera"] == 0)
        scored = own[np.maximum.accumulate(rows["stamp_s"][own]).searchsorted(errors.stamps_s)]
        # The other cameras' frames repeat the first camera's last figure; gaps in the truth stay.
        latest = own[np.maximum(np.searchsorted(own, np.arange(len(rows)), "right") - 1, 0)]

        def by_frame(values: Array) -> Array:
            spread = np.full((len(rows), *values.shape[1:]), np.nan)
            spread[scored] = values
            return spread[latest]

        steps_m = np.linalg.norm(errors.step_errors[:, :3], axis=1)
        series["error_cm"] = samples.highest(by_frame(errors.position_errors_m * 100))
        series["step_error_cm"] = samples.highest(by_frame(np.r_[np.nan, steps_m * 100]))
        shown_from_truth = shown_from_world @ rigid.invert(errors.truth_from_estimate)
        true_m = rigid.apply(shown_from_truth, errors.true_positions_m)
        data["truth"] = _coordinates(by_frame(true_m)[drawn])
    return data


def _lanes(run: Run, samples: _Samples) -> list[dict[str, Any]]:
    """What the cameras went by, and then the sensors of a robot that has several."""
    rows, never = run.rows, np.zeros(len(run.rows), bool)
    names = [name or "camera" for name in (*run.cameras, *OTHER_SENSORS)]
    in_gaps = {name for gap in run.gaps for name in gap.sensors}
    sensors = [
        (name, used, overruled)
        for name, used, overruled in zip(names, rows["sensors"].T, rows["overruled"].T, strict=True)
        if name in (*run.cameras, *in_gaps) or used.any() or overruled.any()
    ]
    lanes = [(word, used, never) for word, used in zip(SUPPORTS, rows["rests_on"].T, strict=True)]
    return [
        {
            "name": name,
            "sensor": index >= len(SUPPORTS),
            "used": samples.how_often(used),
            "overruled": samples.how_often(overruled),
        }
        for index, (name, used, overruled) in enumerate(lanes + sensors * (len(sensors) > 1))
    ]


def _of_each_camera(run: Run, column: str) -> Array:
    """(cameras, frames): each camera's latest value, or 0 if it has sent nothing for a while."""
    rows, held = run.rows, []
    for camera in range(len(run.cameras)):
        own = rows["camera"] == camera
        latest = np.maximum.accumulate(np.where(own, np.arange(len(rows)), 0))
        is_recent = own[latest] & (run.times_s - run.times_s[latest] < _SILENCE_S)
        held.append(rows[column][latest] * is_recent)
    return np.array(held, float)


def _shown_from_world(run: Run) -> Array:
    """The scene is drawn with z up. A hand-held camera starts at a tilt that only truth knows."""
    if run.errors:
        camera_up = -run.rows["world_from_first"][:, :3, 1].mean(axis=0)
        is_upright = run.errors.truth_from_estimate[2, :3] @ camera_up > _UPRIGHT_COSINE
        # A straight path does not fix the alignment's roll about it, and a wheeled robot is level.
        if is_upright and not _is_level(run):
            return run.errors.truth_from_estimate
    return run.odom_from_world


def _is_level(run: Run) -> bool:
    positions_m = rigid.apply(run.odom_from_world, run.rows["world_from_first"][:, :3, 3])
    extents_m = np.ptp(positions_m, axis=0)
    return bool(extents_m[2] < 0.05 * extents_m.max())


def _packed_cloud(run: Run, shown_from_world: Array) -> dict[str, Any] | None:
    """Nine bytes a point: each coordinate as 16 bits across the cloud's box, and the colour."""
    cloud = run.cloud.thinned(CLOUD_POINTS)
    if not len(cloud.points_m):
        return None
    points_m = rigid.apply(shown_from_world, cloud.points_m.astype(float))
    corner_m, step_m = points_m.min(axis=0), max(np.ptp(points_m, axis=0).max(), 1e-3) / 65535
    steps = np.rint((points_m - corner_m) / step_m).astype("<u2")
    return {
        "corner_m": corner_m.tolist(),
        "step_m": float(step_m),
        "voxel_m": cloud.voxel_m,
        "steps": base64.b64encode(steps.tobytes()).decode(),
        "rgb": base64.b64encode(cloud.rgb.tobytes()).decode(),
    }


def _coordinates(positions_m: Array) -> list[list[float | None]]:
    return [_numbers(axis, ".4f") for axis in positions_m.T]


def _numbers(values: Array, style: str = ".4g") -> list[float | None]:
    """Short in JSON, which has null and no NaN."""
    return [float(format(v, style)) if math.isfinite(v) else None for v in values.tolist()]
