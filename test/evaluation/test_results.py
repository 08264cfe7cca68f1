"""The result files: several cameras, drift, rendered data, the cloud, and memory."""

import json
import shutil
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from gdc_vo.cli.main import main
from gdc_vo.evaluation import cloud, run_warnings
from gdc_vo.evaluation.report.chart_data import chart_data
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.notices import Notice
from gdc_vo.recordings.pose_file import pose_line, read_trajectory
from support.runs import fed_frame, finished, read_page, read_ply, run, writer_for
from support.scenes import body_pose

REAR = body_pose(x=-0.5, yaw=np.pi) @ rigid.BODY_FROM_OPTICAL


def test_with_two_cameras_the_trajectory_is_the_first_ones(tmp_path):
    def frames():
        for index in range(20):
            name, mount = [("rear", REAR), ("front", rigid.BODY_FROM_OPTICAL)][index % 2]
            blind = name == "front" and 8 < index < 14
            fed = fed_frame(
                1 + index / 10,
                body_pose(y=(index - 1) / 10),
                name,
                mount,
                failure="dark" * blind,
                inliers=np.ones(10 + index % 2, bool),
                matched_pixels=np.zeros((10 + index % 2, 2, 2)),
            )
            rests_on = ("rear", "gyro") if 8 < index < 15 else ("front", "rear")
            estimate = fed.estimate._replace(lost=False, rests_on=rests_on, in_order=index != 4)
            yield fed._replace(estimate=estimate)

    done = finished(tmp_path, frames(), cameras=("front", "rear"), cloud_points=5000)
    trajectory = read_trajectory(tmp_path / "trajectory.tum")
    assert trajectory.stamps_s == pytest.approx(1.1 + np.arange(10) / 5)
    assert trajectory.world_from_camera[:, 0, 3] == pytest.approx(1.1 - trajectory.stamps_s)
    assert len(read_trajectory(tmp_path / "odom.tum").stamps_s) == 19
    assert done.summary["lost_frames"] == 0
    assert done.summary["cameras"] == {
        "front": {"frames": 10, "lost_frames": 3},
        "rear": {"frames": 10, "lost_frames": 0},
    }
    assert set(read_ply(tmp_path / "cloud.ply")[1][:, 2].round(3)) == {2, -2.5}

    page, data = read_page(tmp_path), chart_data(done)
    assert data["path"][1][1:] == pytest.approx(np.arange(19) / 10)
    assert data["series"]["inliers"] == [10] + [21] * 19
    lanes = {lane["name"]: lane["used"] for lane in data["lanes"]}
    assert (lanes["front"].count(0), lanes["gyro"].count(2)) == (6, 6) and "wheels" not in lanes
    assert "Camera front was lost in 3 of its 10 frames" in page.text
    assert [moment.camera for moment in done.moments if "Dark." in moment.causes] == ["front"]


