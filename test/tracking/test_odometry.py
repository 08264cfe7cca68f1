"""The tracker on the rendered room."""

import gc
import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pytest

from gdc_vo import Odometry, Settings
from gdc_vo.geometry import rigid
from gdc_vo.simulation import synthetic
from support.scenes import (
    SMALL,
    assert_close,
    blank_wall,
    body_pose,
    covered,
    gap,
    largest_step_m,
    score,
    shoot,
    track,
    walk,
)

LOOKING_AHEAD = synthetic.hand_held_pose(0)


def run(shots, settings=None):
    results = track([capture for capture, _ in shots], settings)
    return results, score(results, [pose for _, pose in shots])


def motion(shots):
    return rigid.invert(shots[0][1]) @ shots[-1][1]


@pytest.mark.parametrize(
    ("settings", "matcher", "limit_m"),
    [
        (Settings(), "optical flow", 0.002),
        (Settings(use_shape=False), "optical flow", 0.002),
        (Settings(local_map=False), "optical flow", 0.005),
        (Settings(matcher="orb"), "orb", 0.002),
        (Settings.from_preset("paper"), "sift", 0.02),
    ],
)
def test_every_mode_follows_the_camera(settings, matcher, limit_m):
    results, errors = run(walk()[:45], settings)
    assert errors.ate_m < limit_m and {result.matcher for result in results[1:]} == {matcher}


@pytest.mark.parametrize("size", [(424, 240), (1280, 720), (2048, 1536)])
def test_image_sizes(size):
    shots = shoot(lambda t: synthetic.hand_held_pose(3 * t), 5, size)
    results, _ = run(shots)
    assert_close(results[-1].world_from_camera, motion(shots))
    assert results[-1].matched_pixels[:, 1, 0].max() > 0.8 * size[0]
    assert shots[0][0].frame.shrunk(Settings().max_pixels).grey.size <= 450_000


