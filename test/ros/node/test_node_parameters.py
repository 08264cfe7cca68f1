"""Parameters and their files as people write them."""

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from sensor_msgs.msg import Image

from gdc_vo.ros.node.parameters import stray_sections
from support.scenes import walk

RTABMAP_STYLE = """
{name}:
  ros__parameters:
    frame_id: base_footprint
    approx_sync: true
    min_inliers: "12"
    cameras: []
    initial_pose: ""
    Reg/Force3DoF: "true"
    Vis/MaxFeatures: "400"
"""


def values_of(rig, *names):
    answer = rig.call("get_parameters", GetParameters, names=names)
    return list(map(parameter_value_to_python, answer.values))


def test_the_names_and_quotes_of_rtabmap_odom(rig, tmp_path):
    ours, stray = tmp_path / "ours.yaml", tmp_path / "stray.yaml"
    ours.write_text(RTABMAP_STYLE.format(name="odometry_node"))
    stray.write_text(RTABMAP_STYLE.format(name="rgbd_odometry").replace("footprint", "other"))
    rig.start(files=[ours, stray])
    assert values_of(rig, "frame_id", "min_inliers", "planar") == ["base_footprint", 12, True]
    rig.wait_for_log("the section /rgbd_odometry of", "stray.yaml", "name it /odometry_node")
    rig.wait_for_log("Reg/Force3DoF is taken as planar")
    rig.wait_for_log("approx_sync is ignored", "approx_sync_max_interval")
    assert "nearest name" not in rig.log and "ours.yaml" not in rig.log


@pytest.mark.parametrize(
    ("sections", "node", "named"),
    [
        (["odometry_node", "ekf_filter_node"], "/odometry_node", []),
        (["/**/odometry_node", "/**"], "/robot/odometry_node", []),
        (["/*/odometry_node"], "/robot/odometry_node", []),
        (["odometry_node"], "/robot/odometry_node", ["/odometry_node"]),
        (["/**", "rgbd_odometry"], "/odometry_node", ["/rgbd_odometry"]),
        (["vo"], "/odometry_node", ["/vo"]),
    ],
)
def test_which_sections_are_named(tmp_path, sections, node, named):
    path = tmp_path / "mine.yaml"
    path.write_text("".join(f"{name}:\n  ros__parameters: {{planar: true}}\n" for name in sections))
    warnings = stray_sections(["--ros-args", "--params-file", str(path)], node)
    assert [text.split()[2] for text in warnings] == named


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("/**:\n  ros__parameters:\n\tplanar: true\n", ", line 3: it is indented with a tab"),
        ("/**:\n  ros__parameters:\n    initial_pose: [0, 0.5]\n", ", line 3: a list mixes"),
        ("/**:\n  ros__parameters:\n    frame_id:\n", ", line 3: a parameter has no value"),
        ("planar: true\n", ", line 1: the parameters must stand under"),
        ("/**: # Gr\udcf6sse\n  ros__parameters: {}\n", ", line 1: it is not UTF-8"),
        (
            "/**:\n  ros__parameters:\n    planar:\xa0true\n    seed: 1\n",
            ", line 3: it has a no-break space",
        ),
        (None, ": there is no such file"),
    ],
    ids=lambda value: ascii(value)[-12:],
)
def test_a_file_that_ros_refuses_is_one_line_with_its_cause(rig, tmp_path, content, words):
    path = tmp_path / "my file.yaml"
    if content:
        path.write_text(content, "utf-8", "surrogateescape")
    assert rig.start(files=[path]).wait(20) == 2
    assert rig.log.splitlines()[-1].startswith(f"gdc_vo: error: {path}{words}")


def test_a_mask_that_cannot_be_read_stops_the_node_with_one_line(rig, tmp_path):
    assert rig.start(mask=str(tmp_path / "absent.png")).wait(20) == 2
    (line,) = rig.log.splitlines()
    assert line.startswith(f"gdc_vo: error: cannot read the mask {tmp_path / 'absent.png'}")


def test_a_mask_shows_in_the_picture_and_a_bad_one_does_no_harm(rig, tmp_path):
    def change_mask(name):
        request = [Parameter("mask", value=str(tmp_path / name)).to_parameter_msg()]
        return rig.call("set_parameters", SetParameters, parameters=request).results[0]

    mask = np.full((120, 160), 255, np.uint8)
    mask[:, :40] = 0
    cv2.imwrite(str(tmp_path / "good.png"), mask)
    cv2.imwrite(str(tmp_path / "square.png"), mask[:, :120])
    (tmp_path / "text.png").write_text("no image")
    rig.start(mask=str(tmp_path / "square.png"))
    pictures = rig.listen("/debug_image", Image)
    rig.calibrate(walk()[0][0])
    rig.send(walk()[0][0])
    rig.wait_for_log("skipping frames", "square.png is 120 x 120", "aspect ratio")

    assert change_mask("good.png").successful
    assert "text.png is not an image" in change_mask("text.png").reason
    rig.play(walk()[1:5])
    values = rig.diagnostics()
    assert 25 <= int(values["left_out_percent"]) < 40 and "texture" in values["rests_on"]
    blue, _, red = np.reshape(pictures[-1].data, (240, 320, 3)).astype(int).T
    assert np.median((blue - red)[:70]) > 50 and np.median((blue - red)[120:]) == 0
