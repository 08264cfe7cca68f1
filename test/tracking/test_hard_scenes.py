"""Hazards laid over the rendered room."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from gdc_vo import Odometry
from gdc_vo.geometry import rigid
from gdc_vo.simulation import hazards, synthetic
from gdc_vo.tracking.drawing import LEFT_OUT_BGR, draw_result
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.matching.locator import Locator
from gdc_vo.tracking.track import Track
from support.scenes import SMALL, assert_close, body_pose, gap, largest_step_m, score, shoot, walk

LOOKING_AHEAD = synthetic.hand_held_pose(0)


def run(shots, *laid, guesses=None):
    odometry, results = Odometry(), []
    for index, (capture, _) in enumerate(shots):
        frame = capture.frame
        for hazard in laid:
            frame = hazard(index, frame)
        results.append(odometry.track(frame, guesses and guesses[index]))
    return results


def truth(shots):
    return [rigid.invert(shots[0][1]) @ pose for _, pose in shots]


def ate_m(results, shots):
    return score(results, [pose for _, pose in shots]).ate_m


def steps(shots):
    poses = truth(shots)
    return [rigid.invert(a) @ b for a, b in zip(poses[:1] + poses, poses, strict=False)]


@pytest.mark.parametrize(
    ("hazard", "limit_m"),
    [
        pytest.param(hazards.deck(), 0.004, id="deck"),
        pytest.param(hazards.deck((0.55, 1), (0.2, 1), (0.9, 0.5)), 0.004, id="arm"),
        pytest.param(hazards.walker(), 0.004, id="walker"),
        pytest.param(hazards.walker(0.55, 1.1, 400), 0.006, id="wide, slow walker"),
        pytest.param(hazards.projector(), 0.006, id="dots"),
        pytest.param(hazards.dirty_lens(), 0.006, id="dirt and a clock"),
        pytest.param(hazards.banding(period_px=31, roll_rad=0.5), 0.004, id="bands"),
        pytest.param(hazards.during(range(10, 40), hazards.darkness()), 0.015, id="dark"),
        pytest.param(hazards.during(range(10, 35), hazards.depth_up_to(0)), 0.005, id="no depth"),
        pytest.param(hazards.depth_up_to(2.0), 0.01, id="short range"),
        pytest.param(hazards.depth_every(3), 0.004, id="rare depth"),
        pytest.param(hazards.speckled_depth(0.6, 3), 0.004, id="holes"),
    ],
)
def test_it_keeps_going(hazard, limit_m):
    shots = walk()[:50]
    results = run(shots, hazard)
    assert ate_m(results, shots) < limit_m
    assert sum(result.lost for result in results) <= 1
    assert_close(results[-1].world_from_camera, truth(shots)[-1], 0.04, 1)


def test_a_robot_that_stands_and_then_creeps_is_not_held_by_its_deck():
    shots = shoot(lambda t: body_pose(x=0.1 * max(0, t - 0.5)) @ LOOKING_AHEAD, 75)
    results = run(shots, hazards.deck(down=(0.7, 1)))
    errors_m = [
        gap(r.world_from_camera, pose)[0] for r, pose in zip(results, truth(shots), strict=True)
    ]
    assert max(errors_m) < 0.03 and errors_m[-1] < 0.015


def bare(_, frame):
    """The room's paint is all but gone."""
    grain = np.random.default_rng(round(frame.stamp_s * 1e3)).normal(120, 1, frame.grey.shape)
    return replace(frame, grey=grain.astype(np.uint8))


@pytest.mark.parametrize(
    ("hazard", "cause"),
    [(hazards.deck(), "travels with the camera"), (hazards.dirty_lens(), "stays put in the image")],
    ids=["deck", "dirt"],
)
def test_what_is_fixed_in_the_view_does_not_hold_the_pose_before_bare_walls(hazard, cause):
    shots = walk()[:50]
    results = run(shots, bare, hazard)
    failures = [result.failure for result in results if result.lost]
    assert cause in failures[0] and len(failures) <= 2
    since_loss = rigid.invert(results[15].world_from_camera) @ results[-1].world_from_camera
    assert_close(since_loss, rigid.invert(shots[15][1]) @ shots[-1][1], 0.04, 1)


