import pytest
import yaml

from gdc_vo import InputError
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.launching.presets import preset_names, read_preset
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


def test_rviz_shows_everything():
    displays = yaml.safe_load((ROOT / "rviz" / "gdc_vo.rviz").read_text())["Visualization Manager"][
        "Displays"
    ]
    shown = {display.get("Topic", {}).get("Value", display["Name"]) for display in displays}
    assert {"/odom", "/path", "/ground_truth_path", "/debug_image", "TF"} <= shown
