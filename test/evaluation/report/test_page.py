"""What the report says and holds, read without a browser."""

import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest

from gdc_vo.evaluation.cloud import Cloud
from gdc_vo.evaluation.metrics import Errors
from gdc_vo.evaluation.report import chart_data, moments, page
from gdc_vo.evaluation.report.verdict import verdict_on
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.notices import Notice
from support.runs import MARKUP, fed_frame, finished, read_page, run, write_covered_walk
from support.scenes import body_pose

STAMPS_S = 1 + np.arange(60) / 10
TRUTH = Trajectory(
    STAMPS_S, np.array([body_pose(x=i / 20) @ rigid.BODY_FROM_OPTICAL for i in range(60)])
)


def drive(lost=(), jump_m=0.0, at=None):
    """Along TRUTH, with a jump at frame 30. `at` has more of the result, by frame."""
    for index, stamp_s in enumerate(STAMPS_S):
        pose = body_pose(x=index / 20, y=jump_m * (index >= 30))
        more = (at or {}).get(index, {})
        yield fed_frame(stamp_s, pose, failure="it is dark" * (index in lost), **more)


@pytest.mark.parametrize(
    ("options", "truth", "level", "phrase"),
    [
        ({}, TRUTH, "good", "agrees with the ground truth"),
        ({}, None, "unchecked", "accuracy is unknown"),
        ({"jump_m": 0.5}, TRUTH, "bad", "far from the ground truth"),
        ({"jump_m": 0.12}, TRUTH, "bad", "A step at 3.0 s is 12.0 cm wrong"),
        ({"lost": (5, 20, 21)}, TRUTH, "doubtful", "began at 2.0 s and lasted 0.20 s: it is dark"),
        ({"lost": range(60)}, None, "bad", "lost in 100% of the frames"),
        ({"at": {3: {"warnings": (Notice("a", "b"),)}}}, TRUTH, "doubtful", "with 1 warning"),
        ({}, Trajectory(STAMPS_S[:9], TRUTH.world_from_camera[:9]), "unchecked", "covers 9 of 60"),
    ],
)
def test_the_verdict(tmp_path, options, truth, level, phrase):
    verdict = verdict_on(finished(tmp_path, drive(**options), truth=truth))
    assert verdict.level == level and phrase in " ".join([verdict.headline, *verdict.sentences])


def test_the_worst_moments_are_the_worst_and_say_why(tmp_path):
    at = {
        29: {"motion": body_pose(yaw=0.01)},
        30: {"motion": body_pose(yaw=0.2)},
        40: {"left_out_mask": np.tile([True, False], (2, 1))},
        50: {"pose_covariance": np.eye(6) * 0.04, "rests_on": ("shape", "prior")},
    }
    chosen = finished(tmp_path, drive((3, 15, 16, 17), 0.1, at), truth=TRUTH).moments
    said = {moment.frame: " ".join([moment.title, *moment.causes]) for moment in chosen}
    assert list(said)[:5] == [15, 30, 40, 50, 3]
    assert said[15].startswith("Lost for 3 frames It is dark.") and "no contrast" in said[15]
    assert "off by 10.0 cm" in said[30] and "turns at 115°/s" in said[30]
    assert "50% of the view is left out" in said[40]
    assert "Uncertain by 20.0 cm" in said[50] and "leaves a direction open" in said[50]
    assert cv2.imdecode(np.frombuffer(chosen[0].jpeg, np.uint8), 1).shape == (480, 640, 3)


def test_a_run_in_which_nothing_happened_has_no_worst_moment(tmp_path):
    grey = np.random.default_rng(0).integers(0, 255, (48, 64), np.uint8)
    frames = [fed._replace(capture=replace(fed.capture, colour=grey)) for fed in drive()]
    assert finished(tmp_path, frames, truth=TRUTH).moments == []


def test_the_wheels_path_who_was_overruled_and_who_bridged_a_gap(tmp_path):
    def of_robot(index, fed):
        slips = 20 <= index < 30
        wheels = body_pose(x=5 + index / 20 + np.clip(index - 20, 0, 10) / 10)
        said = {"rests_on": ("camera", "wheels")[: 2 - slips], "overruled": ("wheels",) * slips}
        estimate = fed.estimate._replace(wheels_from_base=wheels, **said)
        coasted = estimate._replace(lost=True, rests_on=("gyro",))
        return fed._replace(estimate=estimate, coasted=(coasted,) * (index == 50))

    frames = [of_robot(*each) for each in enumerate(drive())]
    data = chart_data.chart_data(finished(tmp_path, frames[:41] + frames[50:]))
    lanes = {lane["name"]: lane for lane in data["lanes"] if lane["sensor"]}
    assert list(lanes) == ["camera", "gyro", "wheels"] and all(lanes["camera"]["used"])
    assert np.flatnonzero(lanes["wheels"]["overruled"]).tolist() == list(range(20, 30))
    assert data["gaps"] == [
        {"from_s": pytest.approx(4), "to_s": pytest.approx(5), "sensors": ["gyro"]}
    ]
    assert data["wheels"][0][-1] - data["path"][0][-1] == pytest.approx(1, abs=0.001)


