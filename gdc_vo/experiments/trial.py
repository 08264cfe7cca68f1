"""Everything that the paper's experiments measure on one pair of frames."""

import math
import time
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from gdc_vo.experiments.correspondences import Described, LabelledMatches, label_top_matches
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.pose import gdc
from gdc_vo.pose.ransac import estimate_pose, match_tolerances_m
from gdc_vo.pose.sampling import BlindSampler
from gdc_vo.pose.settings import RansacSettings
from gdc_vo.pose.theory import iterations_for_chance
from gdc_vo.tracking.matching.matches import Matches

Trial = dict[str, Any]
_DEFAULTS = RansacSettings()
_SAMPLINGS = ("classic", "nested", "doubly_nested")
VARIANTS = {
    **{name: replace(_DEFAULTS, sampling=name, gdc="off") for name in _SAMPLINGS},
    **{
        f"gdc_{name}": replace(_DEFAULTS, sampling=name, gdc="pixel", guided=False)
        for name in _SAMPLINGS
    },
    "default": _DEFAULTS,
}
BUDGETS = (3, 10, 30, 100, 300, 1000)
_CURVE_LIMITS_PX = (1, 3, 8)
_MIN_MATCHES = 20


def pose_error(estimate: "Array | None", truth: Array) -> tuple[float, float]:
    """In metres and degrees; infinite for no pose."""
    if estimate is None:
        return math.inf, math.inf
    error = rigid.invert(truth) @ estimate
    return rigid.distance_m(error), math.degrees(rigid.rotation_angle_rad(error))


def is_success(error: tuple[float, float], strict: bool) -> bool:
    """Strict is the paper's 5 cm and 0.5°, which motion capture itself often misses."""
    limit_m, limit_deg = (0.05, 0.5) if strict else (0.1, 5.0)
    return error[0] < limit_m and error[1] < limit_deg


def run_trial(first: Described, second: Described, truth: Array, max_iterations: int) -> Trial:
    """Plain data, for JSON. With fewer than three true matches, no variant can succeed."""
    labelled = label_top_matches(first, second, truth)
    trial: Trial = {"labels": "".join("01"[int(label)] for label in labelled.true)}
    if len(labelled.true) < _MIN_MATCHES or labelled.true.sum() < 3:
        return trial
    trial["filters"] = _measure_filters(labelled, second.camera)
    trial["variants"] = {}
    for name, settings in VARIANTS.items():
        chance = BlindSampler(settings.pools(len(labelled.true)), None, 0).chance_within(
            labelled.true
        )
        problem = labelled.matches, second.camera, truth
        trial["variants"][name] = {
            "needed": iterations_for_chance(chance),
            **_run(replace(settings, max_iterations=max_iterations), *problem),
            "by_budget": [
                _run(replace(settings, max_iterations=n), *problem)["error"] for n in BUDGETS
            ],
        }
    return trial


def _run(
    settings: RansacSettings, matches: Matches, camera: Camera, truth: Array
) -> dict[str, Any]:
    started_s = time.process_time()
    estimate = estimate_pose(
        matches.points1_m,
        matches.points2_m,
        settings,
        depth_gradients2=matches.gradients2_m_per_px,
        camera2=camera,
    )
    time_ms = (time.process_time() - started_s) * 1e3
    error = pose_error(estimate.transform if estimate.success else None, truth)
    return {**asdict(estimate.statistics), "time_ms": time_ms, "error": error}


def _measure_filters(labelled: LabelledMatches, camera: Camera) -> dict[str, tuple[float, float]]:
    """For each test, the shares of true and of false matches that a true anchor keeps."""
    matches, true, _ = labelled
    points_m = matches.points1_m, matches.points2_m
    distances_px = gdc.curve_distances_px(*points_m, matches.gradients2_m_per_px, camera)
    tolerances_m = match_tolerances_m(np.square(points_m).sum(axis=(0, 2)), _DEFAULTS)
    tests = {
        "metric": gdc.ConsistencyInMetres(*points_m, tolerances_m)[:],
        **{f"pixel_{limit}px": distances_px < limit for limit in _CURVE_LIMITS_PX},
    }
    others = true[:, None] & ~np.eye(len(true), dtype=bool)
    groups = others & true, others & ~true
    shares = {}
    for name, kept in tests.items():
        true_kept, false_kept = (
            float((kept & group).sum() / max(1, group.sum())) for group in groups
        )
        shares[name] = true_kept, false_kept
    return shares
