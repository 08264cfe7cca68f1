"""Several cameras in one estimate."""

import numpy as np
import pytest

from gdc_vo import Settings
from gdc_vo.geometry import rigid
from support.scenes import assert_close, body_pose, largest_step_m
from support.sensors import FRONT, LEFT, REAR, Drive, View, scripted_frame, slalom, waved

pytestmark = pytest.mark.usefixtures("scripted")
TWO = {"front": FRONT, "rear": REAR}


def states(drive):
    return {name: state.state for name, state in drive.pipeline.camera_states().items()}


def assert_undisturbed(drive, metres=0.015, degrees=0.4):
    assert (np.diff(drive.stamps_s) > 0).all()
    largest = drive.errors()[8:].max(axis=0)  # At first, the speed is not known.
    assert (largest < [metres, degrees]).all(), largest


def test_one_camera_alone_is_followed_exactly():
    for estimate in Drive(waved, {"": FRONT}).run(3).estimates:
        pose = estimate.result.world_from_camera
        assert estimate.base.odom_from_base == pytest.approx(FRONT @ pose @ rigid.invert(FRONT))
        assert (estimate.world_from_camera == pose).all() and estimate.rests_on == ("camera",)


def test_the_jitter_of_single_frames_does_not_add_up():
    drive = Drive(lambda _: np.eye(4), TWO).run(30)
    # Adding these 900 steps up as if they were independent would give 25 mm and 1.5 degrees.
    assert_undisturbed(drive, 0.005, 0.3)
    assert not drive.notices


def test_the_lever_arm_enters_the_covariance():
    drive = Drive(lambda _: np.eye(4), {"": body_pose(x=2) @ rigid.BODY_FROM_OPTICAL}).run(0.3)
    along, across, *_, yaw = drive.estimates[-1].base.twist_covariance.diagonal()
    assert across == pytest.approx(along + 2**2 * yaw, rel=1e-3)


@pytest.mark.parametrize("delay_s", [0, 0.1, 0.4])
@pytest.mark.parametrize("blind", [View(None), None], ids=["blind", "unplugged"])
def test_cameras_take_turns_in_any_order_of_arrival(blind, delay_s):
    def change(name, at, view):
        return blind if (2 < at < 4.5 if name == "rear" else 5.5 < at < 8) else view

    drive = Drive(slalom, TWO).run(8, change, {"rear": delay_s})
    # Until a late camera's frames have come, the other's blind ones are only predictions.
    assert_undisturbed(drive, 0.02 + 0.05 * delay_s, 0.6 + 3 * delay_s)
    assert not any(estimate.lost for estimate in drive.estimates)
    assert states(drive) == {"front": "tracking", "rear": "tracking"}
    assert drive.kinds == {f"{'lost' if blind else 'gap'}: {name}" for name in TWO}


def test_each_cameras_state_is_named():
    drive = Drive(slalom, {**TWO, "left": LEFT})
    assert set(states(drive).values()) == {"waiting"}
    faults = {"rear": View(None), "left": None}
    drive.run(3, lambda name, at, view: faults.get(name, view) if at > 2 else view)
    assert states(drive) == {"front": "tracking", "rear": "lost", "left": "silent"}
    assert drive.estimates[-1].rests_on == ("front",)


def test_cameras_in_step_give_one_pose_for_each_stamp():
    drive = Drive(slalom, TWO)
    for at in np.arange(1, 3, 1 / 15):
        first, second = (
            drive.show(name, scripted_frame(at, View(slalom(at) @ TWO[name]))) for name in TWO
        )
        assert first.in_order and not second.in_order
    assert_undisturbed(drive)


def test_each_camera_counts_by_its_information():
    mounts = {"front": rigid.BODY_FROM_OPTICAL, "left": LEFT}
    open_axes = {"front": 2, "left": 1}  # Forward, and up.
    drive = Drive(waved, mounts).run(4, lambda name, _, view: View(view[0], open_axes[name]))
    assert_undisturbed(drive, 0.03)


