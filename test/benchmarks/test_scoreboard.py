"""The scoreboard must see the failures that it is there to find."""

import subprocess
import sys

import numpy as np
import pytest

from support.scenes import ROOT, body_pose, shared

pytest.importorskip("rosbags")
sys.path.append(str(ROOT / "benchmarks"))

from scoreboard.faults import FAULTS
from scoreboard.scene import FROM_START, ImuTable, Poses, Scene, Shot
from scoreboard.scoring import IMU_WRONG, Output, score
from scoreboard.table import Case, marks

STAMPS_S = np.arange(200) / 20
TRUTH = Poses(STAMPS_S, np.array([body_pose(x=0.4 * stamp_s) for stamp_s in STAMPS_S]))
SCENE = Scene(FROM_START, {"": np.eye(4)}, truth=TRUTH)


def scored(jump_m=0.0, lost_at=None, warning=None):
    """A drive at 0.4 m/s that states 1 mm a step, and jumps sideways in its 100th."""
    output = Output()
    for index, (stamp_s, pose) in enumerate(zip(*TRUTH, strict=True)):
        twist = np.array([0.4, 20 * jump_m * (index == 100), 0, 0, 0, 0])
        moved = body_pose(y=jump_m * (index >= 100)) @ pose
        output.add(stamp_s, moved, index == lost_at, twist, np.eye(6) * 0.02**2)
    if warning:
        output.notices[warning, ""] = 1.0
    return score(output, SCENE)


def test_a_jump_is_an_error_and_is_silent_unless_a_frame_is_lost():
    clean, silent, marked = scored(), scored(0.3), scored(0.3, lost_at=100)
    assert clean.error_m < 1e-9 and clean.silently_wrong_share == clean.overconfident_steps == 0
    assert silent.error_m == pytest.approx(0.3) and silent.overconfident_steps == 1
    assert silent.silently_wrong_share == pytest.approx(30 / 170)
    assert marked.silently_wrong_share == 0


def test_more_information_with_a_worse_result_is_marked():
    both = Case("drive", "camera+wheels")
    board = {Case("drive", "camera"): [scored(0.04)], Case("drive", "wheels"): [scored(1.0)]}
    assert marks(both, board | {both: [scored(0.04), scored(0.06)]}, SCENE) == []
    assert marks(both, board | {both: [scored(0.04), scored(0.08)]}, SCENE) == ["WORSE than camera"]


def test_a_fault_must_be_named_and_nothing_else():
    case = Case("drive", "camera+imu+wheels", "gyro-sticks")
    assert FAULTS[case.fault].subject == IMU_WRONG
    assert marks(case, {case: [scored(warning="gyro")]}, SCENE) == []
    found = marks(case, {case: [scored(warning="wheels")]}, SCENE)
    assert found == ["not named", "false warning: wheels"]


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_changes_the_readings_and_not_the_truth(name):
    felt = np.random.default_rng(0).normal(size=(2, 200, 3))
    shots = [Shot("", stamp_s, 0.0, (1, 1), 0) for stamp_s in STAMPS_S]
    imu = ImuTable(STAMPS_S, *felt, np.eye(4))
    sound = Scene(FROM_START, {}, truth=TRUTH, imu=imu, wheels=TRUTH, shots=shots)
    faulty = FAULTS[name].lay(sound)
    pairs = zip([*sound.imu, *sound.wheels], [*faulty.imu, *faulty.wheels], strict=True)
    assert faulty.shots != shots or not all(np.array_equal(*pair) for pair in pairs)
    assert faulty.truth is TRUTH


@pytest.mark.slow
def test_the_command_shows_the_spinning_wheels_of_a_gazebo_drive(tmp_path):
    command = [sys.executable, "-m", "scoreboard", "bump", "--seeds", "1", "--faults"]
    command += ["--sensors", "wheels", "camera", "--drives", shared("gazebo")]
    command += ["--cache", tmp_path / "cache", "--out", tmp_path, "--jobs", "1"]
    subprocess.run(command, cwd=ROOT / "benchmarks", check=True)
    rows = [line.split(" | ") for line in (tmp_path / "scoreboard.md").read_text().splitlines()]
    errors_cm = {row[1]: float(row[4]) for row in rows[2:4]}
    assert errors_cm["wheels"] > 200 and errors_cm["camera"] < 3
