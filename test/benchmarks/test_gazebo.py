"""The Gazebo benchmark's worlds, steering, bags and scores. Gazebo itself is not needed."""

import json
import math
import os
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from support.scenes import ROOT

pytest.importorskip("rosbags")
sys.path.append(str(ROOT / "benchmarks"))

from gazebo import robot, sdf, textures, worlds
from gazebo.bridge import Bridge
from gazebo.manoeuvres import TICK_S, Follow, Truth
from gazebo.record import write_drive
from gazebo.scoring import Log
from gazebo.simulation import GazeboError, Reading

from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions

SIZE = (robot.IMAGE_HEIGHT, robot.IMAGE_WIDTH)


@pytest.fixture(autouse=True)
def small_textures(monkeypatch):
    """Painting them is most of the cost of a world."""
    grey = textures.Texture(np.full((4, 4, 3), 128, np.uint8), 1.0)
    monkeypatch.setattr(textures, "blotches", lambda *_: grey)


def frame_readings(camera_name, stamp_ns):
    depth_m = np.full(SIZE, 2, np.float32)
    depth_m[:10], depth_m[-10:] = np.inf, -np.inf
    red = np.full((*SIZE, 3), (200, 0, 0), np.uint8)
    return [
        Reading(f"/{camera_name}/camera_info", stamp_ns, [200, 0, 160, 0, 200, 120, 0, 0, 1]),
        Reading(f"/{camera_name}/depth_image", stamp_ns, depth_m.tobytes()),
        Reading(f"/{camera_name}/image", stamp_ns, red.tobytes()),
    ]


def odometry(stamp_s, x_m, speed_m_per_s):
    fields = (x_m, 0, 0), (0, 0, 0, 1), (speed_m_per_s, 0, 0), (0, 0, 0)
    reading = Reading("/wheel_odom", round(stamp_s * 1e9), fields)
    return next(Bridge(worlds.make_world("tiled-1"), compressed=False).messages(reading))[1]


@pytest.mark.parametrize("kind", worlds.KINDS)
def test_a_seed_fixes_a_world_whose_route_is_free(kind):
    first, again, *others = (worlds.make_world(f"{kind}-{seed}") for seed in (1, 1, 2, 1000))
    assert first.robot == again.robot != others[0].robot
    assert first.layout.solids[0].pose == again.layout.solids[0].pose
    assert first.layout.solids[0].pose != others[0].layout.solids[0].pose
    assert first.robot.noisy != others[1].robot.noisy
    for layout in (world.layout for world in (first, *others)):
        low = [each for each in layout.solids if each.pose[2] < 2 and not each.driven_on]
        assert min(each.distances_m(layout.route_m()).min() for each in low) > robot.RADIUS_M


@pytest.mark.parametrize("name", ["tiled", "tiled-01", "tiled--1", "cave-1", "../tiled-1"])
def test_a_wrong_name_is_refused_with_the_kinds(name):
    with pytest.raises(InputError, match=r"KIND-SEED.*bare_room"):
        worlds.make_world(name)


def test_a_world_uses_only_files_beside_it(tmp_path):
    world = ElementTree.parse(sdf.write_world(worlds.make_world("people-1"), tmp_path))
    files = {each.text for each in world.iter() if each.tag in ("uri", "albedo_map")}
    assert files == set(map(str, tmp_path.glob("*_*"))) != set()
    assert world.find("world").get("name") != "world", "Gazebo refuses that name"


def test_the_steering_follows_a_corner_to_its_end():
    route, poses = Follow(np.array([(0, 0), (2, 0), (2, 2)]), 0.5), [np.eye(4)]
    for speed, spin, _ in route.commands(lambda: Truth(poses[-1], np.zeros(3), np.zeros(3))):
        poses.append(poses[-1] @ rigid.from_vector(TICK_S * np.array([speed, 0, 0, 0, 0, spin])))
        assert len(poses) < 1000
    places_m = np.array(poses)[:, :2, 3]
    assert math.dist(places_m[-1], (2, 2)) <= 0.15
    off_m = np.linalg.norm(places_m[:, None] - route.path_m(), axis=2).min(axis=1)
    assert off_m.max() < worlds.CLEARANCE_M - robot.RADIUS_M


@pytest.mark.parametrize("noisy", [False, True])
def test_a_drive_is_read_back_as_it_was_seen(tmp_path, noisy):
    world = worlds.make_world("people-1000")
    world = replace(world, robot=replace(world.robot, noisy=noisy))
    write_drive(
        world, [r for n in (1, 2) for r in frame_readings("rgbd_camera", n * 10**8)], tmp_path
    )
    capture, _ = open_recording(tmp_path / "people-1000", ReadOptions()).captures()
    assert capture.frame_id == "camera_optical_frame" and capture.camera.fx == 200
    assert capture.colour.mean(axis=(0, 1)) == pytest.approx((0, 0, 200), abs=3)
    seen = capture.depth_m > 0
    assert seen[10:-10].all() and seen.sum() == seen[10:-10].size
    assert capture.depth_m[seen].mean() == pytest.approx(2, abs=0.001)
    assert capture.depth_m[seen].std() == pytest.approx(0.007 * noisy, abs=0.002)
    facts = json.loads((tmp_path / "people-1000" / "drive.json").read_text())
    assert facts["held_out"] and facts["people"] and facts["cameras"] == ["rgbd_camera"]


def test_a_drive_that_breaks_off_leaves_nothing(tmp_path):
    def readings():
        yield from frame_readings("rgbd_camera", 10**8)
        raise GazeboError("Gazebo ended")

    with pytest.raises(GazeboError):
        write_drive(worlds.make_world("tiled-1"), readings(), tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_live_drive_is_scored_from_its_first_pose():
    log, start = Log(), robot.matrix_of((5, 3, 0, 0, 0, math.pi / 2))
    for stamp_s in np.arange(11) / 10:
        pose = start @ robot.matrix_of((stamp_s, 0, 0, 0, 0, 0))
        log.add_truth(stamp_s, Truth(pose, np.array([0, 1, 0]), np.zeros(3)))
        log.add_wheels(odometry(stamp_s, 2 * stamp_s, 2))
    for stamp_s, x_m, speed_m_per_s in ((0.1, 7, 0), (0.2, 7.4, 0.9), (0.6, 7.6, 1)):
        log.add_odom(message := odometry(stamp_s, x_m, speed_m_per_s))
        message.header.frame_id = "odom"
        log.add_tf(SimpleNamespace(transforms=[message, odometry(0.8, 0, 0)]))
    figures = SimpleNamespace(**log.figures((0.15, 1)))
    assert (figures.worst_error_m, figures.last_error_m) == pytest.approx((0.3, 0.1))
    assert (figures.driven_m, figures.wheels_worst_error_m) == pytest.approx((1, 1))
    assert (figures.longest_tf_gap_s, figures.worst_speed_error_m_per_s) == pytest.approx(
        (0.4, 0.1)
    )


def test_a_prefix_without_gazebo_is_named(tmp_path):
    environment = {**os.environ, "GDC_VO_GAZEBO": str(tmp_path)}
    command = [ROOT / "benchmarks/gazebo/run", "record"]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert ended.returncode == 1 and f"{tmp_path}, which lacks gz-sim" in ended.stderr
