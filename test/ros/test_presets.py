import pytest
import yaml

from gdc_vo import InputError
from gdc_vo.ros.presets import preset_names, read_parameter_file, read_preset
from gdc_vo.ros.settings import NodeSettings
from support.scenes import ROOT

CAMERAS = ROOT / "config" / "cameras"


def test_every_driver_has_a_sound_preset():
    names = "azure_kinect gazebo kinect kinect2 oak openni2 orbbec realsense zed"
    assert preset_names(CAMERAS) == names.split()
    for name in preset_names(CAMERAS):
        preset = read_preset(CAMERAS, name)
        assert NodeSettings(**preset["parameters"]) != NodeSettings()
        assert name == "gazebo" or {"package", "install"} <= preset["driver"].keys()


def test_an_unknown_camera_lists_the_known():
    with pytest.raises(InputError, match="kinect3.*kinect2"):
        read_preset(CAMERAS, "kinect3")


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
    path.write_text("rgbd_odometry:\n  ros__parameters:\n    a: 1\n")
    with pytest.raises(InputError, match="rgbd_odometry, but none for odometry_node"):
        read_parameter_file(path, "")


@pytest.mark.parametrize(
    "values",
    [
        {"frame_id": "odom"},
        {"frame_id": "/base"},
        {"initial_pose": [1.0]},
        {"intrinsics": "1 2"},
        {"planar": 1},
    ],
)
def test_bad_node_settings_are_named(values):
    with pytest.raises(InputError, match=next(iter(values))):
        NodeSettings(**values)


def test_rviz_shows_everything():
    displays = yaml.safe_load((ROOT / "rviz" / "gdc_vo.rviz").read_text())["Visualization Manager"][
        "Displays"
    ]
    shown = {display.get("Topic", {}).get("Value", display["Name"]) for display in displays}
    assert {"/odom", "/path", "/ground_truth_path", "/debug_image", "TF"} <= shown
