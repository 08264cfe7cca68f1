"""A bag's ground truth, of whatever frame and type, comes out as the camera's."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rosbags")

from gdc_vo import InputError
from gdc_vo.cli.main import main
from gdc_vo.geometry import rigid
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions
from support.bags import Messages
from support.scenes import assert_close, body_pose, shoot

STAMPS_S = 5 + np.arange(6) / 10
MOUNT = body_pose(0.3, 0.1, 0.8, pitch=0.2) @ rigid.BODY_FROM_OPTICAL
MESSAGES = Messages()


def world_from_base(stamp_s):
    return body_pose(x=stamp_s, y=1, yaw=stamp_s / 2)


def message(kind, stamp_s, pose, child, parent="world"):
    make, header = MESSAGES.make, MESSAGES.header(stamp_s, parent)
    if kind.startswith("T"):
        tf = MESSAGES.tf(stamp_s, parent, child, pose)
        return tf if kind == "TF" else tf.transforms[0]
    position = make("geometry_msgs/Point", *pose[:3, 3])
    pose = make(
        "geometry_msgs/Pose", position, make("geometry_msgs/Quaternion", *rigid.to_quaternion(pose))
    )
    if kind == "PoseStamped":
        return make("geometry_msgs/PoseStamped", header, pose)
    pose, still = (
        make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
        make("geometry_msgs/Vector3", 0, 0, 0),
    )
    if kind == "PoseWithCovarianceStamped":
        return make(f"geometry_msgs/{kind}", header, pose)
    twist = make("geometry_msgs/Twist", still, still)
    twist = make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
    return make("nav_msgs/Odometry", header, child, pose, twist)


def truth(topic, kind, child="base_link", offset=None, parent="world"):
    offset = np.eye(4) if offset is None else offset
    return [
        (at, topic, message(kind, at, world_from_base(at) @ offset, child, parent))
        for at in STAMPS_S
    ]


def fixed(child="eye", pose=MOUNT):
    return [(4, "/tf_static", MESSAGES.tf(0, "base_link", child, pose))]


def read(tmp_path, entries, required=(), **options):
    capture = shoot(lambda _: body_pose(), 1, (64, 48))[0][0]
    images = MESSAGES.camera([(replace(capture, stamp_s=at), None) for at in STAMPS_S])
    path = MESSAGES.write(tmp_path / "bag", [*entries, *images])
    recording = open_recording(path, ReadOptions(**options))
    recording.require_frames(required)
    return recording, [recording.true_pose_at(c.stamp_s) for c in recording.captures()]


def assert_is_the_cameras(recording, streamed, mount_at=lambda _: MOUNT):
    for stamp_s, pose in zip(STAMPS_S, streamed, strict=True):
        expected = world_from_base(stamp_s) @ mount_at(stamp_s)
        assert_close(pose, expected, 1e-6, 1e-4)
        assert_close(recording.ground_truth.at(stamp_s), expected, 1e-6, 1e-4)


@pytest.mark.parametrize(
    ("topic", "kind", "child", "parent"),
    [
        ("/ground_truth", "Odometry", "base_link", "map"),
        ("/robot/ground_truth/odom", "Odometry", "base_link_gt", "world"),
        ("/ground_truth", "TF", "base_link", "map"),
        ("/gt", "TF", "base_link", "gt_map"),
        ("/tf", "TF", "base_link", "world"),
        ("/tf", "TF", "base_link_gt", "map"),
        ("/vicon/robot", "TransformStamped", "base_link", "vicon"),
        ("/ground_truth/base", "PoseStamped", "", "world"),
        ("/mocap/base_link/pose", "PoseWithCovarianceStamped", "", "world"),
    ],
)
def test_the_truth_of_the_base(tmp_path, caplog, topic, kind, child, parent):
    recording, streamed = read(tmp_path, fixed() + truth(topic, kind, child, parent=parent))
    assert_is_the_cameras(recording, streamed)
    assert topic in recording.sources["ground truth"] and not caplog.text
    assert recording.transforms.look_up(parent, "eye") is None


@pytest.mark.parametrize(("offset", "frame"), [(None, "base_link"), (MOUNT, "eye")])
def test_poses_that_name_no_frame_go_by_their_motion_and_say_so(tmp_path, caplog, offset, frame):
    entries = fixed() + truth("/ground_truth", "PoseStamped", offset=offset)
    assert_is_the_cameras(*read(tmp_path, entries))
    assert f"taken as that of '{frame}'" in caplog.text and "--truth-frame" in caplog.text


def test_flags_name_any_topic_and_frame(tmp_path, caplog):
    marker = body_pose(0.1, 0.2, 1, roll=1)
    entries = fixed() + fixed("marker", marker) + truth("/tracker", "PoseStamped", offset=marker)
    assert_is_the_cameras(*read(tmp_path, entries, truth_topic="/tracker", truth_frame="marker"))
    assert not caplog.text
    with pytest.raises(InputError, match=r"--truth-topic /typo .* which are /tracker"):
        open_recording(tmp_path / "bag", ReadOptions(truth_topic="/typo"))


def test_a_mount_that_turns(tmp_path):
    def mount_at(stamp_s):
        return body_pose(z=0.5, yaw=stamp_s) @ MOUNT

    head = [(at, "/tf", MESSAGES.tf(at, "base_link", "eye", mount_at(at))) for at in STAMPS_S]
    assert_is_the_cameras(*read(tmp_path, head + truth("/gt", "Odometry")), mount_at)


def test_a_camera_frame_with_x_forward(tmp_path):
    entries = fixed(pose=MOUNT @ rigid.invert(rigid.BODY_FROM_OPTICAL)) + truth("/gt", "Odometry")
    assert_is_the_cameras(*read(tmp_path, entries, add_optical_rotation=True))


@pytest.mark.parametrize(
    ("entries", "flag"),
    [
        (truth("/ground_truth", "Odometry"), "--truth-frame"),
        (fixed() + truth("/gt/a", "Odometry") + truth("/gt/b", "Odometry"), "--truth-topic"),
    ],
)
def test_what_cannot_be_brought_to_the_camera_is_not_scored(tmp_path, caplog, entries, flag):
    assert read(tmp_path, entries)[0].ground_truth is None and flag in caplog.text


def test_the_wheels_and_a_fixed_link_are_no_truth(tmp_path):
    wheels = fixed() + truth("/tf", "TF", parent="odom") + truth("/odom", "Odometry")
    wheels += [(at, "/tf", MESSAGES.tf(at, "world", "odom", np.eye(4))) for at in STAMPS_S]
    assert read(tmp_path / "a", wheels)[0].ground_truth is None
    still = [(at, "/tf", MESSAGES.tf(at, "world", "eye", MOUNT)) for at in STAMPS_S]
    assert read(tmp_path / "b", still)[0].ground_truth is None
    recording, _ = read(tmp_path / "c", fixed() + truth("/tf", "TF"), required=["world"])
    assert recording.ground_truth is None and "world" in recording.transforms.frames()


def test_convert_keeps_the_cameras_truth_and_the_label(tmp_path):
    label = [(4, "/rendered", MESSAGES.make("std_msgs/String", "rendered room"))]
    read(tmp_path, label + fixed() + truth("/tracker", "Odometry"))
    flags = ["--truth-topic", "/tracker"]
    assert main(["convert", str(tmp_path / "bag"), str(tmp_path / "new"), *flags]) == 0
    recording = open_recording(tmp_path / "new")
    assert_is_the_cameras(
        recording, [recording.true_pose_at(c.stamp_s) for c in recording.captures()]
    )
    assert recording.sources["rendered"] == "rendered room"
