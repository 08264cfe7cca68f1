"""Puts the scores into rows, and marks those that break a promise."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scoreboard.faults import FAULTS
from scoreboard.scene import FROM_START, Scene
from scoreboard.scoring import CAMERA_BLIND, IMAGE_FAULT, Score

# What more information may cost, as a factor and in metres.
_COLOUR_MARGIN, _SENSOR_MARGIN, _FAULT_MARGIN = (1.5, 0.01), (1.25, 0.02), (1.0, 0.03)
_FAULT_MARGIN_DEG = 1.0
# Two commits' errors are told apart only beyond their spreads between seeds, and this.
_SAME_M = 0.002


class Case(NamedTuple):
    """A row of the table."""

    scene: str
    sensors: str
    fault: str = ""


Board = Mapping[Case, Sequence[Score]]


def rows_of(board: Board, scenes: Mapping[str, Scene], before: Board) -> list[dict[str, object]]:
    rows = []
    for case, scores in board.items():
        errors_cm = [100 * score.error_m for score in scores]
        row: dict[str, object] = {
            "Scene": case.scene,
            "Sensors": f"{case.sensors} {case.fault}".strip(),
            "Error": scenes[case.scene].measure,
            "Median (cm)": f"{np.median(errors_cm):.1f}",
            "Worst (cm)": f"{max(errors_cm):.1f}",
        }
        if before:
            row["Before (cm)"] = _comparison(scores, before[case])
        row |= {
            title: _cell(_worst(scores, name) * factor, digits)
            for title, name, factor, digits in (
                ("End (cm)", "end_m", 100, 1),
                ("Turn (°)", "turn_deg", 1, 1),
                ("Tilt (°)", "tilt_deg", 1, 1),
                ("Drift (%)", "drift_percent", 1, 2),
                ("RPE (cm)", "rpe_m", 100, 2),
                ("Lost", "lost", 1, 0),
                ("Silent (%)", "silently_wrong_share", 100, 1),
                ("Error / σ", "error_per_deviation", 1, 1),
                ("Over 10 σ", "overconfident_steps", 1, 0),
                ("Gap (s)", "longest_gap_s", 1, 2),
                ("CPU (ms)", "cpu_ms", 1, 1),
            )
        }
        rows.append(row | {"Marks": "; ".join(marks(case, board, scenes[case.scene]))})
    return rows


def marks(case: Case, board: Board, scene: Scene) -> list[str]:
    scores, found = board[case], []
    for rival, (factor, margin_m) in _less_informed(case):
        if rival not in board:
            continue
        if _worst(scores, "error_m") > factor * _worst(board[rival], "error_m") + margin_m:
            found.append(f"WORSE than {rival.sensors}")
        elif case.fault and (
            _worst(scores, "turn_deg") > _worst(board[rival], "turn_deg") + _FAULT_MARGIN_DEG
        ):
            found.append(f"turn WORSE than {rival.sensors}")
    true = {*scene.troubles, CAMERA_BLIND}  # The column of lost frames shows these.
    if case.fault:
        fault = FAULTS[case.fault]
        true.add(fault.subject)
        if fault.must_be_named and not all(fault.subject in score.subjects for score in scores):
            found.append("not named")
    if case.sensors.startswith("depth"):
        true.add(IMAGE_FAULT)  # Its colour is black in every frame.
    said = sorted({subject for score in scores for subject in score.subjects} - true)
    found += [f"false warning: {subject}" for subject in said]
    if np.isfinite(path_m := _worst(scores, "slow_path_m")):
        found.append(f"{path_m:.1f} m drawn for the slow stretch")
    return found


def _less_informed(case: Case) -> list[tuple[Case, tuple[float, float]]]:
    if case.fault:
        sees = FAULTS[case.fault].subject != CAMERA_BLIND
        rival = ("camera", _FAULT_MARGIN) if sees else ("wheels", _SENSOR_MARGIN)
        return [(Case(case.scene, rival[0]), rival[1])]
    if case.sensors == "camera":
        return [(Case(case.scene, "depth"), _COLOUR_MARGIN)]
    members = [name.replace("cameras", "camera") for name in case.sensors.split("+")]
    return [(Case(case.scene, name), _SENSOR_MARGIN) for name in members if name != case.sensors]


def sensor_sets(scene: Scene) -> list[str]:
    if scene.measure != FROM_START:
        return ["depth", "depth+imu"] if scene.imu else ["depth", "camera"]
    sets = ["wheels", "depth", "camera", "camera+imu", "camera+wheels", "camera+imu+wheels"]
    return sets + ["cameras", "cameras+imu+wheels"] * (len(scene.base_from_cameras) > 1)


def _comparison(scores: Sequence[Score], before: Sequence[Score]) -> str:
    now_m, before_m = ([score.error_m for score in each] for each in (scores, before))
    change_m = np.median(now_m) - np.median(before_m)
    is_clear = abs(change_m) > max(np.ptp(now_m), np.ptp(before_m)) + _SAME_M
    verdict = (" WORSE now" if change_m > 0 else " better now") if is_clear else ""
    return f"{100 * np.median(before_m):.1f}, {100 * max(before_m):.1f}{verdict}"


def _worst(scores: Sequence[Score], name: str) -> float:
    return float(np.max([getattr(score, name) for score in scores]))


def _cell(value: float, digits: int) -> str:
    return f"{value:.{digits}f}" if np.isfinite(value) else ""
