"""Adjusts the last few poses together with their landmarks, for scenes with little depth.

Each landmark alone can learn its depth only from poses that are right. Where few have a measured
depth, the poses in turn rest on the learnt ones, and their errors feed each other. Solving for
both at once is what breaks that circle.
"""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, inverses, row_cross, unthreaded_product
from gdc_vo.pose.refinement import robust_weights

FRAMES = 12
# In standard deviations, one for each round.
_KERNEL_WIDTHS = (8.0, 4.0)
# In m and rad. The oldest poses of a full window hold its place and its scale.
_HELD_SIGMAS, _FREE_SIGMA = (1e-5, 2e-3, 4e-3), 0.1
# How well a first ray is known: by a frame that has left the window, and otherwise.
_OLD_RAY_SIGMA_RAD, _NEW_RAY_SIGMA_RAD = 0.002, 0.1


class Observations(NamedTuple):
    """What one frame saw of some landmarks, as at its stamp."""

    world_from_camera: Array
    serials: Array
    """The landmarks' numbers, which unlike their slots are never used twice."""
    slots: Array
    values: Array
    """(N, 3): x / z, y / z and 1 / z."""
    weights: Array
    """(N, 3, 3): takes errors in the values to independent ones of unit noise."""


class Rays(NamedTuple):
    """Landmarks, each at `origins_m + directions / inverse_depths_per_m`."""

    origins_m: Array
    directions: Array
    inverse_depths_per_m: Array
    variances_per_m2: Array


def adjust_window(
    frames: list[Observations], indices: list[Array], rays: Rays, born_inside: Array
) -> tuple[list[Array], Rays]:
    """The frames' new poses, and the new rays with the variances that the window gives them.

    `indices` says which ray each observation is of. The rays' variances serve as priors.
    """
    frame_of = np.repeat(np.arange(len(frames)), [len(each) for each in indices])
    ray_of = np.concatenate(indices)
    values = np.concatenate([frame.values for frame in frames])
    weights = np.concatenate([frame.weights for frame in frames])
    first = row_cross(
        rays.directions, np.tile(frames[-1].world_from_camera[:3, 1], (len(born_inside), 1))
    )
    sideways = np.stack([first, row_cross(rays.directions, first)], axis=2)

    ray_sigmas = np.where(born_inside, _NEW_RAY_SIGMA_RAD, _OLD_RAY_SIGMA_RAD)
    ray_prior = np.column_stack([ray_sigmas**-2, ray_sigmas**-2, 1 / rays.variances_per_m2])
    pose_sigmas = np.full(len(frames), _FREE_SIGMA)
    held = _HELD_SIGMAS if len(frames) == FRAMES else _HELD_SIGMAS[:1]
    pose_sigmas[: len(held)] = held
    pose_prior = np.repeat(pose_sigmas**-2, 6)

    poses = np.array([rigid.invert(frame.world_from_camera) for frame in frames])
    ray_steps, pose_steps = np.zeros(ray_prior.shape), np.zeros(len(pose_prior))
    for width in _KERNEL_WIDTHS:
        moved = _moved(rays, sideways, ray_steps)
        rows = weights @ _linearised(poses[frame_of], moved, sideways, ray_of, values)
        rows[:, :2] *= np.sqrt(robust_weights(np.hypot(*rows[:, :2, 9].T), width))[:, None, None]
        rows[:, 2] *= np.sqrt(robust_weights(rows[:, 2, 9], width))[:, None]
        blocks = np.zeros((len(frames), len(ray_prior), 9, 10))
        blocks[frame_of, ray_of] = rows[:, :, :9].swapaxes(1, 2) @ rows
        pose_step, ray_step, variances = _solve(
            blocks, pose_prior, pose_steps, ray_prior, ray_steps
        )
        pose_steps, ray_steps = pose_steps + pose_step, ray_steps + ray_step
        poses = np.array([rigid.from_vector(step) for step in pose_step.reshape(-1, 6)]) @ poses
    moved = _moved(rays, sideways, ray_steps)._replace(variances_per_m2=variances)
    return [rigid.invert(pose) for pose in poses], moved


def _moved(rays: Rays, sideways: Array, steps: Array) -> Rays:
    return rays._replace(
        directions=rays.directions + np.einsum("nij,nj->ni", sideways, steps[:, :2]),
        inverse_depths_per_m=rays.inverse_depths_per_m + steps[:, 2],
    )


def _linearised(poses: Array, rays: Rays, sideways: Array, ray_of: Array, values: Array) -> Array:
    """(M, 3, 10): each value's derivatives by the pose and by the ray, then its residual."""
    rotations, inverse_depths = poses[:, :3, :3], rays.inverse_depths_per_m[ray_of]
    origins_m = np.einsum("mij,mj->mi", rotations, rays.origins_m[ray_of]) + poses[:, :3, 3]
    scaled = np.einsum("mij,mj->mi", rotations, rays.directions[ray_of])
    scaled += origins_m * inverse_depths[:, None]
    x, y, z = scaled.T
    by_z = 1 / np.maximum(z, 0.05)
    predicted = np.column_stack([x, y, inverse_depths]) * by_z[:, None]

    moves = np.zeros((len(z), 3, 10))
    moves[:, 0, 0] = moves[:, 1, 1] = moves[:, 2, 2] = inverse_depths
    moves[:, 1, 3], moves[:, 2, 3], moves[:, 0, 4] = -z, y, z
    moves[:, 2, 4], moves[:, 0, 5], moves[:, 1, 5] = -x, -y, x
    moves[:, :, 6:8], moves[:, :, 8] = rotations @ sideways[ray_of], origins_m
    rows = -predicted[:, :, None] * moves[:, 2:]
    rows[:, :2] += moves[:, :2]
    rows[:, 2, 8] += 1
    rows *= by_z[:, None, None]
    rows[:, :, 9] = predicted - values
    return np.asarray(rows)


def _solve(
    blocks: Array, pose_prior: Array, pose_steps: Array, ray_prior: Array, ray_steps: Array
) -> tuple[Array, Array, Array]:
    """Eliminates the rays, solves for the poses, and goes back to the rays."""
    frame_count, ray_count = blocks.shape[:2]
    by_frame, by_ray = blocks[:, :, :6].sum(axis=1), blocks[:, :, 6:, 6:].sum(axis=0)
    covariances = inverses(by_ray[:, :, :3] + ray_prior[:, :, None] * np.eye(3))
    ray_gradient = by_ray[:, :, 3] + ray_prior * ray_steps
    cross: Array = blocks[:, :, :6, 6:9].transpose(1, 0, 2, 3).reshape(ray_count, -1, 3)
    gains = (cross @ covariances).transpose(1, 0, 2).reshape(6 * frame_count, -1)
    cross = cross.transpose(0, 2, 1).reshape(-1, 6 * frame_count)

    normal = np.diag(pose_prior) - unthreaded_product(gains, cross)
    for index, block in enumerate(by_frame):
        normal[6 * index : 6 * index + 6, 6 * index : 6 * index + 6] += block[:, :6]
    gradient = by_frame[:, :, 9].ravel() + pose_prior * pose_steps
    gradient -= np.einsum("ij,j->i", gains, ray_gradient.ravel())
    pose_step = -cv2.solve(normal, gradient[:, None], flags=cv2.DECOMP_CHOLESKY)[1][:, 0]
    ray_gradient += np.einsum("ji,i->j", cross, pose_step).reshape(-1, 3)
    return pose_step, -np.einsum("nij,nj->ni", covariances, ray_gradient), covariances[:, 2, 2]
