"""A robot's sensors with no ROS: fed straight to the pipeline, or written as a bag."""

from functools import cache

import numpy as np

from gdc_vo import Settings
from gdc_vo.geometry import rigid
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import Link, TransformBuffer
from gdc_vo.robot.pipeline import Pipeline
from gdc_vo.robot.settings import NodeSettings
from support.scenes import body_pose, covered, shoot

EYE = "eye"
AHEAD_AND_TILTED = body_pose(x=0.4, y=0.1, z=0.3, pitch=0.3) @ rigid.BODY_FROM_OPTICAL
BASE_FROM_IMU = body_pose(z=0.1, roll=1.0, yaw=2.0)
SLOPE = body_pose(roll=0.05, pitch=0.1)
_TURN_RAD_PER_S, _RADIUS_M = 0.4, 1.0


def base_motion(shots, mount=rigid.BODY_FROM_OPTICAL):
    return mount @ rigid.invert(shots[0][1]) @ shots[-1][1] @ rigid.invert(mount)


class Robot:
    """The pipeline with a TF buffer, keeping all that it has said."""

    def __init__(self, tracker=None, **parameters):
        self.transforms, self.notices = TransformBuffer(), []
        self.pipeline = Pipeline(NodeSettings(**parameters), tracker or Settings(), self.transforms)

    def link(self, parent, child, pose, stamp_s=None):
        """Static, if there is no stamp."""
        self.transforms.add(Link(parent, child, stamp_s or 0, pose), static=stamp_s is None)

    def step(self, capture):
        estimate, notices = self.pipeline.track(capture.frame, EYE)
        self.notices += notices
        return estimate

    def play(self, shots):
        return [self.step(capture) for capture, _ in shots]

    def times_said(self, phrase):
        return sum(phrase in notice.text for notice in self.notices)


def steady_imu(stamps_s, turn_rad_per_s, world_from_base):
    """Of a base that turns about its own z."""
    gyro = BASE_FROM_IMU[:3, :3].T @ [0, 0, turn_rad_per_s]
    force = (world_from_base @ BASE_FROM_IMU)[:3, :3].T @ [0, 0, 9.81]
    return ImuSamples("imu", stamps_s, *(np.tile(v, (len(stamps_s), 1)) for v in (gyro, force)))


def driven_pose(stamp_s):
    """world_from_base along an arc on a slope. The first frame is at 1 s."""
    angle = _TURN_RAD_PER_S * (stamp_s - 1)
    return SLOPE @ body_pose(_RADIUS_M * np.sin(angle), _RADIUS_M * (1 - np.cos(angle)), yaw=angle)


@cache
def drive():
    """Thirty shots along that arc, blind from the 12th to the 19th."""
    shots = shoot(lambda t: driven_pose(1 + t) @ AHEAD_AND_TILTED, 30)
    return [(covered(c) if 12 <= i < 20 else c, pose) for i, (c, pose) in enumerate(shots)]


def wheel_links():
    """(stamp, wheels_from_base) at 50 Hz, out of step with the camera, and 5 % too fast."""
    origin = body_pose(5, yaw=1) @ rigid.invert(SLOPE)
    return [(at, origin @ driven_pose(1 + 1.05 * (at - 1))) for at in np.arange(0.905, 2.1, 0.02)]


def imu_readings():
    """At 200 Hz. From the first frame on, the accelerometer also feels the curve."""
    inwards = BASE_FROM_IMU[:3, :3].T @ [0, _TURN_RAD_PER_S**2 * _RADIUS_M, 0]
    readings = []
    for at in np.arange(0.902, 2.1, 0.005):
        *others, force = steady_imu(np.array([at]), _TURN_RAD_PER_S, driven_pose(max(at, 1)))
        readings.append(ImuSamples(*others, force + inwards * (at > 1.03)))
    return readings


def unplugged_drive_entries(messages):
    """As a stock robot records it: wheels on /odom, an IMU in halves, and 0.5 s with no images."""
    entries = [
        (0.9, "/tf_static", messages.tf(0, "base_link", EYE, AHEAD_AND_TILTED)),
        (0.9, "/tf_static", messages.tf(0, "base_link", "imu", BASE_FROM_IMU)),
    ]
    for at, pose in wheel_links():
        entries.append((at, "/odom", messages.odometry(at, "odom", "base_link", pose)))
    for index, (frame_id, (at,), (gyro,), (force,)) in enumerate(imu_readings()):
        entries.append((at, "/cam/gyro/sample", messages.imu(at, frame_id, gyro, 0 * force)))
        if index % 3 == 0:
            entries.append((at, "/cam/accel/sample", messages.imu(at, frame_id, 0 * gyro, force)))
    shots = drive()[:10] + drive()[25:]
    entries += [(at + 0.03, *rest) for at, *rest in messages.camera(shots)]
    return sorted(entries, key=lambda entry: entry[0])


def drive_entries(messages, wheels="wheels", imu_topic="/imu"):
    """The drive for `messages.write`, with TF that a node must not be given beside the rest."""
    entries = [
        (0.9, "/tf_static", messages.tf(0, "base_link", "mast", body_pose(z=0.3))),
        (0.9, "/tf_static", messages.tf(0, "mast", EYE, body_pose(z=-0.3) @ AHEAD_AND_TILTED)),
        (0.9, "/tf_static", messages.tf(0, "base_link", "imu", BASE_FROM_IMU)),
    ]
    for at, pose in wheel_links():
        entries += [
            (at, "/tf", messages.tf(at, wheels, "base_link", pose)),
            (at, "/tf", messages.tf(at, "earlier_run", wheels, body_pose(x=at))),
            (at, "/tf", messages.tf(at, "mocap", "marker", driven_pose(at))),
        ]
    for frame_id, (at,), (gyro,), (force,) in imu_readings():
        entries.append((at, imu_topic, messages.imu(at, frame_id, gyro, force)))
    # Images reach the recorder some time after their stamps.
    entries += [(at + 0.03, *rest) for at, *rest in messages.camera(drive())]
    return sorted(entries, key=lambda entry: entry[0])