def test_dots_do_not_hold_the_pose_before_bare_walls():
    shots = walk()[:40]
    assert ate_m(run(shots, bare, hazards.projector(spacing_px=8)), shots) < 0.015


def test_creeping_up_to_a_near_wall_is_not_taken_for_a_pattern_in_the_image():
    """The landmarks hardly move in the image, while all the depths change."""
    start = body_pose(x=synthetic.ROOM.high_m[0] - 0.8) @ rigid.BODY_FROM_OPTICAL
    rng, shots = np.random.default_rng(0), []
    for index in range(30):
        pose = body_pose(x=0.001 * index) @ start
        capture = synthetic.render(pose, index / 30, SMALL, boxes=())
        shots.append((synthetic.with_noise(capture, rng), pose))
    results = run(shots)
    assert not any(result.lost for result in results)
    assert_close(results[-1].world_from_camera, truth(shots)[-1])


def test_a_still_camera_with_a_poor_depth_that_repeats_is_not_lost():
    def with_poor_depth(index, frame):
        blots = np.random.default_rng(index // 2).normal(1, 0.02, (SMALL[1] // 20, SMALL[0] // 20))
        return replace(frame, depth_m=clean_m * blots.repeat(20, 0).repeat(20, 1).astype("f4"))

    shots = shoot(lambda _: LOOKING_AHEAD, 20)
    clean_m = shots[0][0].depth_m
    assert not any(result.lost for result in run(shots, with_poor_depth))


def test_a_guessed_scale_gives_way_to_the_first_depths(monkeypatch):
    shots, restarts_s, start_again = walk()[:70], [], Track.start_map_again

    def spy(track, *arguments):
        restarts_s.append(track.last.view.stamp_s)
        return start_again(track, *arguments)

    monkeypatch.setattr(Track, "start_map_again", spy)

    def with_a_corner_of_depth(index, frame):
        depth_m = np.zeros_like(frame.depth_m)
        depth_m[-35:, :80] = frame.depth_m[-35:, :80] * (index >= 30)
        return replace(frame, depth_m=depth_m)

    results = run(shots, with_a_corner_of_depth)
    assert results[30].stamp_s <= max(restarts_s) < results[45].stamp_s
    # So small a corner fixes the scale only to between 3 and 9 %, by the version of OpenCV.
    first, last = results[45].world_from_camera, results[-1].world_from_camera
    assert gap(first, last)[0] == pytest.approx(gap(shots[45][1], shots[-1][1])[0], rel=0.15)


def test_a_correction_of_the_pose_is_no_jump():
    """With so large a deck, the pose first stays behind by 5 cm."""
    shots = shoot(lambda t: body_pose(x=0.2 * max(0, t - 0.5)) @ LOOKING_AHEAD, 60)
    results = run(shots, hazards.deck(down=(0.3, 1)))
    assert largest_step_m([result.world_from_camera for result in results]) < 0.035
    assert_close(results[-1].world_from_camera, truth(shots)[-1], 0.015, 0.3)


def test_in_the_dark_a_depth_that_is_a_frame_old_is_carried_to_the_stamp():
    shots = shoot(lambda t: body_pose(yaw=0.12 * np.sin(9 * t)) @ LOOKING_AHEAD, 40)

    def with_older_depth(index, frame):
        return replace(frame, depth_m=shots[index - 1][0].depth_m, depth_delay_s=-1 / 30)

    older = hazards.during(range(1, 40), with_older_depth)
    results = run(shots, older, hazards.during(range(10, 40), hazards.darkness()))
    errors_deg = [
        gap(r.world_from_camera, pose)[1] for r, pose in zip(results, truth(shots), strict=True)
    ]
    assert np.sqrt(np.square(errors_deg[10:]).mean()) < 0.72


def test_the_deck_is_learnt_shown_and_remembered_in_the_dark():
    shots = walk()[:40]
    results = run(shots, hazards.deck(), hazards.during(range(15, 40), hazards.darkness()))
    for result in (results[14], results[-1]):
        rows = len(result.left_out_mask)
        assert result.left_out_mask[-rows // 6 :].mean() > 0.8
        assert result.left_out_mask[: rows // 2].mean() < 0.05
    assert (results[14].left_out_pixels[:, 1] > 0.75 * SMALL[1]).mean() > 0.5
    assert ate_m(results, shots) < 0.02
    picture = draw_result(np.zeros(SMALL[::-1], np.uint8), results[14])
    assert picture[-20:].mean(axis=(0, 1)).argmax() == np.argmax(LEFT_OUT_BGR)
    assert picture[-20:].mean() > 3 * picture[60:120].mean()


def test_a_clean_scene_leaves_nothing_out_and_warns_of_nothing():
    results = run(walk()[:40])
    assert all(r.left_out_mask is None and not r.warnings for r in results)
    assert {r.rests_on for r in results[1:]} == {("texture", "depth", "shape")}


def test_results_say_what_the_pose_rests_on():
    dark, flat = hazards.darkness(), hazards.depth_up_to(0)
    results = run(
        walk()[:16], hazards.during(range(4, 8), flat), hazards.during(range(12, 16), dark)
    )
    assert results[6].rests_on == ("texture", "directions") and results[14].rests_on == ("shape",)


def test_dots_name_the_emitter():
    (warning,) = run(walk()[:2], hazards.projector())[-1].warnings
    assert "emitter" in warning.text


def wall(pose_at, count):
    """A bare wall 1.5 m ahead, which fills the view."""
    rng, shots = np.random.default_rng(0), []
    for index in range(count):
        pose = body_pose(x=1.5) @ pose_at(index / 30) @ rigid.BODY_FROM_OPTICAL
        clean = synthetic.render(pose, index / 30, SMALL, boxes=())
        shots.append((synthetic.with_noise(clean, rng), pose))
    return shots


def test_a_dark_bare_wall_fixes_three_degrees_of_freedom():
    shots = wall(lambda t: body_pose(x=0.2 * t, y=0.3 * t, yaw=0.1 * t), 25)
    results = run(shots, hazards.darkness())
    spreads = np.sqrt(np.diag(results[3].motion_covariance))
    assert spreads[[0, 1, 5]].min() > 10 * spreads[[2, 3, 4]].max()
    assert results[3].rests_on == ("shape", "prior") and not results[3].lost

    error = rigid.to_vector(rigid.invert(results[-1].world_from_camera) @ truth(shots)[-1])
    assert abs(results[-1].world_from_camera[2, 3] - truth(shots)[-1][2, 3]) < 0.005
    assert abs(error[0]) > 0.15, "the slide along the wall cannot have been seen"
    assert (np.abs(error) < 3 * np.sqrt(np.diag(results[-1].pose_covariance)) + 0.005).all()
    assert any("every direction" in result.failure for result in results)


def test_a_slide_that_nothing_shows_any_more_comes_to_rest():
    shots = wall(lambda t: body_pose(y=0.3 * min(t, 0.5)), 100)
    results = run(shots, hazards.during(range(14, 100), hazards.darkness()))
    steps_m = [rigid.distance_m(result.motion) for result in results]
    assert np.mean(steps_m[-10:]) < 0.25 * steps_m[10]


def test_a_still_camera_on_a_depth_that_heaves_draws_a_short_path():
    def heaving(index, frame):
        swell = np.random.default_rng(index).normal(1, 0.01, (3, 4)).astype(np.float32)
        return replace(frame, depth_m=frame.depth_m * cv2.resize(swell, SMALL))

    results = run(shoot(lambda _: LOOKING_AHEAD, 70), hazards.darkness(), heaving)
    assert np.mean([rigid.distance_m(result.motion) for result in results[40:]]) < 0.008


def test_a_guess_carries_the_pose_along_a_dark_wall():
    shots = wall(lambda t: body_pose(y=0.3 * t), 25)
    results = run(shots, hazards.darkness(), guesses=steps(shots))
    assert_close(results[-1].world_from_camera, truth(shots)[-1], 0.01, 0.5)
    assert not any(result.lost for result in results)


def two_halves(count):
    """Two like walls side by side, of which the right one slides up."""
    still = wall(lambda t: body_pose(), count)
    sliding = wall(lambda t: body_pose(z=-0.3 * t), count)
    return [
        (replace(left, colour=np.hstack([left.colour[:, :160], right.colour[:, 160:]])), pose)
        for (left, pose), (right, _) in zip(still, sliding, strict=True)
    ]


def test_two_equally_good_readings_are_covered_or_lost():
    results = run(two_halves(20))
    assert any("either could be the world" in result.failure for result in results)
    assert np.sqrt(results[-1].pose_covariance[1, 1]) > 0.19 / 3


@pytest.mark.parametrize("speed_m_per_s", [0, 0.3])
def test_wheels_settle_which_half_is_the_world(speed_m_per_s):
    guesses = [rigid.identity()] + [body_pose(y=speed_m_per_s / 30)] * 19
    last = run(two_halves(20), guesses=guesses)[-1]
    assert last.world_from_camera[1, 3] == pytest.approx(speed_m_per_s * 19 / 30, abs=0.02)


def test_without_any_depth_the_turn_is_followed_and_the_distance_is_in_doubt():
    shots = walk()[:25]
    results = run(shots, hazards.depth_up_to(0))
    assert gap(results[-1].world_from_camera, truth(shots)[-1])[1] < 2
    assert any("no depth" in result.failure for result in results)


def test_a_repeated_colour_image_is_not_taken_for_standing_still():
    shots = list(walk()[:30])
    for index in range(7, 30, 2):
        shots[index] = (
            replace(shots[index][0], colour=shots[index - 1][0].colour),
            shots[index][1],
        )
    results = run(shots)
    assert ate_m(results, shots) < 0.004 and results[9].rests_on == ("prior",)


def test_a_frozen_colour_stream_is_named_and_left_out():
    shots = [
        (replace(c, colour=walk()[min(i, 5)][0].colour), p) for i, (c, p) in enumerate(walk()[:30])
    ]
    results = run(shots)
    assert [warning.kind for warning in results[-1].warnings] == ["frozen colour"]
    assert_close(results[-1].world_from_camera, truth(shots)[-1], 0.05, 1.5)


def test_pure_noise_is_lost():
    results = run(walk()[:25], hazards.during(range(5, 25), hazards.static()))
    assert [result.lost for result in results] == [index >= 5 for index in range(25)]


def test_a_search_that_cannot_succeed_is_spread_over_frames(monkeypatch):
    """Each frame shows another place, so that no match is ever found."""
    rng, detections, matchings = np.random.default_rng(0), [], []
    features, match = View.features, Locator._match

    def counted_features(view, kind):
        detections[-1] += not view.has_features(kind)
        return features(view, kind)

    def counted_match(*arguments):
        matchings[-1] += 1
        return match(*arguments)

    monkeypatch.setattr(View, "features", counted_features)
    monkeypatch.setattr(Locator, "_match", counted_match)
    odometry = Odometry()
    for index, (capture, _) in enumerate(walk()[:45]):
        frame = capture.frame
        if index >= 5:
            blots = np.kron(rng.integers(0, 255, (30, 40), np.uint8), np.ones((8, 8), np.uint8))
            frame = replace(
                frame,
                grey=blots,
                depth_m=np.roll(frame.depth_m, 97 * index, 1)[::-1] * rng.uniform(0.3, 2),
            )
        detections.append(0)
        matchings.append(0)
        assert odometry.track(frame).lost == (index >= 5)
    assert 0 < np.mean(detections) < 0.7 and max(detections) <= 3
    assert 0 < np.mean(matchings) < 0.7 and max(matchings) <= 4
