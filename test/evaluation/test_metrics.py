import json

import numpy as np
import pytest

from gdc_vo.cli.main import main
from gdc_vo.geometry import rigid
from gdc_vo.recordings.pose_file import pose_line
from gdc_vo.simulation import synthetic


def test_ate_and_rpe_agree_with_evo_which_reads_our_files(tmp_path, capsys):
    pytest.importorskip("evo")
    from evo.core import metrics
    from evo.tools.file_interface import read_tum_trajectory_file

    rng, drift, lines = np.random.default_rng(0), rigid.from_vector(np.arange(6.0)), ([], [])
    for at in np.arange(200) / 30:
        drift = drift @ rigid.from_vector(rng.normal(0, 0.004, 6))
        for collected, pose in zip(lines, (drift, np.eye(4)), strict=True):
            collected.append(pose_line(1.3e9 + at, pose @ synthetic.hand_held_pose(at)))
    paths = tmp_path / "estimate.tum", tmp_path / "truth.tum"
    for path, collected in zip(paths, lines, strict=True):
        path.write_text("".join(collected))
    assert main(["evaluate", *map(str, paths), "--json"]) == 0
    ours = json.loads(capsys.readouterr().out)

    estimate, truth = map(read_tum_trajectory_file, paths)
    estimate.align(truth)
    for name, metric in {
        "ate_m": metrics.APE(metrics.PoseRelation.translation_part),
        "rpe_m": metrics.RPE(metrics.PoseRelation.translation_part),
        "rpe_deg": metrics.RPE(metrics.PoseRelation.rotation_angle_deg),
    }.items():
        metric.process_data((truth, estimate))
        assert ours[name] == pytest.approx(
            metric.get_statistic(metrics.StatisticsType.rmse), rel=1e-6
        )


def test_trajectories_that_share_no_time(tmp_path, capsys):
    for name, start in (("a", 1), ("b", 50)):
        (tmp_path / name).write_text(
            pose_line(start, np.eye(4)) + pose_line(start + 0.1, np.eye(4))
        )
    assert main(["evaluate", str(tmp_path / "a"), str(tmp_path / "b")]) == 2
    assert "50.00 to 50.10 s) share fewer than two stamps" in capsys.readouterr().err
