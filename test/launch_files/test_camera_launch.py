import unittest

import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS 2 distribution")

import launch_testing
import launch_testing.asserts
from nav_msgs.msg import Odometry

from gdc_vo.ros.launching.actions import share
from gdc_vo.ros.launching.presets import read_preset
from support.launching import describe, scratch_folder
from support.rig import Rig, base_motion, pose_of
from support.scenes import assert_close, walk


@pytest.mark.launch_test
@launch_testing.parametrize("camera", ["realsense", "azure_kinect", "kinect2"])
def generate_test_description(camera):
    parameters = scratch_folder() / "my parameters.yaml"
    parameters.write_text(
        "odometry_node:\n  ros__parameters:\n    frame_id: chassis\n    initial_pose: [0, 0, 0, "
        "0, 0, 0.0]\n"
    )
    return describe(
        "camera.launch.py",
        camera=camera,
        driver=False,
        namespace="robot",
        params_file=parameters,
        depth_topic="/mine",
    )


class TestCamera(unittest.TestCase):
    def test_the_presets_topics_give_odometry(self, camera):
        preset, rig = read_preset(share() / "config" / "cameras", camera), Rig(own_domain=False)
        self.addCleanup(rig.close)
        rig.topics = {
            "colour": preset["rgb_topic"],
            "depth": "/mine",
            "info": preset["camera_info_topic"],
        }
        rig.odometry = rig.listen("/robot/odom", Odometry)
        last = rig.play(walk()[:8])[-1]
        assert last.child_frame_id == "chassis"
        assert_close(pose_of(last), base_motion(walk()[:8]))


@launch_testing.post_shutdown_test()
class TestEnd(unittest.TestCase):
    def test_it_ends_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
