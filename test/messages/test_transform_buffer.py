import numpy as np
import pytest

from gdc_vo.messages.transforms import Link, TransformBuffer
from support.scenes import body_pose

TODAY_S = 1.7e9


@pytest.fixture
def buffer():
    buffer = TransformBuffer()
    buffer.add(Link("base", "eye", 0, body_pose(x=1)), static=True)
    for at in (1, 0):
        buffer.add(Link("wheels", "base", TODAY_S + at, body_pose(x=2 * at, yaw=at)))
    return buffer


def test_it_interpolates_along_a_chain_in_both_directions(buffer):
    halfway = body_pose(x=1, yaw=0.5) @ body_pose(x=1)
    assert buffer.look_up("wheels", "eye", TODAY_S + 0.5) == pytest.approx(halfway)
    assert buffer.look_up("eye", "wheels", TODAY_S + 0.5) == pytest.approx(np.linalg.inv(halfway))
    assert buffer.look_up("wheels", "base") == pytest.approx(body_pose(x=2, yaw=1))


def test_it_never_extrapolates_but_forgives_rounding(buffer):
    assert buffer.look_up("wheels", "base", TODAY_S + 1 + 3e-7) is not None
    for at in (-0.001, 1.001):
        assert buffer.look_up("wheels", "base", TODAY_S + at) is None
    assert buffer.look_up("wheels", "elsewhere") is None


def test_a_second_parent_or_a_loop_changes_nothing(buffer):
    buffer.add(Link("odom", "base", TODAY_S + 2, body_pose(y=9)))
    buffer.add(Link("eye", "odom", TODAY_S + 2, body_pose(y=9)))
    assert buffer.look_up("wheels", "base", TODAY_S + 1) == pytest.approx(body_pose(x=2, yaw=1))


def test_only_static_links_are_kept_for_long(buffer):
    buffer.add(Link("wheels", "base", TODAY_S + 20, np.eye(4)))
    assert buffer.look_up("wheels", "base", TODAY_S + 1) is None
    buffer.forget_history()
    assert buffer.frames() == {"base", "eye"}


def test_the_newest_stamp_is_that_of_the_slowest_moving_link(buffer):
    buffer.add(Link("odom", "wheels", TODAY_S + 0.5, np.eye(4)))
    assert buffer.newest_stamp_s("wheels", "eye") == TODAY_S + 1
    assert buffer.newest_stamp_s("eye", "odom") == TODAY_S + 0.5
    assert buffer.newest_stamp_s("base", "eye") is buffer.newest_stamp_s("base", "none") is None
