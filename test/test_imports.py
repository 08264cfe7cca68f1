"""Imports run one way, as docs/architecture.md says."""

import ast
import subprocess
import sys

import pytest

from support.scenes import ROOT

PACKAGE = ROOT / "gdc_vo"
FOR_ALL = {"errors", "notices", "options", "threads", "__version__"}
TRACKING = {"geometry", "pose", "tracking"}
ROBOT = {*TRACKING, "messages", "robot"}
RECORDINGS = {"geometry", "messages", "recordings"}
ALLOWED = {
    "geometry": {"geometry"},
    "pose": {"geometry", "pose"},
    "tracking": TRACKING,
    "messages": {"geometry", "messages"},
    "robot": ROBOT,
    "recordings": RECORDINGS,
    "simulation": {*ROBOT, *RECORDINGS, "simulation"},
    "evaluation": {*ROBOT, *RECORDINGS, "evaluation"},
    "experiments": {*TRACKING, *RECORDINGS, "simulation", "evaluation", "experiments"},
    "ros": {*ROBOT, *RECORDINGS, "evaluation", "ros"},
    "ros/node": {*ROBOT, "ros"},
    "cli": {*ROBOT, *RECORDINGS, "simulation", "evaluation", "experiments", "cli"},
}
# It only keeps a public name alive.
ALIAS = PACKAGE / "evaluation" / "correspondences.py"
ROS = {"rclpy", "launch", "launch_ros", "ament_index_python", "tf2_ros", "message_filters"}
ROS |= {"cv_bridge", "rcl_interfaces", "builtin_interfaces", "std_srvs"}


def imported(path):
    """Each name that the file imports anywhere, as its dotted parts."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_folder_has_a_rule():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= ALLOWED.keys()


@pytest.mark.parametrize("folder", ALLOWED)
def test_imports_run_one_way(folder):
    paths = set((PACKAGE / folder).rglob("*.py")) - {ALIAS}
    assert paths
    for path in paths:
        for top, *rest in imported(path):
            if top == "gdc_vo":
                assert rest[0] in FOR_ALL | ALLOWED[folder], path
            elif top in ROS or top.endswith("_msgs"):
                assert folder.startswith("ros"), path


def test_the_live_node_loads_no_offline_code_and_nothing_that_apt_lacks():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    script = "import sys, gdc_vo.ros.odometry_node, gdc_vo.ros.node.node; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    offline = ("recordings", "evaluation", "experiments", "simulation", "cli", "ros.player")
    unwanted = {"rosbags", "matplotlib", "tqdm", *(f"gdc_vo.{name}" for name in offline)}
    assert "gdc_vo.robot" in loaded and not unwanted.intersection(loaded)