def test_drift_and_the_label_of_rendered_data_reach_every_result(tmp_path, capsys):
    stamps_s = 1 + np.arange(60) / 10
    truth = Trajectory(
        stamps_s, np.array([body_pose(x=i / 4) @ rigid.BODY_FROM_OPTICAL for i in range(60)])
    )
    frames = (fed_frame(s, body_pose(x=1.02 * i / 4)) for i, s in enumerate(stamps_s))
    finished(tmp_path, frames, truth=truth, sources={"rendered": "a hall"}, cloud_points=500)
    summary, text = json.loads((tmp_path / "summary.json").read_text()), read_page(tmp_path).text
    assert (summary["drift_percent"], summary["rendered"]) == (pytest.approx(2), "a hall")
    assert "2.00 %" in text and "Rendered data, not a real camera's: a hall" in text
    assert "rendered data" in read_ply(tmp_path / "cloud.ply")[0]

    lines = map(pose_line, truth.stamps_s, truth.world_from_camera)
    (tmp_path / "truth.txt").write_text("".join(lines))
    command = ["evaluate", str(tmp_path / "trajectory.tum"), str(tmp_path / "truth.txt")]
    assert main(command) == 0
    printed = capsys.readouterr().out
    assert "drift 2.00 %" in printed and "rendered data" in printed
    resaved = (tmp_path / "trajectory.tum").read_text().encode("utf-16")
    (tmp_path / "trajectory.tum").write_bytes(resaved)
    assert main([*command, "--json", "--drift-lengths", "2", "5", "50"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["drift_percent"], printed["drift_lengths_m"]) == (pytest.approx(2), [2, 5])
    assert "rendered data" in printed["rendered"]


def test_the_command_writes_a_cloud_of_the_stated_size(room_folder, tmp_path, capsys):
    summary = run(room_folder, tmp_path, "--stride", 4, "--cloud-points", 2000)
    header, points_m, rgb = read_ply(tmp_path / "cloud.ply")
    assert 1000 < len(points_m) == summary["cloud"]["points"] <= 2000
    assert f"{summary['cloud']['voxel_m']:.4f} m" in header and np.ptp(rgb, axis=1).mean() > 10
    assert len(np.unique(np.floor(points_m / summary["cloud"]["voxel_m"]), axis=0)) == len(points_m)
    printed = capsys.readouterr().out
    assert f"cloud of {len(points_m)} points" in printed and "no drift figure" in printed
    assert summary["drift_percent"] is None

    for name in ("trajectory.tum", "odom.tum", "summary.json", "report.html"):
        (tmp_path / name).unlink()
    assert main(["run", str(room_folder), "--out", str(tmp_path), "--cloud"]) == 2
    assert "cloud.ply exists" in capsys.readouterr().err


def test_the_cloud_holds_neither_lost_frames_nor_what_was_left_out(tmp_path):
    left_half = np.tile([True, False], (3, 1))
    frames = [
        fed_frame(1.0, body_pose(), left_out_mask=left_half),
        fed_frame(1.1, body_pose(x=1), failure="dark"),
    ]
    finished(tmp_path, frames, cloud_points=10_000)
    _, points_m, rgb = read_ply(tmp_path / "cloud.ply")
    assert len(points_m) > 1000 and (points_m[:, 0] > 0).all()
    assert points_m[:, 2] == pytest.approx(2, abs=1e-6) and (rgb == (200, 100, 10)).all()


def test_a_dark_frame_does_not_paint_the_cloud_black(tmp_path):
    lit = fed_frame(1.0, body_pose())
    dark = fed_frame(1.1, body_pose(y=1.5))
    dark = dark._replace(capture=replace(dark.capture, colour=dark.capture.colour // 20))
    finished(tmp_path, [lit, dark], cloud_points=1000)
    _, points_m, rgb = read_ply(tmp_path / "cloud.ply")
    assert (rgb[points_m[:, 0] > -0.9] == (200, 100, 10)).all()
    assert set(rgb[points_m[:, 0] < -1.2].flat) == {150}


def test_thinning_keeps_the_point_that_was_seen_from_nearest():
    points_m = np.array([[0.001, 0, 0], [0.002, 0, 0], [1, 1, 1]])
    thinned = cloud.Cloud(points_m, np.eye(3), 0.01, np.array([3, 1, 2])).thinned(100)
    assert thinned.points_m.tolist() == points_m[1:].tolist()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("gdc_vo.evaluation.results.CLOUD_POINTS", 500)
    used = []
    with writer_for(tmp_path) as writer:
        tracemalloc.start()
        for index in range(2001):
            pose, failure = body_pose(y=index / 200), "dark" * (index % 10 == 5)
            writer.add(fed_frame(1 + index / 10, pose, failure=failure))
            if index in (1000, 2000):
                used.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        done = writer.finish("given", 1, False)
    # The rows of a thousand frames alone would take 190 kB.
    assert used[1] - used[0] < 50_000
    assert (done.summary["lost_stretches"], len(done.stretches.longest())) == (200, 100)


def test_what_the_readers_warn_of_is_in_the_summary_and_the_report(room_folder, tmp_path):
    folder = shutil.copytree(room_folder, tmp_path / "damaged")
    broken = sorted((folder / "rgb").iterdir())[4]
    broken.write_bytes(b"junk")
    (warning,) = run(folder, tmp_path, "--stride", 4)["warnings"]
    assert warning["kind"] == "recording" and broken.name in warning["text"]
    text = read_page(tmp_path).text
    assert broken.name in text and "1 frame could not be read" in text


def test_warnings_are_said_once_and_their_number_is_bounded(caplog):
    with run_warnings.RunWarnings().listening() as warnings:
        for stamp_s in (1.0, 2.0):
            warnings.add([Notice("gap", "mind the gap")], stamp_s)
        assert caplog.messages == ["mind the gap"]
        assert warnings.listed() == [run_warnings.RunWarning("gap", "mind the gap", 1.0, 2)]
        warnings.add([Notice(str(index), "another") for index in range(300)], 3.0)
    assert len(warnings.listed()) == 201 and "more than 200" in warnings.listed()[-1].text
