import re

import pytest
import yaml

from gdc_vo import InputError
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.ros.launching.presets import Choices, preset_names, read_preset
from support.scenes import ROOT

CAMERAS = ROOT / "config" / "cameras"
TOPICS = "rgb_topic: /a\ndepth_topic: /b\ncamera_info_topic: /c\n"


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


@pytest.mark.parametrize(
    ("camera", "model", "version", "colour"),
    [
        ("realsense", "", None, "/camera/camera/color/image_raw"),
        ("realsense", "", "4.55.1", "/camera/camera/color/image_raw"),
        ("realsense", "", "4.54.1", "/camera/color/image_raw"),
        ("realsense", "D405", "4.57.4", "/camera/camera/color/image_raw"),
        ("realsense", "D405", "4.56.4", "/camera/camera/color/image_rect_raw"),
        ("realsense", "d405", "4.54.1", "/camera/color/image_rect_raw"),
        ("zed", "", "5.0.0", "/zed/zed_node/rgb/image_rect_color"),
        ("zed", "", "5.1.0", "/zed/zed_node/rgb/color/rect/image"),
        ("zed", "", "10.0.0", "/zed/zed_node/rgb/color/rect/image"),
    ],
)
def test_topics_follow_the_model_and_the_installed_version(camera, model, version, colour):
    preset = read_preset(CAMERAS, camera, Choices(model=model), lambda package: version)
    assert preset["rgb_topic"] == colour
    # That topic's name says rectified, and its images are not.
    unrectified = NodeSettings(**preset["parameters"]).rectified == "false"
    assert unrectified == colour.endswith("image_rect_raw")


@pytest.mark.parametrize(
    ("installed", "launch_file", "root"),
    [
        ({"depthai_ros_driver": "2.10.3"}, "camera.launch.py", "oak-d-base-frame"),
        ({"depthai_ros_driver": "3.0.4"}, "driver.launch.py", "oak_parent_frame"),
        ({"depthai_ros_driver_v3": "3.3.0"}, "driver.launch.py", "oak_parent_frame"),
    ],
)
def test_either_version_of_the_oak_driver_is_started(installed, launch_file, root):
    preset = read_preset(CAMERAS, "oak", version_of=installed.get)
    assert preset["driver"]["package"] in installed
    assert (preset["driver"]["launch_file"], preset["root_frame"]) == (launch_file, root)


@pytest.mark.parametrize("camera", ["realsense", "orbbec", "oak", "zed", "openni2", "kinect2"])
def test_a_name_and_a_serial_reach_the_driver(camera):
    preset = read_preset(CAMERAS, camera, Choices(name="left", serial="0189", imu=True, count=2))
    assert "'left'" in repr(preset["driver"]) and "0189'" in repr(preset["driver"])
    for key in ("rgb_topic", "depth_topic", "camera_info_topic", "root_frame"):
        assert "left" in preset[key]
    assert not re.search(r"\{\w+\}", repr(preset))


def test_a_preset_of_the_first_format_still_names_its_model(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(
        f"{TOPICS}driver:\n  package: mine\n  model: one\n  launch_file: '{{model}}.launch.py'\n"
    )
    for model, expected in (("", "one.launch.py"), ("two", "two.launch.py")):
        driver = read_preset(CAMERAS, str(path), Choices(model=model))["driver"]
        assert driver["launch_file"] == expected


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("root_fram: a", "root_fram.*root_frame"),
        ("parameters: 3", "parameters in .*mine.yaml is 3"),
        ("driver: {launch_file: a}", "name of its package"),
        ("driver: {package: a, arguments: [b]}", "arguments in"),
        ("variants: [a]", "variant 1 of"),
        ("variants: [{when: {modell: a}}]", "modell.*model"),
        # As a number, 5.10 would be 5.1.
        ("variants: [{when: {below_version: 5.10}}]", "below_version.*must be text"),
    ],
)
def test_a_faulty_preset_is_refused_with_the_cause(tmp_path, lines, cause):
    (tmp_path / "mine.yaml").write_text(TOPICS + lines)
    with pytest.raises(InputError, match=cause):
        read_preset(tmp_path, "mine")


def test_rviz_shows_everything():
    displays = yaml.safe_load((ROOT / "rviz" / "gdc_vo.rviz").read_text())["Visualization Manager"][
        "Displays"
    ]
    shown = {display.get("Topic", {}).get("Value", display["Name"]) for display in displays}
    assert {"/odom", "/path", "/ground_truth_path", "/debug_image", "TF"} <= shown
