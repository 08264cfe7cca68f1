"""`gdc_vo simulate`, and what its bag holds."""

import json
import re
import shutil
from collections import defaultdict

import numpy as np
import pytest

highlevel = pytest.importorskip("rosbags.highlevel")

from gdc_vo.cli.main import main  # noqa: E402
from gdc_vo.geometry import rigid  # noqa: E402
from gdc_vo.recordings.opening import open_recording  # noqa: E402
from gdc_vo.simulation.course.course import Course, CourseSettings, ImuSample, WheelPose  # noqa: E402


def messages_by_topic(path):
    topics = defaultdict(list)
    with highlevel.AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            topics[connection.topic].append(reader.deserialize(data, connection.msgtype))
    return topics


def links(message):
    return {
        (link.header.frame_id, link.child_frame_id): rigid.from_fields(
            link.transform.translation, link.transform.rotation
        )
        for link in message.transforms
    }


def test_one_cameras_bag_reads_back_as_rendered_and_can_be_tracked(tmp_path, capsys):
    bag, results = tmp_path / "bag", tmp_path / "results"
    assert main(["simulate", str(bag), "--seed", "2", "--from-m", "1", "--to-m", "3"]) == 0
    assert "rendered course, seed 2" in capsys.readouterr().out
    course, recording = Course(CourseSettings(seed=2)), open_recording(bag)
    frames, stamps_s = [c.frame for c in recording.captures()], course.frame_stamps_s("front", 1, 3)
    assert [frame.stamp_s for frame in frames] == pytest.approx(stamps_s, abs=1e-8)
    rendered = course.frame("front", stamps_s[-1])
    assert frames[-1].camera.matrix == pytest.approx(course.camera.matrix)
    assert np.array_equal(frames[-1].grey, rendered.grey)
    assert np.allclose(frames[-1].depth_m, rendered.depth_m, atol=1e-5)
    truth = course.true_trajectory(stamps_s, "front")
    assert np.allclose(recording.ground_truth.world_from_camera, truth.world_from_camera)

    assert main(["run", str(bag), "--out", str(results)]) == 0
    assert json.loads((results / "summary.json").read_text())["ate_m"] < 0.02


def test_a_robots_bag_has_named_cameras_mounts_wheels_and_no_truth_in_tf(tmp_path):
    flags = ["--camera-count", "2", "--width", "96", "--height", "64", "--from-m", "20"]
    assert main(["simulate", str(tmp_path / "bag"), *flags, "--to-m", "20.2"]) == 0
    topics, course = messages_by_topic(tmp_path / "bag"), Course(CourseSettings(0, 2, 96, 64))
    streams = "rgb/image", "depth/image", "rgb/camera_info"
    cameras = {f"/{name}/{stream}" for name in ("front", "rear") for stream in streams}
    others = {"/imu", "/tf", "/tf_static", "/ground_truth", "/ground_truth/base", "/rendered"}
    assert set(topics) == cameras | others
    assert topics["/rendered"][0].data == "rendered course, seed 0"
    assert "durability: 1" in (tmp_path / "bag/metadata.yaml").read_text()

    mounts = links(*topics["/tf_static"])
    for name, mount in course.base_from_cameras.items():
        frame = topics[f"/{name}/depth/image"][0].header.frame_id
        assert np.allclose(mounts.pop(("base_link", frame)), mount)
    imu = topics["/imu"][-1]
    assert np.allclose(mounts.pop(("base_link", imu.header.frame_id)), course.base_from_imu)
    assert not mounts

    last = {type(reading): reading for reading in course.readings(20, 20.2)}
    assert imu.angular_velocity.z == last[ImuSample].spin_rad_per_s[2]
    assert imu.linear_acceleration.x == last[ImuSample].acceleration_m_per_s2[0]
    assert {link for message in topics["/tf"] for link in links(message)} == {
        ("wheels", "base_link")
    }
    assert np.allclose(*links(topics["/tf"][-1]).values(), last[WheelPose].wheels_from_base)
    true = topics["/ground_truth/base"][-1].pose
    assert np.allclose(
        rigid.from_fields(true.position, true.orientation),
        course.world_from_base(last[WheelPose].stamp_s),
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--camera-count 5", "from 1 to 4"),
        ("--seed -1", "seed is -1"),
        ("--width 100 --height 200", "at most the width"),
        ("--from-m 400", "the course runs from 0 m"),
        ("--from-m 5 --to-m 5.000001", "no frame is taken"),
    ],
)
def test_bad_flags_are_named_and_leave_nothing(tmp_path, capsys, flags, cause):
    assert main(["simulate", str(tmp_path / "bag"), *flags.split()]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "bag").exists()


def test_an_existing_folder_and_a_full_disk_are_refused(tmp_path, capsys, monkeypatch):
    assert main(["simulate", str(tmp_path)]) == 2
    assert "exists" in capsys.readouterr().err
    usage = shutil.disk_usage(tmp_path)._replace(free=10**8)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert main(["simulate", str(tmp_path / "new" / "bag")]) == 2
    assert re.search(r"needs 0\.[678] GB, and 0\.1 GB are free", capsys.readouterr().err)
