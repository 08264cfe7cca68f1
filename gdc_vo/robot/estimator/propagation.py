"""Takes the state through an interval."""

import math

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.robot.estimator.state import GRAVITY, POSE, SPIN, TWIST, VELOCITY, State
from gdc_vo.robot.increments import cross_matrix, from_increment

# Odometry does not revise its past, so errors are measured from the pose of about this long ago.
# A heading can be put right for longer, since that does not move the position.
_SETTLING_S, _HEADING_SETTLING_S = 2.0, 60.0
_I6 = np.eye(6)


def begin_interval(state: State, interval_s: float) -> None:
    """The twist and the sensors' errors may differ from those of the last interval."""
    state.covariance += state.walk_per_s * interval_s


def hold(state: State, turning_too: bool) -> None:
    """With nothing to measure a speed, the base stays where it is."""
    part, size = (TWIST, 6) if turning_too else (VELOCITY, 3)
    state.set_part(part, 0.0, _I6[:size, :size])


def move(state: State, interval_s: float) -> None:
    """Moves the base by its twist, and takes every pose's error along into the new frame."""
    before = state.mean[GRAVITY].copy()
    step = from_increment(state.twist * interval_s)
    into_new = rigid.adjoint(rigid.invert(step))
    settled = _I6 * (1 - math.exp(-interval_s / _SETTLING_S))
    settled[3:, 3:] = _I6[:3, :3] * (1 - math.exp(-interval_s / _HEADING_SETTLING_S))
    if state.knows_gravity:  # It holds roll and pitch for good.
        up = state.mean[GRAVITY]
        settled[3:, 3:] = settled[3, 3] / up.dot(up) * up[:, None] * up
    settled = into_new.dot(settled)
    transition = state.identity.copy()
    for part in (POSE, *state.anchor_parts):
        transition[part, part] = into_new
        transition[part, POSE] -= settled
        state.mean[part] = into_new.dot(state.mean[part])
    transition[POSE, TWIST] = (into_new + _I6) * (interval_s / 2)
    state.mean[GRAVITY] = gravity = into_new[:3, :3].dot(state.mean[GRAVITY])
    transition[GRAVITY, GRAVITY] = into_new[:3, :3]
    transition[GRAVITY, SPIN] = cross_matrix((gravity + before) * (interval_s / 2))
    moved = transition.dot(state.covariance).dot(transition.T)
    state.covariance = (moved + moved.T) / 2
    state.world_from_base = state.world_from_base.dot(step)
