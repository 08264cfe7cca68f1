import json

import pytest
import yaml

from gdc_vo import InputError
from gdc_vo.cli.main import main
from gdc_vo.recordings.parameter_file import read_parameter_file
from gdc_vo.robot.settings import NodeSettings
from support.scenes import ROOT


def test_the_example_files():
    assert NodeSettings(**read_parameter_file(ROOT / "config" / "odometry.yaml")) == NodeSettings()
    assert read_parameter_file(ROOT / "config" / "robot_localization.yaml", "") == {
        "publish_tf": False
    }


def test_the_most_specific_section_wins(tmp_path):
    sections = {
        "/left/odometry_node": {"a": 1},
        "/right/odometry_node": {"a": 2},
        "/**": {"a": 0, "b": 0},
    }
    path = tmp_path / "parameters.yaml"
    path.write_text(
        yaml.dump({name: {"ros__parameters": values} for name, values in sections.items()})
    )
    assert read_parameter_file(path, "left") == {"a": 1, "b": 0}
    path.write_text("ekf_node:\n  ros__parameters:\n    a: 1\n")
    with pytest.raises(InputError, match="ekf_node, but none for odometry_node"):
        read_parameter_file(path, "")


def run_with(text, room_folder, tmp_path):
    (tmp_path / "robot.yaml").write_text(text)
    flags = ["--settings", str(tmp_path / "robot.yaml"), "--out", str(tmp_path), "--stride", "6"]
    assert main(["run", str(room_folder), *flags]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    return summary["settings"] | summary["node_settings"]


def test_a_file_made_for_rtabmap_is_used_and_its_section_named(room_folder, tmp_path, caplog):
    lines = [
        "approx_sync: true",
        'min_inliers: "13"',
        'Reg/Force3DoF: "true"',
        'Odom/Strategy: "1"',
    ]
    text = "rtabmap:\n  rgbd_odometry:\n    ros__parameters:\n      " + "\n      ".join(lines)
    used = run_with(text, room_folder, tmp_path)
    assert (used["min_inliers"], used["planar"], used["local_map"]) == (13, True, False)
    assert "section /rtabmap/rgbd_odometry is used" in caplog.text and "approx_sync" in caplog.text


def test_another_odometrys_section_beside_ours_is_named(tmp_path, caplog):
    names = ("odometry_node", "rgbd_odometry", "ekf_node")
    path = tmp_path / "robot.yaml"
    path.write_text(yaml.dump({name: {"ros__parameters": {"a": name}} for name in names}))
    assert read_parameter_file(path) == {"a": "odometry_node"}
    assert "/rgbd_odometry of" in caplog.text and "ekf_node" not in caplog.text


def test_tabs_and_a_list_of_integers_and_floats_work(room_folder, tmp_path):
    text = "---\n/**:\n\tros__parameters:\n\t\tinitial_pose:\t[1, 2.5, 0, 0, 0, 1e-1]\n---\n"
    assert run_with(text, room_folder, tmp_path)["initial_pose"] == [1, 2.5, 0, 0, 0, 0.1]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("    ros__parameters:\n\tplanar: true", "planar is not under.*no tabs"),
        ("  ros__parameters:\n    planar: true\n\t\tuse_imu: false", "line 4: .*the tab"),
    ],
)
def test_a_tab_that_breaks_the_indentation_is_named(tmp_path, body, cause):
    (tmp_path / "robot.yaml").write_text(f"odometry_node:\n{body}\n")
    with pytest.raises(InputError, match=f"robot.yaml.*{cause}"):
        read_parameter_file(tmp_path / "robot.yaml")


@pytest.mark.parametrize(
    ("words", "ending"),
    [
        ("--pairs 3", "unknown argument '--pairs' (see gdc_vo run --help)"),
        ("--strid=3", "the nearest name is '--stride'"),
        ("--guess_frame_id odom", "the nearest name is '--guess-frame-id'"),
        ("planar:=true", "write it as a flag, such as --planar"),
        ("results", "'results' is one argument too many (see gdc_vo run --help)"),
    ],
)
def test_a_mistyped_flag_gets_a_suggestion_only_if_one_is_near(capsys, words, ending):
    assert main(["run", "input", *words.split()]) == 2
    assert capsys.readouterr().err.strip().endswith(ending)
