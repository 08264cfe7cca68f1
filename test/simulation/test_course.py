"""The course holds what it promises, and its sensors agree with each other."""

import math
from functools import cache

import cv2
import numpy as np
import pytest

from gdc_vo.errors import InputError
from gdc_vo.evaluation.drift import measure_drift
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.simulation.course.atlas import Atlas
from gdc_vo.simulation.course.course import (
    CameraFrame,
    Course,
    CourseSettings,
    ImuSample,
    WheelPose,
)
from gdc_vo.simulation.course.stereo_camera import MAX_DEPTH_M, StereoCamera


@cache
def course(seed=0, camera_count=4):
    return Course(CourseSettings(seed, camera_count))


def spans(kind, seed=0):
    return [(s.start_s, s.end_s) for s in course(seed).stretches() if s.kind == kind]


def world_from(name, stamp_s):
    return course().world_from_base(stamp_s) @ course().base_from_cameras[name]


def clearance_m(places_m, panels):
    """From each place to the nearest panel, on the plan."""
    starts, lines = panels[:, :2], panels[:, 2:4] - panels[:, :2]
    offsets = places_m[:, None] - starts
    shares = np.clip((offsets * lines).sum(axis=2) / (lines * lines).sum(axis=1), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * lines, axis=2).min(axis=1)


def corner_count(grey):
    return len(cv2.FastFeatureDetector_create(12).detect(grey))


@pytest.mark.parametrize("seed", range(4))
def test_every_course_is_long_holds_every_trial_and_has_no_collision(seed):
    own = course(seed)
    assert own.length_m >= 100 and "rendered" in own.label
    counts = [
        len(spans(k, seed)) for k in ("hall", "dark", "turn before a bare wall", "wheel slip")
    ]
    assert counts == [1, 1, 3, 3]
    stamps_s, places_m = own.drive.stamps_s[::40], own.drive.positions_m[::40]
    room_m = clearance_m(places_m, own.panels)
    assert room_m.min() > 0.4 and room_m.max() > MAX_DEPTH_M
    for person in own.people:
        gaps_m = np.linalg.norm([person.place_m(s) for s in stamps_s] - places_m, axis=1)
        assert 0.5 < gaps_m.min() < 3


def test_the_seed_changes_the_layout_and_the_sensors():
    assert math.dist(course(0).drive.positions_m[-1], course(1).drive.positions_m[-1]) > 1
    biases = [course(seed).imu.true_gyro_bias_rad_per_s[0] for seed in (0, 1)]
    assert math.dist(*biases) > 0.001


def test_readings_come_in_time_order_from_cameras_that_are_out_of_step():
    readings = list(course().readings(20, 20.3))
    assert np.all(np.diff([reading.stamp_s for reading in readings]) >= 0)
    stamps = {}
    for reading in readings:
        stamps.setdefault(getattr(reading, "camera_name", type(reading)), []).append(
            reading.stamp_s
        )
    rates_hz = {key: round(1 / np.diff(own).mean()) for key, own in stamps.items()}
    assert rates_hz == {
        ImuSample: 200,
        WheelPose: 50,
        **dict.fromkeys(course().base_from_cameras, 15),
    }
    frame_stamps = [reading.stamp_s for reading in readings if isinstance(reading, CameraFrame)]
    assert len(set(frame_stamps)) == len(frame_stamps)


def test_a_frame_is_the_same_in_any_stretch_and_with_any_other_cameras():
    alone = next(course(0, 1).frames("front", 30.1, 31)).frame
    among = {r.stamp_s: r.frame for r in course().frames("front", 30, 30.2)}[alone.stamp_s]
    assert np.array_equal(alone.grey, among.grey) and np.array_equal(alone.depth_m, among.depth_m)


@pytest.mark.parametrize("stretch_m", [(5, 5), (-1, 3), (500, 600), (0, math.nan), (math.nan, 1)])
def test_a_stretch_that_is_not_on_the_course_is_refused(stretch_m):
    with pytest.raises(InputError, match="the course runs from 0 m to 1"):
        course().readings(*stretch_m)


