"""The fusion on fr1/desk's real frames. The other sensors are made from its motion capture."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from gdc_vo.geometry import rigid
from gdc_vo.recordings.opening import open_recording
from support.scenes import assert_close, body_pose, covered, gap
from support.sensors import FRONT, Drive, imu_along, on_time

pytestmark = pytest.mark.slow
SIDE_PX = 380


def base_path(desk, first):
    """From the base's pose at the first frame."""
    truth = desk.ground_truth
    start = FRONT @ rigid.invert(truth.at(first.stamp_s))
    return lambda at: start @ truth.at(at) @ rigid.invert(FRONT)


def side_of(capture, name):
    left_px = 0 if name == "left" else capture.depth_m.shape[1] - SIDE_PX
    columns = np.s_[:, left_px : left_px + SIDE_PX]
    return replace(
        capture,
        colour=capture.colour[columns],
        depth_m=capture.depth_m[columns],
        camera=replace(capture.camera, cx=capture.camera.cx - left_px),
    )


def drive_two_sides(desk, first=0):
    drive = None
    for index, capture in enumerate(islice(desk.captures(), first, first + 240)):
        drive = drive or Drive(base_path(desk, capture), {"left": FRONT, "right": FRONT})
        name = ("left", "right")[index % 2]
        is_blind = 50 <= index < 100 if name == "left" else 140 <= index < 190
        side = side_of(capture, name)
        drive.show(name, (covered(side) if is_blind else side).frame)
    return drive


def drive_through_blank_images(desk, first=0, blank_from=40, spoil=lambda imu: imu):
    """Returns the drive, and the largest error in degrees of its turn since the blank began."""
    drive, start, worst_deg = None, None, 0.0
    for index, capture in enumerate(islice(desk.captures(), first, first + blank_from + 85)):
        if drive is None:
            path, stamps_s = base_path(desk, capture), capture.stamp_s + np.arange(-0.3, 8, 0.005)
            imu = spoil(imu_along(path, stamps_s, force_step_s=0.05))
            drive = Drive(path, {"": FRONT}, imu and on_time(imu))
        blank = blank_from <= index < blank_from + 75
        estimate = drive.show("", (covered(capture) if blank else capture).frame)
        poses = estimate.base.odom_from_base, path(capture.stamp_s)
        if index < blank_from:
            start = [rigid.invert(pose) for pose in poses]
        else:
            worst_deg = max(worst_deg, gap(start[0] @ poses[0], start[1] @ poses[1])[1])
    return drive, worst_deg


@pytest.mark.parametrize("first", [0, 3, 7])
def test_two_cameras_that_go_blind_in_turn(desk_folder, first):
    drive = drive_two_sides(open_recording(desk_folder), first)
    assert len(drive.estimates) >= 185 and drive.kinds == {"lost: left", "lost: right"}
    errors = drive.errors()
    # A few frames in a row can be off by 5 degrees, and the next ones undo that.
    assert (errors.max(axis=0) < [0.1, 6.5]).all() and np.percentile(errors[:, 1], 90) < 4


def test_a_biased_gyro_carries_the_rotation_through_blank_images(desk_folder):
    drive, worst_deg = drive_through_blank_images(open_recording(desk_folder))
    assert worst_deg < 5 and drive.kinds == {"lost"}


def test_an_imu_whose_tf_is_wrong_by_a_right_angle_is_named_and_does_no_harm(desk_folder):
    def turned(imu):
        wrong = body_pose(yaw=np.pi / 2)[:3, :3]
        return imu._replace(gyro_rad_per_s=imu[2] @ wrong, force_m_per_s2=imu[3] @ wrong)

    drive, _ = drive_through_blank_images(open_recording(desk_folder), 0, 100, turned)
    assert drive.kinds == {"gyro axes", "lost"}
    assert (drive.errors()[99] < [0.03, 1.5]).all()
    assert_close(drive.poses[170], drive.poses[99], 1e-9, 1e-4)
