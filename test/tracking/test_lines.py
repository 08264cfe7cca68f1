"""A point on a line fixes only the direction across it."""

from itertools import islice

import cv2
import numpy as np
import pytest

from gdc_vo import Camera, Frame, Odometry
from gdc_vo.geometry import rigid
from gdc_vo.recordings.opening import open_recording
from gdc_vo.tracking.images.lines import SCALE, is_line, line_normals, structure_tensors
from support.scenes import shared

CAMERA = Camera(260, 260, 159.5, 119.5)


def normal_at_the_centre(grey):
    quarter = cv2.resize(grey, None, fx=1 / SCALE, fy=1 / SCALE, interpolation=cv2.INTER_AREA)
    return line_normals(structure_tensors(quarter)[None, 20, 20])


@pytest.mark.parametrize("angle_rad", [0.07, 0.5, 1.4, 2.4])
@pytest.mark.parametrize("kind", ["jagged", "dashed", "noisy"])
def test_a_ragged_line_is_a_line(kind, angle_rad):
    y, x = np.indices((160, 160)) - 81.5
    normal = np.array([np.cos(angle_rad), np.sin(angle_rad)])
    across, along = x * normal[0] + y * normal[1], y * normal[0] - x * normal[1]
    grey = {
        "jagged": 60 + 120 * (across > 0),
        "dashed": 180 - 120 * ((np.abs(across) < 1) & (along % 6 < 3)),
        "noisy": 110 + 30 * (across > 0) + np.random.default_rng(0).normal(0, 5, x.shape),
    }[kind]
    assert abs(normal_at_the_centre(grey.astype(np.uint8))[0].dot(normal)) > 0.99


def test_a_corner_is_no_line():
    grey = np.full((160, 160), 60, np.uint8)
    grey[82:, 82:] = 180
    assert not is_line(normal_at_the_centre(grey))[0]


def corridor(ahead_m, stamp_s, door_frames_m=()):
    """Bare walls 0.8 m to either side and a floor, drawn with no smoothing and no end."""
    x, y, _ = CAMERA.image_rays(320, 240).T.reshape(3, 240, 320)
    walls_m, floor_m = 0.8 / np.abs(x), 0.5 / np.maximum(y, 1e-6)
    depth_m = np.minimum(walls_m, floor_m)
    grey = np.where(floor_m < walls_m, 190, 110)
    for place_m in door_frames_m:
        grey[(walls_m < floor_m) & (np.abs(ahead_m + depth_m - place_m) < 0.3)] = 70
    depth_m = (np.round(depth_m, 3) * (depth_m < 4)).astype(np.float32)
    grain = np.random.default_rng(round(stamp_s * 1e3)).normal(0, 1, grey.shape)
    return Frame((grey + grain).astype(np.uint8), depth_m, stamp_s, CAMERA)


def test_painted_door_frames_show_the_way_along_a_bare_corridor():
    odometry = Odometry()
    ways_m = np.cumsum(np.minimum(np.arange(45) * 0.002, 0.025))
    results = [odometry.track(corridor(way, i / 15, (2, 3.3))) for i, way in enumerate(ways_m)]
    assert results[-1].world_from_camera[2, 3] == pytest.approx(ways_m[-1], abs=0.03)
    assert not any(result.lost for result in results)


def test_the_jagged_lines_of_a_bare_corridor_claim_nothing_along_it():
    odometry = Odometry()
    results = [odometry.track(corridor(0.025 * i, i / 15)) for i in range(20)]
    assert np.median([result.motion_covariance[2, 2] for result in results[1:]]) > 0.025**2
    assert any("every direction" in result.failure for result in results)


@pytest.mark.slow
def test_gazebos_bare_room_with_stair_steps_on_every_edge():
    recording, odometry = open_recording(shared("gazebo/plain")), Odometry()
    results = [odometry.track(capture.frame) for capture in islice(recording.captures(), 650, 830)]
    first, last = (recording.ground_truth.at(results[index].stamp_s) for index in (0, -1))
    way_m = rigid.distance_m(rigid.invert(first) @ last)
    # The truth is the base's, which is not quite where the camera is. A slide would be metres.
    assert rigid.distance_m(results[-1].world_from_camera) == pytest.approx(way_m, abs=0.15)