@pytest.mark.parametrize("name", ["front", "rear", "left", "right"])
def test_depth_and_pose_put_every_pixel_on_a_surface(name):
    own = course()
    for stamp_s in np.linspace(3, own.drive.stamps_s[-1], 7):
        depth_m = 1 / own.ideal_view(name, stamp_s)[1][::6, ::6].reshape(-1, 1)
        points_m = rigid.apply(
            world_from(name, stamp_s), own.camera.image_rays(424, 240, 6) * depth_m
        )
        heights_m = points_m[:, 2]
        assert heights_m.min() > -0.01 and heights_m.max() < 2.77
        people = [panel for person in own.people for panel in person.panels(stamp_s)]
        upright = points_m[(heights_m > 1e-3) & (heights_m < 2.749), :2]
        assert np.percentile(clearance_m(upright, np.vstack([own.panels, people])), 99) < 1e-3


def flow_error_px(name, start_s):
    own = course()
    first, second = (own.frame(name, stamp_s) for stamp_s in (start_s, start_s + 0.07))
    usable = cv2.erode((first.depth_m > 0).astype(np.uint8), np.ones((9, 9), np.uint8))
    pixels = cv2.goodFeaturesToTrack(first.grey, 60, 0.002, 8, mask=usable)[:, 0]
    found = cv2.calcOpticalFlowPyrLK(first.grey, second.grey, pixels, None, winSize=(13, 13))[0]
    back = cv2.calcOpticalFlowPyrLK(second.grey, first.grey, found, None, winSize=(13, 13))[0]
    followed = np.linalg.norm(back - pixels, axis=1) < 0.5
    pixels, found = pixels[followed], found[followed]
    depths_m = first.depth_m[pixels[:, 1].astype(int), pixels[:, 0].astype(int), None]
    second_from_first = rigid.invert(world_from(name, start_s + 0.07)) @ world_from(name, start_s)
    expected = own.camera.project(
        rigid.apply(second_from_first, own.camera.rays(pixels) * depths_m)
    )
    shows_motion = len(pixels) > 20 and np.median(np.linalg.norm(expected - pixels, axis=1)) > 2
    return np.median(np.linalg.norm(expected - found, axis=1)) if shows_motion else math.inf


@pytest.mark.parametrize("name", ["front", "left"])
def test_images_move_as_depth_and_poses_say(name):
    # Before a bare wall it is the flow that fails. A wrong rendering would show at every moment.
    assert any(flow_error_px(name, start_s) < 0.3 for start_s in np.arange(5.0, 35, 2))


def test_depth_has_holes_a_range_and_noise_that_grows_with_the_square_of_distance():
    depth_m, true_m = course().frame("front", 4.0).depth_m, 1 / course().ideal_view("front", 4.0)[1]
    assert true_m.max() > MAX_DEPTH_M and not depth_m[true_m > MAX_DEPTH_M].any()
    assert 0.01 < np.mean(depth_m[true_m < 4] == 0) < 0.15
    for distance_m, sigma_m in ((2, 0.012), (4, 0.048)):
        errors_m = (depth_m - true_m)[(depth_m > 0) & (np.abs(true_m / distance_m - 1) < 0.1)]
        assert errors_m.std() == pytest.approx(sigma_m, rel=0.25)
        assert abs(errors_m.mean()) < sigma_m / 4


def test_the_dark_leaves_only_depth():
    start_s, end_s = spans("dark")[0]
    frame = course().frame("front", 0.75 * start_s + 0.25 * end_s)
    assert np.percentile(frame.grey, 99) < 15 and np.mean(frame.depth_m > 0) > 0.7


def test_the_robot_turns_on_the_spot_before_a_wall_that_is_bare():
    assert corner_count(course().frame("front", 3.0).grey[:140]) > 50
    for start_s, end_s in spans("turn before a bare wall"):
        turn = rigid.invert(course().world_from_base(start_s + 0.5)) @ course().world_from_base(
            end_s
        )
        assert rigid.distance_m(turn) < 0.01 and rigid.rotation_angle_rad(turn) > 0.9
        assert corner_count(course().frame("front", start_s + 0.5).grey[:140]) == 0


