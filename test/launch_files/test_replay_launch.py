import unittest

import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS 2 distribution")

import launch_testing
import launch_testing.asserts

from gdc_vo.evaluation.metrics import compare
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.simulation import synthetic
from support.launching import describe, scratch_folder
from support.scenes import walk


@pytest.mark.launch_test
def generate_test_description():
    folder = scratch_folder() / "café: [1]"
    synthetic.write_tum_folder(folder, walk()[:40])
    return describe("tum_replay.launch.py", bag=folder, rate=1, output=folder / "out.tum"), {
        "folder": folder
    }


class TestReplay(unittest.TestCase):
    def test_the_player_waits_for_the_node(self, proc_output):
        proc_output.assertWaitFor("waiting for the odometry node", timeout=30)
        proc_output.assertWaitFor("frames gave odometry", timeout=60)


@launch_testing.post_shutdown_test()
class TestEnd(unittest.TestCase):
    def test_it_ends_cleanly_and_leaves_the_trajectory(self, proc_info, folder):
        launch_testing.asserts.assertExitCodes(proc_info)
        estimate = read_trajectory(folder / "out.tum")
        assert len(estimate.stamps_s) >= 36
        assert compare(estimate, read_trajectory(folder / "groundtruth.txt")).ate_m < 0.005