@pytest.mark.parametrize("culprit", TWO)
@pytest.mark.parametrize("speed_m_per_s", [0.3, 1.2])
def test_a_camera_that_follows_a_passer_by_is_outvoted(culprit, speed_m_per_s):
    def change(name, at, view):
        carried_m = speed_m_per_s * np.clip(at - 3, 0, 1) * (name == culprit)
        return View(body_pose(y=carried_m) @ view.world_from_camera, distance_m=1)

    drive = Drive(slalom, TWO).run(2.8, change)
    assert states(drive)[culprit] == "outvoted"
    drive.run(2, change, start_s=3.8)
    assert_undisturbed(drive, 0.08, 1)
    assert drive.errors()[-1, 0] < 0.015 and set(states(drive).values()) == {"tracking"}


@pytest.mark.parametrize("yaw_deg", [12, 90, 180])
@pytest.mark.parametrize(("mounts", "wrong"), [(TWO, "rear"), ({"left": LEFT, **TWO}, "left")])
def test_a_mount_that_disagrees_is_named_and_left_out(mounts, wrong, yaw_deg):
    drive = Drive(slalom, mounts)
    drive.link("base_link", f"{wrong}_eye", body_pose(yaw=np.radians(yaw_deg)) @ mounts[wrong])
    drive.run(6)
    assert drive.kinds - {f"outvoted: {wrong}"} == {f"wrong mount: {wrong}"}
    assert states(drive)[wrong] == "wrong mount"
    assert drive.errors()[-1, 0] < 0.08


def test_a_camera_without_a_mount_is_not_taken_to_look_forward():
    drive = Drive(slalom, TWO)
    for at in np.arange(1, 3, 1 / 15):
        drive.pipeline.track(scripted_frame(at - 0.02, View(slalom(at) @ REAR)), "unlinked", "rear")
        drive.show("front", scripted_frame(at, View(slalom(at) @ FRONT)))
    assert_undisturbed(drive)
    assert states(drive) == {"front": "tracking", "rear": "wrong mount"}


def test_a_camera_on_another_clock_is_named_and_left_out():
    drive = Drive(slalom, TWO)
    for at in np.arange(1, 3, 1 / 15):
        drive.show("front", scripted_frame(at, View(slalom(at) @ FRONT)))
        assert drive.show("rear", scripted_frame(at - 100, View(slalom(at) @ REAR))) is None
    assert_undisturbed(drive)
    assert drive.kinds == {"late: rear"}


def test_a_clock_that_steps_back_for_all_goes_on_from_the_held_pose():
    drive = Drive(slalom, TWO).run(2, start_s=11).run(2)
    assert drive.times_said("stepped back") == 1 and drive.stamps_s[-1] < 3
    assert largest_step_m(drive.poses) < 0.08


def test_each_camera_has_its_mask():
    drive = Drive(slalom, TWO, tracker=Settings(mask="all.png"), masks=["a.png", "none"])
    masks = [camera.odometry.settings.mask for camera in drive.pipeline._cameras.values()]
    assert masks == ["a.png", ""]


def test_the_rate_limit_holds_for_each_camera():
    assert len(Drive(slalom, TWO, max_update_rate=5).run(2).estimates) == pytest.approx(20, abs=2)


@pytest.mark.parametrize("mounts", [{"": FRONT}, TWO])
def test_a_pose_that_is_set_is_gone_on_from_and_is_no_motion(mounts):
    drive, place = Drive(slalom, mounts).run(1), body_pose(5, -3, yaw=2)
    count, set_s = len(drive.estimates), drive.stamps_s[-1]
    drive.pipeline.set_pose(place)
    drive.run(1, start_s=2.01)
    moved = rigid.invert(slalom(set_s)) @ slalom(drive.stamps_s[-1])
    assert_close(drive.poses[-1], place @ moved, 0.005, 0.3)
    variances = [estimate.base.pose_covariance[0, 0] for estimate in drive.estimates[count:]]
    assert variances[0] > 10 and max(variances[1:]) < 1e-3
