"""The launch files under the ros2 command, with a pretend driver package."""

import os
import signal
import subprocess

import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS 2 distribution")

from ament_index_python.packages import get_packages_with_prefixes

DRIVER_LAUNCH = """
from launch import LaunchDescription
from launch.actions import LogInfo, OpaqueFunction

def generate_launch_description():
    say = lambda c: [LogInfo(msg=f"driver got {sorted(c.launch_configurations.items())}")]
    return LaunchDescription([OpaqueFunction(function=say)])
"""


def output_until_ready(*arguments, prefix=""):
    environment = {
        **os.environ,
        "AMENT_PREFIX_PATH": f"{prefix}:{os.environ['AMENT_PREFIX_PATH']}".lstrip(":"),
        "PYTHONUNBUFFERED": "1",
    }
    command = ["ros2", "launch", "gdc_vo", "camera.launch.py", *arguments]
    with subprocess.Popen(
        command,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        output = ""
        while "waiting for /" not in output and (line := process.stdout.readline()):
            output += line
        os.killpg(process.pid, signal.SIGINT)
        output += process.communicate(timeout=30)[0]
    assert "Traceback" not in output and "finished cleanly" in output
    return output


def test_a_missing_driver_is_named():
    camera = next(
        name
        for name, package in (("realsense", "realsense2_camera"), ("kinect", "kinect_ros2"))
        if package not in get_packages_with_prefixes()
    )
    assert "is not installed" in output_until_ready(f"camera:={camera}")


def test_an_installed_driver_starts_with_its_own_arguments_only(tmp_path):
    index = tmp_path / "share/ament_index/resource_index/packages"
    launch_folder = tmp_path / "share/realsense2_camera/launch"
    for folder in (index, launch_folder):
        folder.mkdir(parents=True)
    (index / "realsense2_camera").touch()
    (launch_folder / "rs_launch.py").write_text(DRIVER_LAUNCH)
    expected = "driver got [('align_depth.enable', 'true'), ('enable_sync', 'true')]"
    assert expected in output_until_ready("namespace:=robot", prefix=tmp_path)
    assert "driver got" not in output_until_ready("driver:=false", prefix=tmp_path)


def test_the_replay_ends_by_itself_with_its_status(room_folder, tmp_path):
    def replay(bag):
        command = ["ros2", "launch", "gdc_vo", "tum_replay.launch.py", f"bag:={bag}"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60).returncode

    assert replay(room_folder) == 0 and (tmp_path / "trajectory.tum").stat().st_size
    assert replay(tmp_path / "absent.bag") != 0