def test_a_turn_smears_an_edge_over_the_pixels_that_pass_in_the_exposure():
    camera, rng = course().camera, np.random.default_rng(0)
    edge = np.tile(np.where(np.arange(424) < 212, 60, 180).astype(np.float32), (240, 1))
    variances = []
    for spin in (0, 3):
        grey = StereoCamera(camera, (424, 240), rng).image(
            edge, np.ones_like(edge), np.array([0, 0, 0, 0, spin, 0.0]), rng
        )
        slope = np.diff(grey[:, 204:220].mean(axis=0))
        variances.append(slope @ np.arange(-7, 8) ** 2 / slope.sum())
    smear_px = math.sqrt(12 * (variances[1] - variances[0]))
    assert smear_px == pytest.approx(3 * 0.012 * camera.fx, rel=0.1)


def test_stripes_finer_than_a_pixel_fade_and_those_across_them_stay():
    stripes = np.tile(np.array([0, 0, 255, 255], np.uint8), (64, 256))
    u, ones = np.linspace(0, 1, 999, dtype=np.float32), np.ones(999, np.float32)
    atlas, texture = Atlas([stripes], [True]), np.zeros(999, np.intp)
    assert atlas.sample(texture, u, ones / 2, 8 * ones, ones).std() < 5
    assert atlas.sample(texture, u, ones / 2, ones, 8 * ones).std() > 80


def test_the_gyro_integrates_to_the_true_turn_only_without_its_bias():
    own, (start_s, end_s) = course(), spans("turn before a bare wall")[0]
    steps = np.flatnonzero((own.drive.stamps_s > start_s - 3) & (own.drive.stamps_s < end_s + 3))
    first, last = own.drive.world_from_base(own.drive.stamps_s[steps[[0, -1]]]) @ own.base_from_imu
    errors_deg = []
    for bias in (own.imu.true_gyro_bias_rad_per_s[steps], 0):
        pose = first
        for spin in own.imu.spin_rad_per_s[steps] - bias:
            pose = pose @ rigid.from_vector(np.r_[0, 0, 0, spin * 0.005])
        errors_deg.append(math.degrees(rigid.rotation_angle_rad(rigid.invert(last) @ pose)))
    assert errors_deg[0] < 1 and errors_deg[1] > 2


def test_the_accelerometer_shows_gravity_and_the_robots_own_acceleration():
    own = course()
    poses = own.drive.world_from_base(own.drive.stamps_s) @ own.base_from_imu
    in_world = np.einsum("nij,nj->ni", poses[:, :3, :3], own.imu.acceleration_m_per_s2)
    gained = (in_world - [0, 0, 9.80665]).cumsum(axis=0) * 0.005
    velocities = np.diff(poses[:, :3, 3], axis=0) / 0.005
    measured, true = (np.diff(values[:-1:200], axis=0) for values in (gained[:-1], velocities))
    assert np.abs(true).max() > 0.5 and np.abs(measured - true).max() < 0.08


def test_the_wheels_are_a_little_off_and_far_off_when_they_slip():
    own = course()
    wheels = Trajectory(own.drive.stamps_s[::20], own.wheels.wheels_from_base[::20])

    def overshoot(start_s, end_s):
        return (
            rigid.distance_m(rigid.invert(wheels.at(start_s)) @ wheels.at(end_s))
            / math.dist(*(own.world_from_base(s)[:3, 3] for s in (start_s, end_s)))
            - 1
        )

    assert 0.009 < abs(overshoot(2, 9)) < 0.021
    overshoots = sorted(overshoot(*span_s) for span_s in spans("wheel slip"))
    assert overshoots == pytest.approx([0.075, 0.4, 0.6], abs=0.06)
    assert 1 < measure_drift(wheels, own.true_trajectory(wheels.stamps_s)).translation_percent < 20
