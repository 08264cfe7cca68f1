"""The robot: a differential drive with a caster, whose sensors and mounts come from a seed."""

import math
from dataclasses import dataclass

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array

BASE_FRAME, WHEELS_FRAME, IMU_FRAME = "base_link", "wheels", "imu_link"
WHEEL_RADIUS_M, WHEEL_SEPARATION_M, WHEEL_MASS_KG = 0.08, 0.32, 0.2
BODY_SIZE_M, BODY_HEIGHT_M = (0.36, 0.26, 0.08), 0.11
BODY_MASS_KG, BODY_INERTIA_KG_M2 = 4.0, 0.05
CENTRE_OF_MASS_M = (-0.05, 0.0, 0.07)
RADIUS_M = 0.24
"""Of a circle round the whole robot."""
IMAGE_WIDTH, IMAGE_HEIGHT, FRAME_RATE_HZ = 320, 240, 15
IMU_RATE_HZ, WHEEL_RATE_HZ = 200, 50

Pose = tuple[float, float, float, float, float, float]
"""x, y and z in metres, then roll, pitch and yaw in radians, as SDF has it."""


def matrix_of(pose: Pose) -> Array:
    return rigid.compose(rigid.from_euler(*pose[3:])[:3, :3], np.array(pose[:3]))


@dataclass(frozen=True)
class MountedCamera:
    name: str
    """Its topics start with this."""
    frame_prefix: str
    mount: Pose
    field_of_view_rad: float
    near_m: float
    far_m: float

    @property
    def link_frame(self) -> str:
        return f"{self.frame_prefix}_link"

    @property
    def optical_frame(self) -> str:
        return f"{self.frame_prefix}_optical_frame"


@dataclass(frozen=True)
class Robot:
    cameras: tuple[MountedCamera, ...]
    imu_mount: Pose
    noisy: bool
    believed_wheel_radius_m: float
    believed_wheel_separation_m: float
    """The wheels' odometry works with these two, which a noisy robot has slightly wrong."""


def make_robot(rng: np.random.Generator, noisy: bool, rear_camera: bool) -> Robot:
    def camera(name: str, frame_prefix: str, facing: int) -> MountedCamera:
        x_m, y_m, z_m = rng.uniform((0.05, -0.05, 0.2), (0.15, 0.05, 0.55)).tolist()
        pitch_rad = float(rng.choice([0.0, rng.uniform(0.05, 0.3)]))
        mount = (facing * x_m, y_m, z_m, 0.0, pitch_rad, math.acos(facing))
        near_m, far_m = float(rng.choice([0.1, 0.3])), float(rng.choice([6.0, 10.0]))
        return MountedCamera(name, frame_prefix, mount, rng.uniform(1.05, 1.5), near_m, far_m)

    cameras = (camera("rgbd_camera", "camera", 1), camera("rear_camera", "rear_camera", -1))
    x_m, y_m = rng.uniform(-0.08, 0.08, 2).tolist()
    imu_mount = (x_m, y_m, 0.1, 0.0, 0.0, int(rng.integers(4)) * math.pi / 2)
    radius_error, separation_error = (noisy * rng.uniform(-0.01, 0.01, 2)).tolist()
    return Robot(
        cameras if rear_camera else cameras[:1],
        imu_mount,
        noisy,
        WHEEL_RADIUS_M * (1 + radius_error),
        WHEEL_SEPARATION_M * (1 + separation_error),
    )
