"""The Kalman filter on the base. docs/fusion.md has its model."""

import copy
import math

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.robot.travel import Travel, from_travel

# The state. Poses are kept as matrices, and the state holds only their errors, about the base.
_POSE, _TWIST, _SPEED, _SPIN = slice(0, 6), slice(6, 12), slice(6, 9), slice(9, 12)
_GYRO_BIAS, _GYRO_SCALE = slice(12, 15), slice(15, 24)
_WHEEL_SIZE, _WHEEL_SPACING, _WHEEL_VEER = 24, 25, 26
_GRAVITY, _FORCE_BIAS = slice(27, 30), slice(30, 33)
_FIRST_ANCHOR = 33
_START_SIGMAS = np.repeat(
    [0.0, 1.0, 0.025, 0.01, 0.025, 0.005, 0.0, 0.08], [6, 6, 3, 9, 2, 1, 3, 3]
)
# How far each may wander in one second. The twist's is that of a brisk hand.
_WALK_SIGMAS = np.repeat([0.0, 0.7, 2.5, 5e-5, 1e-5, 1e-4, 0.0, 1e-3], [6, 3, 3, 3, 9, 3, 3, 3])
# It wanders by this many times its own recent changes too. A twist that is held too smooth lags,
# and the cameras' anchors take the blame.
_UNREST_GAIN, _UNREST_S = 3.0, 1.0
# Odometry does not revise its past, so a pose this old is taken as the frame to measure from.
_SETTLING_S = 2.0
# A tracker places each frame against its map, so most of a step's error is undone by the next
# step. That holds up to this size, in m or rad. A larger error lies along an unseen direction.
_JITTER_SHARE, _MAX_JITTER = 0.3, 0.003
_STAMP_JITTER_S = 0.001
# In squared standard deviations: six-axis noise goes past this once in 10,000 times.
SURPRISE = 28.0
_START_TILT_M_PER_S2, _GRAVITY_SIZE_SIGMA_M_PER_S2 = 3.0, 0.03
GRAVITY_M_PER_S2 = 9.81
_I3, _I6 = np.eye(3), np.eye(6)


