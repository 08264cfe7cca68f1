import numpy as np
import pytest

from gdc_vo.geometry import rigid
from support.scenes import body_pose, largest_step_m
from support.sensors import FRONT, REAR, Drive, View, imu_along, on_time, slalom

pytestmark = pytest.mark.usefixtures("scripted")
LEVEL = body_pose(x=0.3, z=0.5) @ rigid.BODY_FROM_OPTICAL


def straight(stamp_s):
    return body_pose(x=0.8 * (stamp_s - 1))


def slipping(stamp_s):
    """2 % too fast, and 50 % for one second."""
    return body_pose(x=0.8 * (1.02 * (stamp_s - 1) + 0.5 * np.clip(stamp_s - 3, 0, 1)))


def test_wheels_fill_the_direction_that_a_bare_corridor_leaves_open():
    def corridor(_, at, view):
        return View(view.world_from_camera, 2 if at > 3 else None)

    drive = Drive(straight, {"": LEVEL}, wheels=lambda at: straight(1.02 * at)).run(6, corridor)
    assert drive.errors()[-1, 0] < 0.03 and not drive.notices
    assert drive.estimates[-1].base.twist[0] == pytest.approx(0.8, abs=0.01)
    assert Drive(straight, {"": LEVEL}).run(6, corridor).errors()[-1, 0] > 3


@pytest.mark.parametrize("mounts", [{"": FRONT}, {"front": FRONT, "rear": REAR}])
def test_wheels_that_slip_are_overruled(mounts):
    drive = Drive(straight, mounts, wheels=slipping).run(5)
    assert drive.errors()[:, 0].max() < 0.02 and drive.errors()[-1, 0] < 0.01
    assert drive.kinds == {"slip"} and "wheels" in drive.estimates[-1].rests_on


def test_wheels_that_spin_against_an_obstacle_are_overruled():
    drive = Drive(lambda at: straight(min(at, 3)), {"": FRONT}, wheels=straight).run(3)
    assert drive.errors()[-1, 0] < 0.02 and drive.kinds == {"slip"}


def test_wheels_that_always_disagree_are_named():
    drive = Drive(straight, {"": FRONT}, wheels=lambda at: straight(-at)).run(3)
    assert drive.errors()[-1, 0] < 0.02 and "wheels disagree" in drive.kinds


def test_wheels_and_a_second_camera_outvote_the_first():
    def change(name, at, view):
        return View(body_pose(x=-0.5 * np.clip(at - 3, 0, 1) * (name == "front")) @ view[0])

    drive = Drive(slalom, {"front": FRONT, "rear": REAR}, wheels=slalom).run(5, change)
    assert drive.errors()[:, 0].max() < 0.08 and drive.errors()[-1, 0] < 0.015
    assert drive.kinds == {"outvoted: front"}


@pytest.mark.parametrize("stops", [False, True])
def test_the_accelerometer_tells_a_passer_by_from_an_obstacle(stops):
    """Either way the camera says that the robot has stopped, and the wheels that it goes on."""

    def stopping(at):
        braking_s = np.clip(at - 3, 0, 0.2)
        return straight(min(at, 3) + braking_s - braking_s**2 / 0.4 + max(at - 4, 0) * (not stops))

    path = stopping if stops else straight
    imu = on_time(imu_along(path, np.arange(0.9, 4.5, 0.005)))
    drive = Drive(path, {"": FRONT}, imu, straight)
    drive.run(2.9, lambda _, at, view: View(stopping(at) @ FRONT, distance_m=1))
    assert drive.errors()[-1, 0] < 0.03 and ("slip" in drive.kinds) == stops


@pytest.mark.parametrize("origin", [body_pose(-3, 1, yaw=1), body_pose(x=-0.3), body_pose(yaw=1)])
def test_a_jump_of_the_wheels_origin_is_left_out_and_reported(origin):
    def restarting(at):
        return slalom(at) if at < 3 else slalom(3) @ origin @ rigid.invert(slalom(3)) @ slalom(at)

    drive = Drive(slalom, {"": FRONT}, wheels=restarting)
    drive.run(4, lambda _, at, view: View(None) if 2 < at < 4 else view)
    assert largest_step_m(drive.poses) < 0.08 and drive.errors()[-1, 0] < 0.1
    assert drive.times_said("wheel odometry jumped") == 1