def test_exposure_changes():
    shots = [
        (
            replace(
                capture,
                colour=cv2.convertScaleAbs(capture.colour, alpha=(1.25, 0.5, 0.9)[i // 2 % 3]),
            ),
            pose,
        )
        for i, (capture, pose) in enumerate(walk()[:40])
    ]
    results, errors = run(shots)
    assert errors.ate_m < 0.002 and {result.matcher for result in results[1:]} == {"optical flow"}


def test_descriptors_take_over_for_a_fast_turn():
    shots = shoot(lambda t: body_pose(roll=0.9 * (t > 0.1), yaw=0.4 * (t > 0.1)) @ LOOKING_AHEAD, 7)
    results, _ = run(shots)
    assert [result.matcher != "optical flow" for result in results[3:6]] == [False, True, False]
    assert_close(results[-1].world_from_camera, motion(shots), 0.01, 0.3)


def test_a_turn_to_an_unseen_view_costs_one_frame():
    shots = shoot(lambda t: body_pose(yaw=2.5 * (t > 0.1)) @ synthetic.hand_held_pose(t), 12)
    results, _ = run(shots)
    assert [index for index, result in enumerate(results) if result.lost] == [4]
    assert_close(results[-1].world_from_camera, motion(shots[:4]) @ motion(shots[4:]))


def test_a_glance_away_finds_the_place_again():
    shots = shoot(lambda t: body_pose(yaw=2.5 * (0.2 < t < 0.5)) @ synthetic.hand_held_pose(t), 30)
    assert_close(run(shots)[0][-1].world_from_camera, motion(shots))


@pytest.mark.parametrize("blind", [covered, blank_wall])
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_short_loss_holds_the_pose_and_catches_up_without_a_jump(blind, preset):
    shots = [(blind(c) if 10 <= i < 25 else c, pose) for i, (c, pose) in enumerate(walk()[:40])]
    results, _ = run(shots, Settings.from_preset(preset))
    assert [result.lost for result in results] == [10 <= i < 25 for i in range(40)]
    assert np.array_equal(results[24].world_from_camera, results[9].world_from_camera)
    assert results[20].pose_covariance[0, 0] > 1000 and "texture" in results[20].failure
    assert largest_step_m([result.world_from_camera for result in results]) < 0.06
    assert_close(results[-1].world_from_camera, motion(shots), 0.03, 0.6)


def test_the_place_is_found_again_after_a_blindness_longer_than_recovery_s():
    shots = [(covered(c) if 10 <= i < 25 else c, pose) for i, (c, pose) in enumerate(walk()[:40])]
    results, _ = run(shots, Settings(recovery_s=0.2))
    assert_close(results[-1].world_from_camera, motion(shots), 0.03, 0.6)


def test_a_like_place_that_the_wheels_rule_out_is_not_taken_for_the_old_one():
    """While blind, the wheels count a turn of 30° to the left, and the view is 30° to the right."""
    odometry, turn = Odometry(), rigid.from_vector(np.array([0, 0, 0, 0, -0.104, 0]))
    shots = shoot(lambda t: body_pose(yaw=-0.52 * (t > 0.32)) @ LOOKING_AHEAD, 25)
    for index, (capture, _) in enumerate(shots):
        is_blind = 5 <= index < 10
        frame = (covered(capture) if is_blind else capture).frame
        result = odometry.track(frame, turn if is_blind else rigid.identity())
    assert_close(result.world_from_camera, np.linalg.matrix_power(turn, 5), 0.02, 1)


@pytest.mark.parametrize("use_shape", [False, True])
def test_noise_is_never_taken_for_texture(use_shape):
    rng = np.random.default_rng(0)
    noise = [
        replace(c, colour=rng.integers(0, 256, c.colour.shape, np.uint8)) for c, _ in walk()[5:25]
    ]
    results = track([capture for capture, _ in walk()[:5]] + noise, Settings(use_shape=use_shape))
    assert all(result.rests_on == ("shape",) * use_shape for result in results[5:])
    if use_shape:
        assert_close(results[-1].world_from_camera, motion(walk()[:25]), 0.03, 0.6)
    else:
        assert all(result.lost for result in results[5:])


@pytest.mark.parametrize("grain", [1, 3, 8])
def test_a_blank_wall_with_sensor_noise_stays_lost(grain):
    rng, captures = np.random.default_rng(0), [capture for capture, _ in walk()[:30]]
    for index in range(5, 30):
        noise = rng.normal(150, grain, SMALL[::-1]).astype(np.uint8)
        captures[index] = replace(blank_wall(captures[index]), colour=noise)
    assert all(result.lost for result in track(captures)[5:])


def test_stamps_that_nearly_repeat():
    captures = [
        replace(c, stamp_s=i // 2 / 15 + i * 1e-6, depth_delay_s=0.002)
        for i, (c, _) in enumerate(walk()[:20])
    ]
    assert_close(track(captures)[-1].world_from_camera, motion(walk()[:20]), 0.01, 0.3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pause_s", [5, 13.2, 13.45, 1e6])
def test_a_long_pause_between_frames(pause_s):
    captures = [
        replace(c, stamp_s=i / 30 + pause_s * (i > 3)) for i, (c, _) in enumerate(walk()[:7])
    ]
    assert_close(track(captures)[-1].world_from_camera, motion(walk()[:7]))


def test_a_start_in_the_dark():
    results = track([covered(walk()[0][0])] + [capture for capture, _ in walk()[1:4]])
    assert [result.lost for result in results] == [True, False, False, False]


@pytest.mark.slow
def test_a_still_camera_does_not_wander():
    rng, clean, odometry = (
        np.random.default_rng(0),
        synthetic.render(LOOKING_AHEAD, size=SMALL),
        Odometry(),
    )
    frames = (synthetic.with_noise(replace(clean, stamp_s=i / 30), rng).frame for i in range(1000))
    assert (
        max(rigid.distance_m(odometry.track(frame).world_from_camera) for frame in frames) < 0.002
    )


@pytest.mark.parametrize("frame_count", [60, 240])
def test_a_person_crossing_a_third_of_the_view(frame_count):
    rng, captures = np.random.default_rng(0), []
    for index, y in enumerate(np.linspace(1.1, -1.1, frame_count)):
        person = synthetic.Box((1.1, y - 0.25, -1), (1.35, y + 0.25, 0.8))
        clean = synthetic.render(
            LOOKING_AHEAD, index / 30, SMALL, boxes=(*synthetic.FURNITURE, person)
        )
        captures.append(synthetic.with_noise(clean, rng))
    assert (captures[frame_count // 2].depth_m < 1.4).mean() > 1 / 3
    assert max(rigid.distance_m(result.world_from_camera) for result in track(captures)) < 0.01


@pytest.mark.slow
def test_a_place_seen_again_adds_no_drift_and_memory_stays_flat():
    odometry, lap, used = (
        Odometry(Settings(max_keyframes=3)),
        [*walk()[:60:2], *walk()[60:0:-2]],
        [],
    )
    try:
        for index in range(12 * len(lap) + 1):
            result = odometry.track(replace(lap[index % len(lap)][0], stamp_s=index / 15).frame)
            if index % len(lap) == 0:
                assert_close(result.world_from_camera, np.eye(4), 0.003, 0.1)
                gc.collect()
                tracemalloc.start()
                used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[-1] < max(used[:4]) + 3e6


def test_the_map_is_bounded():
    odometry = Odometry(Settings(max_landmarks=1000))
    shots = shoot(lambda t: body_pose(yaw=3 * t) @ LOOKING_AHEAD, 70)
    results = [odometry.track(capture.frame) for capture, _ in shots]
    assert 900 < len(odometry.landmarks_m()) <= 1000
    assert_close(results[-1].world_from_camera, motion(shots), 0.02, 0.5)


def test_shape_helps_where_texture_is_poor():
    def faded(capture):
        colour = np.full_like(capture.colour, 128)
        colour[80:160, 110:210] = capture.colour[80:160, 110:210]
        return replace(capture, colour=colour)

    shots = [(faded(capture), pose) for capture, pose in walk()[:40]]
    with_shape, without = (
        run(shots, Settings(use_shape=shape))[1].ate_m for shape in (True, False)
    )
    assert with_shape < min(0.01, without / 2)


def test_a_rolling_shutter_is_learnt():
    def shaken(time_s):
        return body_pose(yaw=0.25 * np.sin(5 * time_s)) @ LOOKING_AHEAD

    shots = []
    for index in range(50):
        bands = [
            synthetic.render(shaken(index / 30 + 0.03 * (band - 3.5) / 8), index / 30, SMALL)
            for band in range(8)
        ]
        colour, depth_m = (
            np.vstack([getattr(shot, name)[30 * i : 30 * i + 30] for i, shot in enumerate(bands)])
            for name in ("colour", "depth_m")
        )
        shots.append(replace(bands[0], colour=colour, depth_m=depth_m))
    odometry = Odometry()
    results = [odometry.track(capture.frame) for capture in shots]
    assert odometry._memory.timing.seconds[0] == pytest.approx(0.03, abs=0.012)
    errors = score(results[25:], [shaken(index / 30) for index in range(25, 50)])
    assert errors.ate_m < 0.002


def test_the_predicted_spread_is_within_a_factor_of_three():
    results, errors = run(walk())
    predicted = np.sqrt(
        np.mean([np.diag(result.motion_covariance) for result in results[1:]], axis=0)
    )
    ratios = np.sqrt(np.square(errors.step_errors).mean(axis=0)) / predicted
    assert (ratios > 1 / 3).all() and (ratios < 3).all(), ratios


def test_the_covariance_is_larger_along_poorly_observed_directions():
    """Facing a bare wall with one poster, only the poster tells of a slide or a roll."""
    clean = synthetic.render(rigid.BODY_FROM_OPTICAL, size=SMALL, boxes=())
    poster = np.full_like(clean.colour, 128)
    poster[80:160, 120:200] = clean.colour[80:160, 120:200]

    def spreads(colour):
        rng, wall = np.random.default_rng(0), replace(clean, depth_m=np.ones_like(clean.depth_m))
        noisy = (synthetic.with_noise(replace(wall, stamp_s=i / 30), rng) for i in range(3))
        result = track(replace(capture, colour=colour) for capture in noisy)[-1]
        assert not result.lost
        return np.sqrt(np.diag(result.motion_covariance))

    growth = spreads(poster) / spreads(clean.colour)
    assert growth.argmax() == 5 and growth[5] > 1.5 * growth[2] > 1.5


def test_the_caller_may_reuse_its_buffers():
    odometry, frame = Odometry(Settings(matcher="orb")), replace(walk()[0][0].frame)
    frame = replace(frame, grey=frame.grey.copy(), depth_m=frame.depth_m.copy())
    for capture, _ in walk()[:5]:
        frame.grey[:], frame.depth_m[:] = capture.frame.grey, capture.depth_m
        result = odometry.track(replace(frame, stamp_s=capture.stamp_s))
    assert gap(result.world_from_camera, motion(walk()[:5]))[0] < 0.005


def test_opencv_gets_its_threads_back_and_the_command_limits_blas():
    before = cv2.getNumThreads()
    track([walk()[0][0]])
    assert cv2.getNumThreads() == before
    script = (
        "import os; [os.environ.pop(k) for k in list(os.environ) if k.endswith('_NUM_THREADS')];"
        "import gdc_vo.cli.run, numpy; numpy.ones((600, 600)) @ numpy.ones((600, 600));"
        "print(len(os.listdir('/proc/self/task')))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"1"


def test_tracking_wakes_no_other_thread_when_blas_is_not_limited():
    script = """
import time
from gdc_vo import Odometry
from gdc_vo.simulation import synthetic
frames = [synthetic.render(synthetic.hand_held_pose(i / 5), i / 15).frame for i in range(15)]
time.sleep(1)
odometry, all_s, own_s = Odometry(), time.process_time(), time.thread_time()
for frame in frames:
    odometry.track(frame)
print((time.process_time() - all_s) / (time.thread_time() - own_s))
"""
    unlimited = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    assert float(subprocess.check_output([sys.executable, "-c", script], env=unlimited)) < 1.1
