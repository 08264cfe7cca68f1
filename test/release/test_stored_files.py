"""What users stored with the release opens whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from gdc_vo.cli.main import main
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.ros.launching.presets import read_preset
from support.scenes import assert_close

STORED = Path(__file__).parent / "stored"


def run(recording, out, *flags):
    assert main(["run", str(recording), "--out", str(out), *map(str, flags)]) == 0
    return json.loads((out / "summary.json").read_text())


def test_a_settings_file(room_folder, tmp_path):
    summary = run(room_folder, tmp_path, "--stride", 6, "--settings", STORED / "settings.yaml")
    then = json.loads((STORED / "summary.json").read_text())["settings"] | {"seed": 7}
    assert {name: summary["settings"][name] for name in then} == then


def test_a_camera_preset():
    path = STORED / "camera_preset.yaml"
    preset = read_preset(STORED, str(path))
    for key, value in yaml.safe_load(path.read_text()).items():
        assert value.items() <= preset[key].items() if type(value) is dict else preset[key] == value


def test_a_trajectory(capsys):
    path = STORED / "trajectory.tum"
    table, trajectory = np.loadtxt(path), read_trajectory(path)
    assert trajectory.stamps_s == pytest.approx(table[:, 0])
    assert trajectory.world_from_camera[:, :3, 3] == pytest.approx(table[:, 1:4])
    assert main(["evaluate", str(path), str(path), "--json"]) == 0
    assert {"ate_m", "rpe_m", "rpe_deg"} <= json.loads(capsys.readouterr().out).keys()


def test_a_converted_bag_gives_the_same_poses_and_the_summarys_keys(tmp_path):
    pytest.importorskip("rosbags")
    now, then = run(STORED / "bag", tmp_path), json.loads((STORED / "summary.json").read_text())
    assert {key: type(now.get(key)) for key in then} == {key: type(then[key]) for key in then}
    for key in ("sources", "settings"):
        assert then[key].keys() <= now[key].keys()
    for key in ("format_version", "frames", "lost_frames", "skipped_frames"):
        assert now[key] == then[key]
    assert (tmp_path / "report.html").exists()
    poses = [read_trajectory(f / "trajectory.tum").world_from_camera for f in (tmp_path, STORED)]
    for pose, stored in zip(*poses, strict=True):
        assert_close(pose, stored, 0.01, 0.3)
    recording = open_recording(STORED / "bag")
    assert [capture.colour.shape for capture in recording.captures()] == [(120, 160, 3)] * 3
    assert len(recording.ground_truth.stamps_s) == 3


@pytest.mark.slow
def test_a_journal_of_pairs_is_resumed_with_nothing_left_to_do(tmp_path, capsys):
    pytest.importorskip("rosbags")
    pytest.importorskip("matplotlib")
    bag = shutil.copytree(STORED / "bag", tmp_path / "bag").resolve()
    journal = (STORED / "pairs.jsonl").read_text().replace("/tmp/recordings/bag", str(bag))
    (tmp_path / "pairs.jsonl").write_text(journal)
    flags = ["--out", str(tmp_path), "--max-iterations", "2000", "--jobs", "1"]
    assert main(["bench", str(bag), *flags]) == 0
    assert "3 pairs" in capsys.readouterr().out
    assert (tmp_path / "pairs.jsonl").read_text().strip() == journal.strip()
