import numpy as np
import pytest

from gdc_vo.geometry import rigid
from gdc_vo.ros.launching.mounts import BareCamera
from support.scenes import walk

ROOT_FROM_LENS = rigid.from_vector(np.array([0.0, 0.015, 0.0, 0.0, 0.01, 0.0]))
REAL_MOUNT = rigid.from_vector(np.array([0.2, 0.0, 0.3, 0.0, 0.2, 0.0]))


def test_the_assumed_mount_puts_the_images_where_the_node_has_assumed_them():
    camera = BareCamera("base", "odom", "root")
    camera.hear("lens", "eye", rigid.BODY_FROM_OPTICAL)
    assert camera.assumed_mount("eye", True) is None
    camera.hear("root", "lens", ROOT_FROM_LENS)
    base_from_eye = camera.assumed_mount("eye", True) @ ROOT_FROM_LENS @ rigid.BODY_FROM_OPTICAL
    assert base_from_eye == pytest.approx(rigid.BODY_FROM_OPTICAL)
    assert camera.assumed_mount("lens", False) @ ROOT_FROM_LENS == pytest.approx(np.eye(4))
    assert camera.assumed_mount("root", True) == pytest.approx(rigid.BODY_FROM_OPTICAL)


def test_a_loop_in_tf_gives_no_mount():
    camera = BareCamera("base", "odom", "root")
    camera.hear("a", "b", np.eye(4))
    camera.hear("b", "a", np.eye(4))
    assert camera.assumed_mount("a", True) is None


@pytest.mark.parametrize(
    ("parent", "child", "mounted", "described"),
    [
        ("odom", "base", False, False),
        ("base", "laser", False, True),
        ("footprint", "base", False, True),
        ("mast", "root", True, False),
    ],
)
def test_a_robot_is_told_from_a_bare_camera(parent, child, mounted, described):
    camera = BareCamera("base", "odom", "root")
    camera.hear(parent, child, np.eye(4))
    assert (camera.mounted, camera.base_is_described) == (mounted, described)


@pytest.fixture
def tf(request):
    """The process, a driver's links, and the mounts of the root frame as they are published."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from support.static_links import StaticLinks

    rig = request.getfixturevalue("rig")
    links = StaticLinks(rig)
    links.publish("root", "eye", ROOT_FROM_LENS @ rigid.BODY_FROM_OPTICAL)
    frames = {"frame_id": "base", "odom_frame_id": "odom", "root_frame": "root"}
    process = rig.start("launching.bare_mount", images_are_optical=True, **frames)
    links.keep_calibrating("/rgb/camera_info", walk()[0][0])
    return rig, links, process


def test_a_bare_camera_is_linked_until_its_real_mount_comes(tf):
    rig, links, process = tf
    rig.wait(lambda: links.heard("root"), "the assumed mount")
    assert links.heard("base_assumed_mount") == [("base", pytest.approx(np.eye(4)))]
    lens_from_root = pytest.approx(rigid.invert(ROOT_FROM_LENS))
    assert links.heard("root") == [("base_assumed_mount", lens_from_root)]
    rig.wait_for_log("nothing in TF links 'base' to 'root'", "mount:=")

    links.publish("mast", "root", REAL_MOUNT)
    rig.wait(lambda: process.poll() is not None, "the end of the process")
    assert process.returncode == 0
    # Once from its publisher, and once more for listeners that heard the two in the other order.
    assert links.heard("root")[1:] == [("mast", pytest.approx(REAL_MOUNT))] * 2


def test_nothing_is_assumed_on_a_robot(tf):
    rig, links, process = tf
    links.publish("base", "laser", REAL_MOUNT)
    rig.wait(lambda: process.poll() is not None, "the end of the process")
    assert process.returncode == 0 and not links.heard("root")
