"""What users stored with either release opens whole."""

import json
import shutil

import numpy as np
import pytest
import yaml

from gdc_vo.cli.main import main
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.ros.launching.presets import read_preset
from support.releases import FIRST, RELEASES, SECOND, STORED, stored_json
from support.runs import read_ply, run
from support.scenes import assert_close

OF_FIRST, OF_SECOND = STORED / FIRST, STORED / SECOND


def test_a_settings_file(room_folder, tmp_path):
    summary = run(room_folder, tmp_path, "--stride", 6, "--settings", OF_FIRST / "settings.yaml")
    then = json.loads((OF_FIRST / "summary.json").read_text())["settings"] | {"seed": 7}
    assert {name: summary["settings"][name] for name in then} == then


@pytest.mark.parametrize("release", RELEASES)
def test_a_camera_preset(release):
    path = STORED / release / "camera_preset.yaml"
    preset = read_preset(STORED, str(path))
    plain = yaml.safe_load(path.read_text().replace("{name}", "camera"))
    plain.pop("variants", None)
    for key, value in plain.items():
        assert value.items() <= preset[key].items() if type(value) is dict else preset[key] == value


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.tum")))
def test_a_trajectory(path, capsys):
    table, trajectory = np.loadtxt(path), read_trajectory(path)
    assert trajectory.stamps_s == pytest.approx(table[:, 0])
    assert trajectory.world_from_camera[:, :3, 3] == pytest.approx(table[:, 1:4])
    assert main(["evaluate", str(path), str(path), "--json"]) == 0
    assert {"ate_m", "rpe_m", "rpe_deg"} <= json.loads(capsys.readouterr().out).keys()


def test_a_converted_bag_gives_the_same_poses_and_the_summarys_keys(tmp_path):
    pytest.importorskip("rosbags")
    now, then = run(OF_FIRST / "bag", tmp_path), json.loads((OF_FIRST / "summary.json").read_text())
    assert {key: type(now.get(key)) for key in then} == {key: type(then[key]) for key in then}
    for key in ("sources", "settings"):
        assert then[key].keys() <= now[key].keys()
    for key in ("format_version", "frames", "lost_frames", "skipped_frames"):
        assert now[key] == then[key]
    assert (tmp_path / "report.html").exists()
    poses = [read_trajectory(f / "trajectory.tum").world_from_camera for f in (tmp_path, OF_FIRST)]
    for pose, stored in zip(*poses, strict=True):
        assert_close(pose, stored, 0.01, 0.3)
    recording = open_recording(OF_FIRST / "bag")
    assert [capture.colour.shape for capture in recording.captures()] == [(120, 160, 3)] * 3
    assert len(recording.ground_truth.stamps_s) == 3


def assert_keeps_its_keys(now, then):
    for key, value in then.items():
        assert type(now.get(key)) is type(value), key
        # The stages are the tracker's own affair.
        if isinstance(value, dict) and key != "cpu_ms_by_stage":
            assert_keeps_its_keys(now[key], value)


def test_a_simulated_robots_bag_with_its_settings_gives_the_same_files(tmp_path):
    pytest.importorskip("rosbags")
    flags = "--settings", OF_SECOND / "settings.yaml", "--cloud-points", 100
    now, then = run(OF_SECOND / "bag", tmp_path, *flags), stored_json(SECOND, "summary.json")
    assert_keeps_its_keys(now, then)
    for key in ("settings", "node_settings", "cameras"):
        assert then[key].items() <= now[key].items()
    for key in ("format_version", "rendered", "frames", "lost_frames", "skipped_frames"):
        assert now[key] == then[key]
    for name in ("trajectory.tum", "odom.tum"):
        new, old = read_trajectory(tmp_path / name), read_trajectory(OF_SECOND / name)
        assert new.stamps_s == pytest.approx(old.stamps_s, abs=1e-5)
        for pose, stored in zip(new.world_from_camera, old.world_from_camera, strict=True):
            assert_close(pose, stored, 0.02, 1)
    new, old = (read_ply(folder / "cloud.ply")[0] for folder in (tmp_path, OF_SECOND))
    assert new.partition("property")[2] == old.partition("property")[2]


@pytest.mark.slow
def test_simulate_writes_the_same_topics(tmp_path):
    pytest.importorskip("rosbags")

    def topics(bag):
        described = yaml.safe_load((bag / "metadata.yaml").read_text())
        entries = described["rosbag2_bagfile_information"]["topics_with_message_count"]
        return {tuple(map(item["topic_metadata"].get, ("name", "type"))) for item in entries}

    flags = ["--width=160", "--height=90", "--camera-count=2", "--from-m=3", "--to-m=3.1"]
    assert main(["simulate", str(tmp_path / "bag"), *flags]) == 0
    assert topics(OF_SECOND / "bag") <= topics(tmp_path / "bag")


@pytest.mark.slow
def test_a_journal_of_pairs_is_resumed_with_nothing_left_to_do(tmp_path, capsys):
    pytest.importorskip("rosbags")
    pytest.importorskip("matplotlib")
    bag = shutil.copytree(OF_FIRST / "bag", tmp_path / "bag").resolve()
    journal = (OF_FIRST / "pairs.jsonl").read_text().replace("/tmp/recordings/bag", str(bag))
    (tmp_path / "pairs.jsonl").write_text(journal)
    flags = ["--out", str(tmp_path), "--max-iterations", "2000", "--jobs", "1"]
    assert main(["bench", str(bag), *flags]) == 0
    assert "3 pairs" in capsys.readouterr().out
    assert (tmp_path / "pairs.jsonl").read_text().strip() == journal.strip()
