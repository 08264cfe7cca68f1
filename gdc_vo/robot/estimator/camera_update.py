"""A camera's step moves its anchor, and the anchor measures the pose."""

import math

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.robot.estimator.state import GRAVITY, POSE, SPIN, TWIST, State
from gdc_vo.robot.increments import cross_matrix
from gdc_vo.robot.sensors.camera import CameraStep

_STAMP_JITTER_S = 0.001


def update(state: State, camera: int, step: CameraStep, gate: float = math.inf) -> None:
    part, base_from_world = state.anchor_parts[camera], rigid.invert(state.world_from_base)
    base_from_anchor = base_from_world.dot(state.anchors[camera]).dot(step.measured)
    offset = rigid.to_vector(rigid.from_vector(state.mean[part]).dot(base_from_anchor))
    state.mean[part] = offset
    state.covariance[part, part] += step.drift
    smear = state.twist * _STAMP_JITTER_S
    jacobian = state.identity[POSE] - state.identity[part]
    state.update(offset - state.mean[POSE], jacobian, step.jitter + smear[:, None] * smear, gate)
    state.anchors[camera] = state.world_from_base.dot(rigid.from_vector(state.mean[part]))
    state.mean[part] = 0


def update_alone(state: State, camera: int, step: CameraStep) -> None:
    """With no other sensor, the twist's smoothness must not bend the path: that adds up."""
    pose, error = state.world_from_base, rigid.from_vector(state.mean[state.anchor_parts[camera]])
    stepped = pose.dot(error).dot(rigid.invert(pose)).dot(state.anchors[camera]).dot(step.measured)
    update(state, camera, step)
    state.inject_pose_error()
    state.move_all(stepped.dot(rigid.invert(state.anchors[camera])))


def update_with_imu(state: State, camera: int, step: CameraStep) -> None:
    """The IMU puts the camera's turns right. Its path it would only bend, since the errors of the
    camera's steps cancel only if all count alike."""
    stepped_m = state.anchors[camera].dot(step.measured)[:3, 3]
    update(state, camera, step)
    state.inject_pose_error()
    state.move_all(rigid.compose(np.eye(3), stepped_m - state.anchors[camera][:3, 3]))


def anchor_here(state: State, camera: int) -> None:
    """For a frame with no measured step: the camera's next one starts from this pose."""
    state.inject_pose_error()
    part = state.anchor_parts[camera]
    state.anchors[camera], state.mean[part] = state.world_from_base, 0
    state.covariance[part] = state.covariance[POSE]
    state.covariance[:, part] = state.covariance[:, POSE]


def follow(state: State, step: CameraStep, interval_s: float) -> None:
    """Takes the step of the robot's only sensor exactly as it is."""
    state.world_from_base = state.world_from_base.dot(step.shown)
    if step.interval_s:
        vector, covariance = step.increment
        state.set_part(TWIST, vector / step.interval_s, covariance / step.interval_s**2)
    if state.knows_gravity:
        back, gravity = step.shown[:3, :3].T, state.mean[GRAVITY]
        of_turn = cross_matrix(gravity * interval_s)
        covariance = back.dot(state.covariance[GRAVITY, GRAVITY]).dot(back.T)
        covariance += of_turn.dot(state.covariance[SPIN, SPIN]).dot(of_turn.T)
        state.set_part(GRAVITY, back.dot(gravity), covariance)
    anchor_here(state, 0)
