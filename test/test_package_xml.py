"""One key that rosdep does not know makes `rosdep install` fail, and install nothing."""

from xml.etree import ElementTree

from support.scenes import ROOT

# The real rosdep resolved each of these for Humble, Jazzy, Kilted and Lyrical, on ros/rosdistro
# at e591f85. Before you add one, check it for each of the four:
#   rosdep resolve KEY --rosdistro humble --os ubuntu:jammy
CHECKED_KEYS = """
ament_index_python builtin_interfaces cv_bridge diagnostic_msgs geometry_msgs launch launch_ros
launch_testing launch_yaml message_filters nav_msgs rcl_interfaces rclpy ros2launch rosgraph_msgs
sensor_msgs std_msgs std_srvs tf2_msgs tf2_ros tf2_ros_py
python3-hypothesis python3-matplotlib python3-numpy python3-opencv python3-pytest
python3-rosbags-pip python3-tqdm python3-yaml
"""


def test_every_dependency_is_a_key_that_rosdep_has_resolved():
    package = ElementTree.parse(ROOT / "package.xml").getroot()
    keys = {element.text for element in package if element.tag.endswith("depend")}
    assert keys == set(CHECKED_KEYS.split())
