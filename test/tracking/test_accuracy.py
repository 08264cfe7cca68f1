"""Accuracy on the real sequences, with one configuration. Limits are the targets, or tighter."""

from dataclasses import replace
from itertools import islice

import cv2
import numpy as np
import pytest

from gdc_vo import Frame, Odometry, Settings
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.recordings.opening import open_recording
from gdc_vo.simulation import hazards
from support.scenes import score, track


def run(folder, stride=1, settings=None):
    recording = open_recording(folder)
    results = track(recording.captures(stride), settings)
    assert not any(result.lost or result.warnings for result in results)
    return results, score(results, recording.ground_truth)


def test_fr1_desk(desk_folder):
    results, errors = run(desk_folder)
    assert len(results) == 573
    assert errors.ate_m < 0.02 and errors.rpe_m < 0.006 and errors.rpe_deg < 0.36

    spreads = np.sqrt([np.diag(result.motion_covariance) for result in results[1:]])
    ratios = np.sqrt(np.square(errors.step_errors).mean(axis=0) / np.square(spreads).mean(axis=0))
    assert (ratios > 1 / 1.5).all() and (ratios < 1.5).all(), ratios
    assert (np.abs(errors.step_errors) > 5 * spreads).any(axis=1).mean() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hazard", "limit_m"),
    [
        pytest.param(hazards.deck(), 0.025, id="deck"),
        pytest.param(hazards.walker(), 0.04, id="walker"),
        pytest.param(hazards.during(range(100, 190), hazards.darkness()), 0.04, id="dark"),
        pytest.param(hazards.depth_up_to(0.9), 0.04, id="short range"),
        pytest.param(hazards.headlamp(), 0.04, id="headlamp"),
    ],
)
def test_hard_scenes_over_fr1_desk(desk_folder, hazard, limit_m):
    """The targets are for the median of several seeds, and allow one run twice as much."""
    recording, odometry = open_recording(desk_folder), Odometry()
    captures = enumerate(islice(recording.captures(), 200))
    results = [odometry.track(hazard(index, capture.frame)) for index, capture in captures]
    assert score(results, recording.ground_truth).ate_m < 2 * limit_m
    assert sum(result.lost for result in results) < 10


@pytest.mark.parametrize("px_per_frame", [0, 3])
def test_a_pattern_of_light_does_not_take_the_pose_along(desk_folder, px_per_frame):
    recording, odometry = open_recording(desk_folder), Odometry()
    light, captures = hazards.moving_light(0.8, px_per_frame), islice(recording.captures(), 60)
    results = [odometry.track(light(index, each.frame)) for index, each in enumerate(captures)]
    assert [warning.kind for warning in results[-1].warnings] == ["fixed pattern"]
    assert any("slides" in result.failure for result in results[:30])
    assert score(results[30:], recording.ground_truth).ate_m < 0.03


@pytest.mark.parametrize(("stride", "seed"), [(5, 0), (10, 0), (10, 1), (10, 2)])
def test_fr1_desk_with_frames_far_apart(desk_folder, stride, seed):
    assert run(desk_folder, stride, Settings(seed=seed))[1].ate_m < 0.03


def test_fr1_desk_at_every_15th_frame(desk_folder):
    """Here a change in rounding moves one run's error by a centimetre, so the median is held."""
    errors_m = [run(desk_folder, 15, Settings(seed=seed))[1].ate_m for seed in range(3)]
    assert np.median(errors_m) < 0.03


def test_fr1_desk_mirrored_and_reversed(desk_folder):
    recording = open_recording(desk_folder)
    captures = list(recording.captures(5))[::-1]
    k1, k2, p1, p2, k3 = captures[0].camera.distortion
    camera = replace(
        captures[0].camera, cx=639 - captures[0].camera.cx, distortion=(k1, k2, p1, -p2, k3)
    )
    results = track(
        replace(
            c,
            colour=c.colour[:, ::-1].copy(),
            depth_m=c.depth_m[:, ::-1],
            camera=camera,
            stamp_s=-c.stamp_s,
            depth_delay_s=-c.depth_delay_s,
        )
        for c in captures
    )
    truth, mirror = recording.ground_truth, np.diag([-1.0, 1, 1, 1])
    errors = score(
        results, Trajectory(-truth.stamps_s[::-1], mirror @ truth.world_from_camera[::-1] @ mirror)
    )
    assert errors.ate_m < 0.03 and not any(result.lost for result in results)


def test_icl_nuim_and_its_covariance(icl_folder):
    results, errors = run(icl_folder)
    assert errors.ate_m < 0.0023
    # The first frame has no true pose, so the first scored step ends at the third.
    predicted = np.sqrt(
        np.mean([np.diag(result.motion_covariance) for result in results[2:]], axis=0)
    )
    ratios = np.sqrt(np.square(errors.step_errors).mean(axis=0)) / predicted
    assert (ratios > 1 / 3).all() and (ratios < 3).all(), ratios


@pytest.mark.parametrize(
    "lefts_px",
    [range(0, 600, 4), [260] * 20 + list(range(260, 460, 4))],
    ids=["entering", "waiting, then leaving"],
)
def test_something_near_and_bold_crossing_a_far_and_faint_room(icl_folder, lefts_px):
    room = next(islice(open_recording(icl_folder).captures(50), 1, None)).frame
    rng, odometry = np.random.default_rng(0), Odometry()
    pattern = cv2.blur(np.kron(rng.integers(0, 255, (60, 27)), np.ones((8, 8))), (3, 3))
    for index, left in enumerate(lefts_px):
        grey, depth_m = (np.pad(part, [(0, 0), (216, 216)]) for part in (room.grey, room.depth_m))
        grey[:, left : left + 216], depth_m[:, left : left + 216] = pattern, 0.7
        grey, depth_m = grey[:, 216:-216], depth_m[:, 216:-216]
        noise = rng.standard_normal((2, *grey.shape), np.float32)
        seen = Frame(
            np.clip(grey + 2 * noise[0], 0, 255).astype(np.uint8),
            depth_m + 0.0015 * noise[1] * depth_m**2,
            index / 30,
            room.camera,
        )
        assert rigid.distance_m(odometry.track(seen).world_from_camera) < 0.01


@pytest.mark.slow
def test_the_paper_preset_on_fr1_desk(desk_folder):
    errors = run(desk_folder, settings=Settings.from_preset("paper"))[1]
    assert errors.rpe_m <= 0.0119 and errors.rpe_deg <= 0.59
