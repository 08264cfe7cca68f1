"""The robot's true motion: a differential drive that steers along the route."""

import math
from dataclasses import dataclass

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.simulation.course.route import Leg

STEP_S = 0.005
_FIRST_STAMP_S = 1.0  # TF takes 0 for "latest".
_CRUISE_M_PER_S = 0.8
_SPIN_RAD_PER_S = 0.9
_LOOK_AHEAD_M = 1.0
_MOTOR_LAG_S = 0.12
_MAX_ACCELERATION_M_PER_S2 = 0.6
_MAX_ACCELERATION_RAD_PER_S2 = 1.8
_NOD_RAD_PER_M_PER_S2 = 0.008


@dataclass(frozen=True, eq=False)
class Drive:
    """The base every `STEP_S`. The world's z is up, and its floor at z = 0."""

    stamps_s: Array
    distances_m: Array
    positions_m: Array
    """(N, 2)."""
    angles_rad: Array
    """(N, 3): roll, pitch, and yaw without wrapping."""
    spot_turns_s: list[tuple[float, float]]

    def world_from_base(self, stamps_s: Array) -> Array:
        """(N, 4, 4)."""
        x, y, roll, pitch, yaw = (
            np.interp(stamps_s, self.stamps_s, values)
            for values in (*self.positions_m.T, *self.angles_rad.T)
        )
        poses = rotations_about(2, yaw) @ rotations_about(1, pitch) @ rotations_about(0, roll)
        poses[:, 0, 3], poses[:, 1, 3] = x, y
        return np.asarray(poses)

    def distance_at(self, stamp_s: float) -> float:
        return float(np.interp(stamp_s, self.stamps_s, self.distances_m))

    def stamp_at(self, distance_m: float) -> float:
        """When the robot first gets that far; the last stamp if it never does."""
        index = np.searchsorted(self.distances_m, distance_m)
        return float(self.stamps_s[min(int(index), len(self.stamps_s) - 1)])

    def stamp_nearest(self, place_m: Array) -> float:
        return float(self.stamps_s[np.square(self.positions_m - place_m).sum(axis=1).argmin()])


def rotations_about(axis: int, angles_rad: Array) -> Array:
    """(N, 4, 4)."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    poses = np.tile(np.eye(4), (len(angles_rad), 1, 1))
    poses[:, first, first] = poses[:, second, second] = np.cos(angles_rad)
    poses[:, second, first], poses[:, first, second] = np.sin(angles_rad), -np.sin(angles_rad)
    return poses


def drive_along(legs: list[Leg], rng: np.random.Generator) -> Drive:
    robot, spot_turns_s = _Robot(), []
    robot.rest(1.0)
    for leg in legs:
        robot.follow(leg, bool(leg.spot_turn_rad) or leg is legs[-1], rng.uniform(0, math.tau))
        if leg.spot_turn_rad:
            start_s = robot.stamp_s
            robot.rest(0.5)
            robot.spin(leg.heading_rad + leg.spot_turn_rad)
            spot_turns_s.append((start_s, robot.stamp_s))
    robot.rest(1.0)

    x, y, yaw, distances_m, accelerations = np.array(robot.history).T
    # The body sways on an uneven floor, and nods when it brakes.
    roll, pitch = (_sway_rad(distances_m, rng) for _ in range(2))
    window = np.hanning(round(0.5 / STEP_S))
    pitch -= _NOD_RAD_PER_M_PER_S2 * np.convolve(accelerations, window / window.sum(), "same")
    stamps_s = _FIRST_STAMP_S + STEP_S * np.arange(len(x))
    # Stored column by column, or np.interp would copy each at every call.
    positions_m, angles_rad = np.array([x, y]).T, np.array([roll, pitch, yaw]).T
    return Drive(stamps_s, distances_m.copy(), positions_m, angles_rad, spot_turns_s)


def _sway_rad(distances_m: Array, rng: np.random.Generator) -> Array:
    wavelengths_m = np.geomspace(0.2, 5, 8) * rng.uniform(0.8, 1.2, 8)
    waves = np.sin(math.tau * (distances_m[:, None] / wavelengths_m + rng.random(8)))
    return np.asarray((waves * 0.0015 * np.sqrt(wavelengths_m)).sum(axis=1))


class _Robot:
    """Motors with lag and limited acceleration, and the manoeuvres that they are asked for."""

    def __init__(self) -> None:
        self._x = self._y = self._yaw = self._distance_m = self._speed = self._spin = 0.0
        self.history: list[tuple[float, ...]] = []

    @property
    def stamp_s(self) -> float:
        return _FIRST_STAMP_S + STEP_S * len(self.history)

    def rest(self, duration_s: float) -> None:
        for _ in range(round(duration_s / STEP_S)):
            self._step(0, 0)

    def spin(self, yaw_rad: float) -> None:
        while abs(yaw_rad - self._yaw) > 0.02:
            self._step(0, _limited(2 * (yaw_rad - self._yaw), _SPIN_RAD_PER_S))

    def follow(self, leg: Leg, stop_at_end: bool, weave_phase_rad: float) -> None:
        """Steers for a point ahead, which weaves about the middle as a planner's path does."""
        (start_x, start_y), (cosine, sine) = leg.start_m.tolist(), leg.forward.tolist()
        weave_m = 0.8 if leg.is_hall else 0.1
        while True:
            x, y = self._x - start_x, self._y - start_y
            along_m, left_m = x * cosine + y * sine, y * cosine - x * sine
            remaining_m = leg.length_m - along_m
            if remaining_m < (0.05 if stop_at_end else _LOOK_AHEAD_M):
                return
            wave = math.sin(0.7 * along_m + weave_phase_rad)
            aim_m = weave_m * wave * math.sin(math.pi * along_m / leg.length_m) ** 2
            bearing_rad = leg.heading_rad + math.atan2(aim_m - left_m, _LOOK_AHEAD_M) - self._yaw
            bearing_rad = math.remainder(bearing_rad, math.tau)
            speed = _CRUISE_M_PER_S * (1 + 0.08 * wave) / (1 + bearing_rad**2)
            if stop_at_end:
                speed = min(speed, math.sqrt(0.5 * remaining_m))
            self._step(speed, 2 * self._speed * math.sin(bearing_rad) / _LOOK_AHEAD_M)

    def _step(self, speed: float, spin: float) -> None:
        acceleration = _limited((speed - self._speed) / _MOTOR_LAG_S, _MAX_ACCELERATION_M_PER_S2)
        self.history.append((self._x, self._y, self._yaw, self._distance_m, acceleration))
        self._speed += STEP_S * acceleration
        self._spin += STEP_S * _limited(
            (spin - self._spin) / _MOTOR_LAG_S, _MAX_ACCELERATION_RAD_PER_S2
        )
        step_m, turn_rad = STEP_S * self._speed, STEP_S * self._spin
        self._x += step_m * math.cos(self._yaw + turn_rad / 2)
        self._y += step_m * math.sin(self._yaw + turn_rad / 2)
        self._yaw += turn_rad
        self._distance_m += step_m


def _limited(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
