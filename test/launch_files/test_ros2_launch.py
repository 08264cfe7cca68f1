"""The launch files under the ros2 command, with pretend driver packages."""

import os
import signal
import subprocess

import numpy as np
import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS 2 distribution")

from ament_index_python.packages import get_packages_with_prefixes

from gdc_vo.geometry import rigid
from gdc_vo.ros.shared_memory import large_segment_environment
from support.mock_driver import MockDrivers
from support.rig import EYE, Rig, base_motion, pose_of
from support.scenes import assert_close, walk
from support.static_links import StaticLinks

CAMERA = ("gdc_vo", "camera.launch.py")
PARENT = """
<launch>
  <set_env name="ROS_DOMAIN_ID" value="101"/>
  <set_env name="FASTRTPS_DEFAULT_PROFILES_FILE" value="$(dirname)/mine.xml"/>
  <include file="$(find-pkg-share gdc_vo)/launch/camera.launch.py"/>
</launch>
"""


class Launch:
    """`ros2 launch` on a domain of its own, where the mock drivers are installed."""

    def __init__(self, folder):
        self.rig, self.drivers = Rig(), MockDrivers(folder / "install")
        self._log_path, self._process = folder / "log", None

    def start(self, *arguments):
        environment = {
            **self.rig.environment,
            "AMENT_PREFIX_PATH": f"{self.drivers.prefix}:{os.environ['AMENT_PREFIX_PATH']}",
            "PYTHONUNBUFFERED": "1",
        }
        with self._log_path.open("w") as log:
            self._process = subprocess.Popen(
                ["ros2", "launch", *map(str, arguments)],
                env=environment,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @property
    def log(self):
        return self._log_path.read_text()

    def wait_for_log(self, phrase):
        self.rig.wait(lambda: phrase in self.log, phrase)

    def started_drivers(self, count=1):
        self.rig.wait(lambda: len(self.drivers.reports()) == count, f"{count} drivers")
        return self.drivers.reports()

    def status(self):
        return self._process.wait(30)

    def stop(self):
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGINT)
        self.status()

    def close(self):
        try:
            self.stop()
            print(self.log)
        finally:
            self.rig.close()


@pytest.fixture
def launch(tmp_path):
    launch = Launch(tmp_path)
    yield launch
    launch.close()


def test_a_missing_driver_is_named(launch):
    camera = next(
        name
        for name, package in (("realsense", "realsense2_camera"), ("kinect", "kinect_ros2"))
        if package not in get_packages_with_prefixes()
    )
    launch.start(*CAMERA, f"camera:={camera}")
    launch.wait_for_log("is not installed")
    launch.wait_for_log("waiting for /")
    launch.rig.idle(1)
    launch.stop()
    assert "Traceback" not in launch.log and "finished cleanly" in launch.log


def test_a_driver_gets_its_own_arguments_only_and_a_large_segment(launch):
    launch.drivers.install("realsense2_camera", "rs_launch.py")
    extra = "driver_arguments:=initial_reset:=true rgb_camera.color_profile:=640x360x15"
    launch.start(*CAMERA, "namespace:=robot", "serial:=0189", extra)
    (driver,) = launch.started_drivers()
    assert driver["parameters"] == {
        "camera_name": "camera",
        "align_depth.enable": True,
        "enable_sync": True,
        "rgb_camera.color_profile": "640x360x15",
        "depth_module.depth_profile": "848x480x30",
        "serial_no": "_0189",
        "initial_reset": True,
    }
    assert driver["namespace"] == "/"
    assert large_segment_environment().items() <= driver["environment"].items()


def test_a_driver_can_be_left_to_the_user(launch):
    launch.drivers.install("realsense2_camera", "rs_launch.py", version="4.54.1")
    launch.start(*CAMERA, "driver:=false")
    launch.wait_for_log("waiting for /camera/color/image_raw")
    assert "[node-" not in launch.log and not launch.drivers.reports()


def test_a_driver_keeps_the_environment_that_a_parent_launch_file_sets(launch, tmp_path):
    launch.drivers.install("realsense2_camera", "rs_launch.py")
    (tmp_path / "mine.xml").write_text("<profiles/>")
    parent = tmp_path / "robot.launch.xml"
    parent.write_text(PARENT)
    launch.start(parent)
    environment = launch.started_drivers()[0]["environment"]
    assert environment["ROS_DOMAIN_ID"] == "101"
    assert environment["FASTRTPS_DEFAULT_PROFILES_FILE"] == str(tmp_path / "mine.xml")
    assert "FASTDDS_DEFAULT_PROFILES_FILE" not in environment


