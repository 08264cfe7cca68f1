import json
import shutil
import signal
import subprocess
import sys
import time

import pytest

from gdc_vo.cli.main import main
from gdc_vo.recordings.pose_file import read_trajectory


def run(recording, out, *flags):
    assert main(["run", str(recording), "--out", str(out), *map(str, flags)]) == 0
    return json.loads((out / "summary.json").read_text())


def test_it_writes_and_prints_the_results(room_folder, tmp_path, capsys):
    summary = run(room_folder, tmp_path, "--stride", 2)
    assert (summary["frames"], summary["lost_frames"], summary["settings"]["first_pool"]) == (
        6,
        0,
        100,
    )
    assert summary["ate_m"] < 0.002
    assert sum(summary["cpu_ms_by_stage"].values()) <= summary["cpu_ms_per_frame"] * 1.05
    assert len(read_trajectory(tmp_path / "trajectory.tum").stamps_s) == 6
    printed = capsys.readouterr()
    assert all(
        word in printed.out
        for word in ("ATE", "RPE", "calibration.yaml", "5000 units", "optical flow")
    )
    assert "6/6" in printed.err


def test_flags_override_the_file_which_overrides_the_preset(room_folder, tmp_path):
    lines = ["preset: paper", "seed: 3", "gdc: off", "tolerance_m: 1e-2", "planar: true"]
    text = "\r\n\t\t".join(["/**:\r\n\tros__parameters:", *lines])
    (tmp_path / "s.yaml").write_bytes(text.encode("utf-16"))
    settings = run(
        room_folder, tmp_path, "--stride", 6, "--settings", tmp_path / "s.yaml", "--seed", 4
    )["settings"]
    assert [settings[name] for name in ("matcher", "gdc", "tolerance_m", "seed")] == [
        "sift",
        "off",
        0.01,
        4,
    ]


def test_earlier_results_are_not_overwritten_unasked(room_folder, tmp_path):
    (tmp_path / "trajectory.tum").write_text("precious")
    assert main(["run", str(room_folder), "--out", str(tmp_path)]) == 2
    broken = shutil.copytree(
        room_folder, tmp_path / "broken", ignore=shutil.ignore_patterns("*.png")
    )
    assert main(["run", str(broken), "--out", str(tmp_path), "--overwrite"]) == 2
    assert (tmp_path / "trajectory.tum").read_text() == "precious"
    assert run(room_folder, tmp_path, "--overwrite")["frames"] == 12


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent", "absent does not exist"),
        (".", "is not a recording"),
        ("typo.yaml", "is not a recording"),
        ("junk.tgz", "not a readable archive"),
        ("junk.bag", "bag"),
        ("junk.db3", "bag"),
        ("junk.mcap", "bag"),
        ("{} --stride 0", "--stride"),
        ("{} --cloud-points 7", "from 100 to 20000000"),
        ("{} --strid 2", "nearest name is '--stride'"),
        ("{} --depth-scale -1", "--depth-scale"),
        ("{} --intrinsics 0 0 0 0", "positive focal lengths"),
        ("{} --confidence 2", "confidence is 2.0; it must be"),
        (
            "{} --settings typo.yaml",
            "typo.yaml, line 2: unknown setting 'sead'; the nearest name is 'seed'",
        ),
        ("{} --calibration typo.yaml", "typo.yaml: this is not a calibration"),
        ("{} --settings absent.yaml", "cannot read absent.yaml"),
    ],
)
def test_a_mistake_is_one_line_and_a_status(
    room_folder, tmp_path, monkeypatch, capsys, arguments, cause
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "typo.yaml").write_text("guided: true\nsead: 1\n")
    if arguments.startswith("junk"):
        (tmp_path / arguments).write_bytes(b"junk" * 50)
    assert main(["run", *(word.format(room_folder) for word in arguments.split())]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "results").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_the_results_so_far(room_folder, tmp_path, number):
    folder = shutil.copytree(room_folder, tmp_path / "long")
    for kind in ("rgb", "depth"):
        (folder / f"{kind}.txt").write_text(
            "".join(f"{1 + i / 30} {kind}/1.000000.png\n" for i in range(20000))
        )
    command = [sys.executable, "-m", "gdc_vo", "run", folder, "--out", tmp_path]
    trajectory = tmp_path / "trajectory.tum"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (
            trajectory.exists() and trajectory.stat().st_size > 1000
        ):
            time.sleep(0.02)
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert process.returncode == 130 and summary["interrupted"]
    assert len(read_trajectory(trajectory).stamps_s) == pytest.approx(summary["frames"], abs=1)