class Filter:
    """The base's pose and twist, the sensors' biases, and an anchor for each camera.

    An anchor is where that camera's tracker puts the base. It drifts only as fast as the tracker's
    map does, so the jitter of single frames does not add up.
    """

    def __init__(self, camera_count: int) -> None:
        size = _FIRST_ANCHOR + 6 * camera_count
        self.world_from_base = rigid.identity()
        self._anchors = [self.world_from_base] * camera_count
        self._mean, self._covariance = np.zeros(size), np.zeros((size, size))
        self._covariance[:_FIRST_ANCHOR, :_FIRST_ANCHOR] = np.diag(_START_SIGMAS**2)
        self._walk = np.diag(np.pad(_WALK_SIGMAS**2, (0, 6 * camera_count)))
        self._identity = np.eye(size)
        self._knows_gravity = False
        self._last_twist, self._unrest = np.zeros(6), np.zeros(6)

    def copy(self) -> "Filter":
        twin = copy.copy(self)
        twin._anchors, twin._mean = self._anchors.copy(), self._mean.copy()
        twin._covariance = self._covariance.copy()
        return twin

    @property
    def pose_covariance(self) -> Array:
        return self._covariance[_POSE, _POSE]

    @property
    def twist(self) -> Array:
        """The mean over the last interval."""
        return self._mean[_TWIST]

    @property
    def twist_covariance(self) -> Array:
        return self._covariance[_TWIST, _TWIST]

    @property
    def gyro_bias_rad_per_s(self) -> Array:
        return self._mean[_GYRO_BIAS]

    @property
    def gyro_bias_covariance(self) -> Array:
        return self._covariance[_GYRO_BIAS, _GYRO_BIAS]

    @property
    def wheel_gains(self) -> Array:
        """What the wheels report for each unit of true travel."""
        size, spacing = 1 + self._mean[_WHEEL_SIZE], 1 + self._mean[_WHEEL_SPACING]
        return np.array([size, size, 1, 1, 1, spacing])

    def up_in_base(self, max_sigma_rad: float) -> "Array | None":
        variance = self._covariance[_GRAVITY, _GRAVITY].trace() / GRAVITY_M_PER_S2**2
        if not self._knows_gravity or variance > max_sigma_rad**2:
            return None
        up = self._mean[_GRAVITY].dot(self.world_from_base[:3, :3])
        return np.asarray(up / math.sqrt(up.dot(up)))

    def loosen(self, interval_s: float, has_wheels: bool) -> None:
        """Begins a new interval, in which the twist may differ from the last."""
        change, self._last_twist = self.twist - self._last_twist, self.twist.copy()
        fading = math.exp(-interval_s / _UNREST_S)
        self._unrest = fading * self._unrest + change**2 / _UNREST_S
        self._covariance += self._walk * interval_s
        if not has_wheels:  # Their slips would pass for unrest.
            self._covariance[_TWIST, _TWIST] += np.diag(_UNREST_GAIN * self._unrest * interval_s)

    def stop(self, turning_too: bool) -> None:
        """With nothing to measure a speed, the base is held where it is."""
        part = _TWIST if turning_too else _SPEED
        self._mean[part] = 0
        self._set_apart(part, _I6 if turning_too else _I3)

    def measure_gyro(self, turn: Travel, interval_s: float) -> None:
        spin, gains = self._mean[_SPIN], _I3 + self._mean[_GYRO_SCALE].reshape(3, 3)
        measured = turn.vector[3:] / interval_s
        unbiased = measured - self._mean[_GYRO_BIAS]
        rows = np.zeros((3, len(self._mean)))
        rows[:, _SPIN], rows[:, _GYRO_BIAS] = gains, _I3
        for axis in range(3):
            rows[axis, _GYRO_SCALE][3 * axis : 3 * axis + 3] = unbiased
        self._update(rows, unbiased - gains.dot(spin), turn.covariance[3:, 3:] / interval_s**2)

    def measure_wheels(self, travel: Travel, interval_s: float) -> None:
        measured, gains = travel.vector / interval_s, self.wheel_gains
        rows = np.zeros((6, len(self._mean)))
        rows[:, _TWIST] = _I6 * gains
        rows[:2, _WHEEL_SIZE], rows[5, _WHEEL_SPACING] = measured[:2], measured[5]
        rows[5, _WHEEL_VEER] = measured[0]
        residual = measured - gains * self.twist
        residual[5] -= self._mean[_WHEEL_VEER] * measured[0]
        self._update(rows, residual, travel.covariance / interval_s**2)

    def move(self, interval_s: float) -> None:
        """Moves the base by its twist, and takes every pose's error along into the new frame."""
        step = from_travel(self.twist * interval_s)
        into_new = rigid.adjoint(rigid.invert(step))
        settled = _I6 * (1 - math.exp(-interval_s / _SETTLING_S))
        if (up := self.up_in_base(math.inf)) is not None:
            settled[3:, 3:] = settled[3, 3] * up[:, None] * up  # Gravity holds roll and pitch.
        settled = into_new.dot(settled)
        transition = self._identity.copy()
        for part in (_POSE, *map(_anchor, range(len(self._anchors)))):
            transition[part, part] = into_new
            transition[part, _POSE] -= settled
            self._mean[part] = into_new.dot(self._mean[part])
        transition[_POSE, _TWIST] = (into_new + _I6) * (interval_s / 2)
        moved = transition.dot(self._covariance).dot(transition.T)
        self._covariance = (moved + moved.T) / 2
        self.world_from_base = self.world_from_base.dot(step)

    def measure_camera(self, camera: int, step: Array, covariance: Array, wary: bool) -> bool:
        """Says whether the step was a surprise. If `wary`, the base follows a surprise slowly."""
        part, base_from_world = _anchor(camera), rigid.invert(self.world_from_base)
        base_from_anchor = base_from_world.dot(self._anchors[camera]).dot(step)
        offset = rigid.to_vector(rigid.from_vector(self._mean[part]).dot(base_from_anchor))
        self._mean[part] = offset
        jitter = _JITTER_SHARE * solve(_I6 + covariance / _MAX_JITTER**2, covariance)
        self._covariance[part, part] += covariance - jitter - jitter.T
        smear = self.twist * _STAMP_JITTER_S
        rows = self._identity[_POSE] - self._identity[part]
        surprise = self._update(
            rows,
            offset - self._mean[_POSE],
            jitter + smear[:, None] * smear,
            SURPRISE if wary else math.inf,
        )
        self._anchors[camera] = self.world_from_base.dot(rigid.from_vector(self._mean[part]))
        self._mean[part] = 0
        self._settle_pose()
        return surprise > SURPRISE

    def measure_lone_camera(self, camera: int, step: Array, covariance: Array) -> bool:
        """With no other sensor, the twist's smoothness must not bend the path: that adds up."""
        pose, error = self.world_from_base, rigid.from_vector(self._mean[_anchor(camera)])
        stepped = pose.dot(error).dot(rigid.invert(pose)).dot(self._anchors[camera]).dot(step)
        surprised = self.measure_camera(camera, step, covariance, wary=False)
        self._move_all(stepped.dot(rigid.invert(self._anchors[camera])))
        return surprised

    def anchor_here(self, camera: int) -> None:
        """For a frame with no measured step: the camera's next one starts from this pose."""
        self._settle_pose()
        self._copy_pose_to(camera)

    def follow(self, step: Array, travel: Travel | None, interval_s: float) -> None:
        """Takes the step of a camera that is the only sensor, exactly as it is."""
        self.world_from_base = self.world_from_base.dot(step)
        if travel is None or not interval_s:
            self.stop(turning_too=True)
        else:
            self._mean[_TWIST] = travel.vector / interval_s
            self._set_apart(_TWIST, travel.covariance / interval_s**2)
        if self._knows_gravity:  # It will have to find how far the tilt has drifted meanwhile.
            self._covariance[3:6, 3:6] += self._covariance[_SPIN, _SPIN] * interval_s**2
        self._copy_pose_to(0)

    def measure_gravity(self, force_in_world: Array, world_from_base: Array, sigma: float) -> float:
        """The force and the 3 x 3 rotation are means over one time. Returns the surprise."""
        if not self._knows_gravity:
            up = force_in_world / np.linalg.norm(force_in_world)
            along = up[:, None] * up
            self._mean[_GRAVITY], self._knows_gravity = GRAVITY_M_PER_S2 * up, True
            self._set_apart(
                _GRAVITY,
                _START_TILT_M_PER_S2**2 * (_I3 - along) + _GRAVITY_SIZE_SIGMA_M_PER_S2**2 * along,
            )
        x, y, z = gravity = self._mean[_GRAVITY]
        rows = np.zeros((3, len(self._mean)))
        rows[:, 3:6] = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]).dot(world_from_base)
        rows[:, _GRAVITY], rows[:, _FORCE_BIAS] = _I3, world_from_base
        residual = force_in_world - gravity - world_from_base.dot(self._mean[_FORCE_BIAS])
        surprise = self._update(rows, residual, _I3 * sigma**2, SURPRISE / 2)
        self._settle_pose()
        return surprise

    def shift(self, correction: Array) -> None:
        """Moves the base by this step, with all the anchors, and leaves gravity where it is."""
        pose = self.world_from_base
        self._move_all(pose.dot(correction).dot(rigid.invert(pose)))

    def _move_all(self, in_world: Array) -> None:
        self.world_from_base = rigid.orthonormalised(in_world.dot(self.world_from_base))
        self._anchors = [in_world.dot(anchor) for anchor in self._anchors]

    def _update(self, rows: Array, residual: Array, noise: Array, limit: float = math.inf) -> float:
        """Returns the squared size of the residual. Past `limit` it counts for less and less."""
        across = rows.dot(self._covariance)
        spread = across.dot(rows.T) + noise
        inverse = solve(spread, self._identity[: len(rows), : len(rows)])
        surprise = float(residual.dot(inverse).dot(residual))
        gain = across.T.dot(inverse)
        if surprise > limit:
            gain *= limit / surprise
        self._mean += gain.dot(residual)
        self._covariance -= gain.dot(across)
        return surprise

    def _settle_pose(self) -> None:
        self.world_from_base = self.world_from_base.dot(rigid.from_vector(self._mean[_POSE]))
        self._mean[_POSE] = 0

    def _copy_pose_to(self, camera: int) -> None:
        part = _anchor(camera)
        self._anchors[camera], self._mean[part] = self.world_from_base, 0
        self._covariance[part] = self._covariance[_POSE]
        self._covariance[:, part] = self._covariance[:, _POSE]

    def _set_apart(self, part: slice, covariance: Array) -> None:
        self._covariance[part] = self._covariance[:, part] = 0
        self._covariance[part, part] = covariance


def _anchor(camera: int) -> slice:
    return slice(_FIRST_ANCHOR + 6 * camera, _FIRST_ANCHOR + 6 * camera + 6)


def solve(matrix: Array, right: Array) -> Array:
    """Zeros, if the matrix is singular. OpenCV is the faster at this size, and wakes no threads."""
    return np.asarray(cv2.solve(matrix, right, flags=cv2.DECOMP_LU)[1])
