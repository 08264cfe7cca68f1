"""What the robot does, steered by its true pose. Each manoeuvre yields one command a tick."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gazebo import robot
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array

TICK_S = 0.02
GRAVITY_M_PER_S2 = 9.8
_LOOKAHEAD_M = 0.45
_MAX_SPIN_RAD_PER_S = 0.8
_HAND_RAD_PER_S = 10.0
"""The natural frequency of the critically damped spring that stands for a pair of hands."""


class Truth(NamedTuple):
    world_from_base: Array
    velocity_m_per_s: Array
    spin_rad_per_s: Array
    """Both are in the world's axes."""


class Command(NamedTuple):
    speed_m_per_s: float = 0.0
    spin_rad_per_s: float = 0.0
    wrench: "list[float] | None" = None
    """A force at the centre of mass and a torque, in the world's axes."""


Observe = Callable[[], Truth]


def _bearing_rad(truth: Truth, place_m: Array) -> float:
    x_m, y_m = (place_m - truth.world_from_base[:2, 3]) @ truth.world_from_base[:2, :2]
    return math.atan2(y_m, x_m)


def _limited(spin_rad_per_s: float) -> float:
    return max(-_MAX_SPIN_RAD_PER_S, min(spin_rad_per_s, _MAX_SPIN_RAD_PER_S))


@dataclass(frozen=True)
class Follow:
    """Pure pursuit, which turns on the spot where the path lies to the side."""

    corners_m: Array
    speed_m_per_s: float

    def path_m(self) -> Array:
        """(N, 2) places, about 2 cm apart."""
        legs_m = np.linalg.norm(np.diff(self.corners_m, axis=0), axis=1)
        along_m = np.r_[0, np.cumsum(legs_m)]
        samples_m = np.linspace(0, along_m[-1], round(along_m[-1] / 0.02))
        return np.column_stack([np.interp(samples_m, along_m, axis) for axis in self.corners_m.T])

    def commands(self, observe: Observe) -> Iterator[Command]:
        path_m = self.path_m()
        for index, target_m in enumerate(path_m):
            reach_m = _LOOKAHEAD_M if index < len(path_m) - 1 else 0.15
            while math.dist(observe().world_from_base[:2, 3], target_m) > reach_m:
                bearing_rad = _bearing_rad(observe(), target_m)
                speed_m_per_s = self.speed_m_per_s * max(0, 1 - bearing_rad**2)
                spin_rad_per_s = 2 * self.speed_m_per_s * bearing_rad / _LOOKAHEAD_M
                yield Command(speed_m_per_s, _limited(spin_rad_per_s))


@dataclass(frozen=True)
class Hold:
    """One command, whatever is in the way."""

    duration_s: float
    speed_m_per_s: float = 0.0
    spin_rad_per_s: float = 0.0

    def commands(self, observe: Observe) -> Iterator[Command]:
        for _ in range(round(self.duration_s / TICK_S)):
            yield Command(self.speed_m_per_s, self.spin_rad_per_s)


@dataclass(frozen=True)
class MoveByHand:
    """Drags the robot over the floor or, with a lift, carries it. Its wheels stand still."""

    to_m: Array
    turn_rad: float
    lift_m: float
    duration_s: float

    def commands(self, observe: Observe) -> Iterator[Command]:
        start = observe().world_from_base
        mass_kg = robot.BODY_MASS_KG + 2 * robot.WHEEL_MASS_KG
        inertia = np.repeat([mass_kg, robot.BODY_INERTIA_KG_M2], 3)
        for phase in np.linspace(0, math.pi, round(self.duration_s / TICK_S)):
            done, raised = (1 - math.cos(phase)) / 2, math.sin(phase) ** 2
            place_m = start[:2, 3] + done * (self.to_m - start[:2, 3])
            sway_rad = 0.4 * self.lift_m * raised * math.sin(4 * phase)
            rotation = start @ rigid.from_euler(sway_rad, sway_rad / 2, done * self.turn_rad)
            truth = observe()
            error = rigid.to_vector(rotation @ rigid.invert(truth.world_from_base))
            error[:3] = np.r_[place_m, self.lift_m * raised] - truth.world_from_base[:3, 3]
            twist = np.r_[truth.velocity_m_per_s, truth.spin_rad_per_s]
            wrench = inertia * (_HAND_RAD_PER_S**2 * error - 2 * _HAND_RAD_PER_S * twist)
            wrench[2] += mass_kg * GRAVITY_M_PER_S2 * min(1, 100 * self.lift_m * raised)
            yield Command(wrench=wrench.tolist())


Manoeuvre = Follow | Hold | MoveByHand
