"""What a live drive published, against the truth."""

import math
from typing import Any

import numpy as np

from gazebo.manoeuvres import Truth
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory


class Log:
    def __init__(self) -> None:
        self._truth: dict[float, Truth] = {}
        self._wheels: list[Any] = []
        self._odom: list[Any] = []
        self._tf_stamps_s: list[float] = []

    @property
    def newest_odom_s(self) -> float:
        return _stamp_s(self._odom[-1]) if self._odom else -math.inf

    def add_truth(self, stamp_s: float, truth: Truth) -> None:
        self._truth[stamp_s] = truth

    def add_wheels(self, odometry: Any) -> None:
        self._wheels.append(odometry)

    def add_odom(self, odometry: Any) -> None:
        self._odom.append(odometry)

    def add_tf(self, message: Any) -> None:
        ours = [link for link in message.transforms if link.header.frame_id == "odom"]
        self._tf_stamps_s += map(_stamp_s, ours)

    def newest_odom(self) -> Array:
        return _pose(self._odom[-1])

    def figures(self, window_s: tuple[float, float] = (0, math.inf)) -> dict[str, float]:
        """Positions are compared from the first pose. The speed's error is that in the window."""
        stamps_s = np.array(list(self._truth))
        poses = np.array([truth.world_from_base for truth in self._truth.values()])
        truth = Trajectory(stamps_s, poses)
        forward_m_per_s = [each[1] @ each[0][:3, 0] for each in self._truth.values()]
        odom_s = np.array(list(map(_stamp_s, self._odom)))
        speed_errors_m_per_s = np.abs(
            np.interp(odom_s, stamps_s, forward_m_per_s)
            - [message.twist.twist.linear.x for message in self._odom]
        )[(window_s[0] <= odom_s) & (odom_s < window_s[1])]
        errors_m = _position_errors_m(self._odom, truth)
        return {
            "driven_m": float(np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1).sum()),
            "worst_error_m": max(errors_m, default=math.nan),
            "last_error_m": errors_m[-1] if errors_m else math.nan,
            "wheels_worst_error_m": max(_position_errors_m(self._wheels, truth), default=math.nan),
            "longest_tf_gap_s": max(np.diff([*self._tf_stamps_s, stamps_s[-1]]), default=math.nan),
            "worst_speed_error_m_per_s": max(speed_errors_m_per_s, default=math.nan),
        }


def _stamp_s(message: Any) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)


def _pose(odometry: Any) -> Array:
    pose = rigid.from_fields(odometry.pose.pose.position, odometry.pose.pose.orientation)
    return np.full((4, 4), math.inf) if pose is None else pose


def _position_errors_m(messages: list[Any], truth: Trajectory) -> list[float]:
    pairs = [(_pose(each), truth.at(_stamp_s(each))) for each in messages]
    paths = np.array([pair for pair in pairs if pair[1] is not None])
    if not len(paths):
        return []
    places_m = (np.linalg.inv(paths[0]) @ paths)[..., :3, 3]
    return list(map(float, np.linalg.norm(places_m[:, 0] - places_m[:, 1], axis=1)))
