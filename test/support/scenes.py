"""Rendered and recorded frames, and ways to judge poses."""

import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from gdc_vo import Odometry
from gdc_vo.evaluation.metrics import compare
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.simulation import synthetic

ROOT = Path(__file__).resolve().parents[2]
SMALL = (320, 240)


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the real data is absent: {path}")
    return path


def shoot(pose_at, count, size=SMALL, camera=None):
    return list(synthetic.film(count, pose_at, size, camera))


@cache
def walk():
    """Ninety (capture, true pose) of a hand-held camera."""
    return shoot(synthetic.hand_held_pose, 90)


def body_pose(x=0.0, y=0.0, z=0.0, roll=0.0, pitch=0.0, yaw=0.0):
    return rigid.compose(rigid.from_euler(roll, pitch, yaw)[:3, :3], np.array([x, y, z]))


def covered(capture):
    return replace(capture, colour=capture.colour * 0, depth_m=capture.depth_m * 0)


def blank_wall(capture):
    return replace(capture, colour=capture.colour * 0 + 150, depth_m=capture.depth_m * 0 + 1)


def track(captures, settings=None):
    odometry = Odometry(settings)
    return [odometry.track(capture.frame) for capture in captures]


def score(results, truth):
    """`truth` is a Trajectory, or one pose for each result."""
    stamps_s = np.array([result.stamp_s for result in results])
    if not isinstance(truth, Trajectory):
        truth = Trajectory(stamps_s, np.array(truth))
    return compare(Trajectory(stamps_s, np.array([r.world_from_camera for r in results])), truth)


def gap(first, second):
    """In metres and degrees."""
    difference = rigid.invert(first) @ second
    return rigid.distance_m(difference), math.degrees(rigid.rotation_angle_rad(difference))


def assert_close(first, second, metres=0.005, degrees=0.2):
    gap_m, gap_deg = gap(first, second)
    assert gap_m < metres and gap_deg < degrees, f"{gap_m:.4f} m and {gap_deg:.3f} deg apart"


def largest_step_m(poses):
    return max(gap(a, b)[0] for a, b in zip(poses, poses[1:], strict=False))