def test_an_error_right_after_a_loss_is_put_down_to_it(tmp_path):
    chosen = finished(tmp_path, drive((26, 27), 0.1), truth=TRUTH).moments
    assert (chosen[1].frame, "only just resumed" in chosen[1].causes[0]) == (30, True)


def test_without_ground_truth_no_error_is_shown(tmp_path):
    pytest.importorskip("plotly")
    finished(tmp_path, drive(jump_m=0.5))
    shown = read_page(tmp_path)
    assert shown.data["truth"] is None and "error_cm" not in shown.data["series"]
    assert "no error was measured" in shown.text and "as estimated" in shown.text
    assert not any(word in shown.text for word in ("ATE", "Drift", "is off by"))


@pytest.mark.parametrize("has_plotly", [True, False])
def test_it_stands_alone_and_names_stay_text(tmp_path, monkeypatch, caplog, has_plotly):
    if has_plotly:
        pytest.importorskip("plotly")
    else:
        monkeypatch.setitem(sys.modules, "plotly", None)
        monkeypatch.setitem(sys.modules, "plotly.offline", None)
    summary = run(write_covered_walk(tmp_path / MARKUP), tmp_path, "--cloud")
    shown = read_page(tmp_path)
    links = [value for _, of in shown.tags for key, value in of.items() if key in ("src", "href")]
    assert links and all(link.startswith(("data:image/jpeg;", "#")) for link in links)
    assert [tag for tag, _ in shown.tags].count("script") == 3 * has_plotly
    for phrase in (MARKUP, "frames 8 to 10", "almost black", "It resumes by itself", "first_pool"):
        assert phrase in shown.text
    assert summary["lost_frames"] == 3 and summary["cloud"]["points"] > 1000
    assert ("pip install plotly" in shown.text) == ("plotly" in caplog.text) == (not has_plotly)


@pytest.mark.slow
def test_the_largest_page_is_under_10_mb_and_keeps_every_single_frame_event(tmp_path):
    """Three hours at 30 Hz, with all else at its limit too."""
    pytest.importorskip("plotly")
    count, rng = 324_000, np.random.default_rng(0)
    notices = tuple(Notice(f"kind {index}", "long " * 2000) for index in range(300))
    short = finished(tmp_path, drive((3,), at={0: {"warnings": notices}}), truth=TRUTH)
    rows = np.resize(short.rows, count)
    rows["stamp_s"] = 1 + np.arange(count) / 30
    rows["world_from_first"][:, :3, 3] = rng.normal(0, 0.1, (count, 3)).cumsum(axis=0)
    for name in ("cpu_ms", "sigma_m", "sigma_rad", "left_out_share"):
        rows[name] = rng.uniform(0, 0.01, count)
    rows["inliers"], rows["lost"] = 200, False
    rows["by_wheels_m"] = rows["world_from_first"][:, :3, 3]
    true_m = rows["world_from_first"][:, :3, 3] + rng.normal(0, 0.01, (count, 3))
    rows["cpu_ms"][1001], rows["inliers"][2002], rows["lost"][123_457] = 999, 3, True
    rows["world_from_first"][200_003, 0, 3] += 1000
    steps = rng.normal(0, 0.01, (count - 1, 6))
    errors = Errors(rows["stamp_s"], true_m, rows["world_from_first"][:, :3, 3], steps, np.eye(4))
    size = chart_data.CLOUD_POINTS
    cloud = Cloud(rng.uniform(0, 99, (size, 3)), np.zeros((size, 3), np.uint8), 0.01, np.ones(size))
    picture = short.moments[0]._replace(jpeg=bytes(moments.MAX_PICTURE_BYTES))
    long = replace(
        short, rows=rows, errors=errors, cloud=cloud, moments=[picture] * moments.MAX_MOMENTS
    )

    (tmp_path / "report.html").write_text(page.render_report(long), "utf-8")
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    data = read_page(tmp_path).data
    series, each = data["series"], data["frames_a_sample"]
    assert len(data["time_s"]) == 6000
    assert (series["cpu_ms"][1001 // each], series["inliers"][2002 // each]) == (999, 3)
    assert np.flatnonzero(data["lost"]).tolist() == [123_457 // each]
    assert series["error_cm"][200_003 // each] == pytest.approx(100_000, rel=0.01)
    assert np.abs(data["path"]).max() > 800


def test_a_library_that_would_pass_the_limit_gives_the_plain_page(tmp_path, monkeypatch):
    pytest.importorskip("plotly")
    monkeypatch.setattr(page, "MAX_PAGE_BYTES", 1_000_000)
    finished(tmp_path, drive())
    assert (tmp_path / "report.html").stat().st_size < 1_000_000
    assert "would pass 10 MB" in read_page(tmp_path).text