def test_several_cameras_each_get_a_driver_and_a_mount(launch):
    launch.drivers.install("realsense2_camera", "rs_launch.py")
    launch.drivers.install("depthai_ros_driver_v3", "driver.launch.py", version="3.3.0")
    launch.drivers.install("azure_kinect_ros_driver", "driver.launch.py")
    links = StaticLinks(launch.rig)
    launch.start(
        *CAMERA,
        "cameras:=front rear top",
        "front.serial:=1",
        "front.mount:=0.2 0 0.3 0 0 0",
        "rear.camera:=oak",
        "rear.serial:=0189",
        "rear.mount:=-0.2 0 0.3 0 0.1 3.1",
        "top.camera:=azure_kinect",
        "top.serial:=000189",
    )
    front, rear, top = (driver["parameters"] for driver in launch.started_drivers(3))
    assert (front["camera_name"], front["serial_no"]) == ("front", "_1")
    assert (rear["name"], rear["driver.i_device_id"]) == ("rear", "0189")
    assert (top["sensor_sn"], top["fps"]) == ("000189", 30)
    assert not {"name", "driver.i_device_id"} & (front.keys() | top.keys())

    launch.rig.wait(lambda: links.heard("front_link") and links.heard(rear["parent_frame"]))
    ahead = rigid.compose(np.eye(3), np.array([0.2, 0, 0.3]))
    behind = rigid.compose(rigid.from_euler(0, 0.1, 3.1)[:3, :3], np.array([-0.2, 0, 0.3]))
    assert links.heard("front_link") == [("base_link", pytest.approx(ahead))]
    assert links.heard(rear["parent_frame"]) == [("base_link", pytest.approx(behind))]


def test_the_images_of_several_cameras_give_one_odometry(launch):
    rig, shots, names = launch.rig, walk()[:10], ("left", "right")
    launch.start(*CAMERA, "cameras:=left right", "driver:=false")
    for name in names:
        rig.link("base_link", f"{name}_eye", rigid.BODY_FROM_OPTICAL)
    for index, (capture, _) in enumerate(shots):
        name = names[index % 2]
        rig.frame, rig.topics = (
            f"{name}_eye",
            {
                "colour": f"/camera/{name}/color/image_raw",
                "depth": f"/camera/{name}/aligned_depth_to_color/image_raw",
                "info": f"/camera/{name}/color/camera_info",
            },
        )
        rig.calibrate(capture)
        answer = rig.step(capture)
    assert_close(pose_of(answer), base_motion(shots), 0.03, 1.5)
    values = rig.diagnostics()
    assert values["camera left"] == values["camera right"] == "tracking"


def test_a_bare_camera_is_linked_to_odom_with_no_jump_in_the_pose(launch):
    rig, shots, links = launch.rig, walk()[:8], StaticLinks(launch.rig)
    link_from_eye = rigid.from_vector(np.array([0, 0.06, 0, 0, 0, 0])) @ rigid.BODY_FROM_OPTICAL
    links.publish("camera_link", EYE, link_from_eye)
    rig.topics = {
        "colour": "/camera/rgb/image_raw",
        "depth": "/camera/depth/image_raw",
        "info": "/camera/rgb/camera_info",
    }
    launch.start(*CAMERA, "camera:=openni2", "driver:=false")
    rig.play(shots[:4])
    links.keep_calibrating(rig.topics["info"], shots[0][0])
    rig.wait(lambda: links.heard("camera_link"), "the assumed mount")
    rig.idle(0.3)
    before = pose_of(rig.play(shots[4:], calibrate=False)[-1])
    assert_close(before, base_motion(shots))
    ((parent, base_from_link),) = links.heard("camera_link")
    assert links.heard(parent)[0][0] == "base_link"
    assert rig.transforms("base_link")[-1].header.frame_id == "odom"
    assert base_from_link @ link_from_eye == pytest.approx(rigid.BODY_FROM_OPTICAL)

    real_mount = rigid.from_vector(np.array([0.3, 0, 0.5, 0, 0, 0]))
    links.publish("base_link", "camera_link", real_mount)
    launch.wait_for_log("replaces ours")
    (_, last_pose), (capture, pose) = walk()[7:9]
    base_from_eye = real_mount @ link_from_eye
    step = base_from_eye @ rigid.invert(last_pose) @ pose @ rigid.invert(base_from_eye)
    # It starts to glide to where the real mount would have put it, by 1.3 cm a frame.
    assert_close(pose_of(rig.step(capture)), before @ step, 0.02)


def test_a_robot_with_its_own_tf_topic_and_its_wheels_on_odom(launch):
    rig = launch.rig
    launch.drivers.install("realsense2_camera", "rs_launch.py")
    topics = "tf_topic:=tf", "wheel_topic:=odom", "odom_topic:=visual_odom", "publish_rate_hz:=50"
    launch.start(*CAMERA, "namespace:=rover", *topics)
    assert launch.started_drivers()[0]["tf_static"] == "/rover/tf_static"
    count = rig.node.count_publishers
    rig.wait(lambda: count("/rover/tf") and count("/rover/visual_odom"), "the node's topics")
    heard = rig.node.count_subscribers
    rig.wait(lambda: heard("/rover/tf_static") and heard("/rover/odom"), "its subscriptions")
    assert not count("/tf") and not count("/tf_static")


def test_a_faulty_parameter_file_ends_the_launch_with_one_line(launch, tmp_path):
    (tmp_path / "mine.yaml").write_text("odometry_node:\n\tros__parameters:\n\t\tframe_id:\n")
    launch.start(*CAMERA, f"params_file:={tmp_path / 'mine.yaml'}")
    assert launch.status() != 0 and "Traceback" not in launch.log
    assert "mine.yaml: frame_id has no value" in launch.log


def test_the_replay_ends_by_itself_with_its_status(room_folder, tmp_path):
    def replay(bag):
        command = ["ros2", "launch", "gdc_vo", "tum_replay.launch.py", f"bag:={bag}"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60).returncode

    assert replay(room_folder) == 0 and (tmp_path / "trajectory.tum").stat().st_size
    assert replay(tmp_path / "absent.bag") != 0
