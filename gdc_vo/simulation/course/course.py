"""The course as a stream of plain readings, with the truth beside it."""

import heapq
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.options import Options, option
from gdc_vo.simulation.course.building import DARK_RADIUS_M, Light, build_panels
from gdc_vo.simulation.course.drive import STEP_S, drive_along
from gdc_vo.simulation.course.materials import paint_materials
from gdc_vo.simulation.course.motion_sensors import measure_imu, measure_wheels
from gdc_vo.simulation.course.people import gather_people
from gdc_vo.simulation.course.rendering import Renderer
from gdc_vo.simulation.course.route import plan_route
from gdc_vo.simulation.course.stereo_camera import StereoCamera

_FIELD_OF_VIEW_RAD = math.radians(80)
_CAMERA_HEIGHT_M, _CAMERA_REACH_M, _CAMERA_PITCH_RAD = 0.55, 0.2, math.radians(5)
_CAMERA_YAWS_DEG = {"front": 0, "rear": 180, "left": 90, "right": -90}
_STEPS_PER_WHEEL_POSE = 4
_PEOPLE_IN_SIGHT_M = 25


@dataclass(frozen=True)
class CourseSettings(Options):
    """Which course, and the robot's cameras."""

    seed: int = option(0, "Chooses the layout, textures, people and noise.", 0, 2**31 - 1)
    camera_count: int = option(1, "How many of the cameras front, rear, left and right.", 1, 4)
    width: int = option(424, "The images' width in pixels.", 64, 1920)
    height: int = option(240, "The images' height in pixels, at most their width.", 48, 1080)
    rate_hz: float = option(15.0, "Frames a second from each camera.", 1, 90)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.height > self.width:
            raise InputError(f"height is {self.height}; it must be at most the width, {self.width}")


class CameraFrame(NamedTuple):
    """A frame, and the name of the camera that took it."""

    stamp_s: float
    camera_name: str
    frame: Frame


class ImuSample(NamedTuple):
    """In the IMU's frame. At rest the acceleration points up, as in sensor_msgs/Imu."""

    stamp_s: float
    spin_rad_per_s: Array
    acceleration_m_per_s2: Array


class WheelPose(NamedTuple):
    """Where the wheels say the base is. Their frame starts out as the world's."""

    stamp_s: float
    wheels_from_base: Array


Reading = CameraFrame | ImuSample | WheelPose


class Stretch(NamedTuple):
    """A part of the course that is hard in some way."""

    kind: str
    start_s: float
    end_s: float


class Course:
    """One rendered drive. A reading is the same whichever stretch it is asked for in."""

    def __init__(self, settings: CourseSettings | None = None) -> None:
        self.settings = settings = settings or CourseSettings()
        self.label = f"rendered course, seed {settings.seed}"
        focal_px = settings.width / 2 / math.tan(_FIELD_OF_VIEW_RAD / 2)
        self.camera = Camera(
            focal_px, focal_px, (settings.width - 1) / 2, (settings.height - 1) / 2
        )
        names = list(_CAMERA_YAWS_DEG)[: settings.camera_count]
        self.base_from_cameras = {name: _mount(_CAMERA_YAWS_DEG[name]) for name in names}
        """Of each camera's optical frame."""
        self.base_from_imu = rigid.compose(np.eye(3), np.array([0.1, 0.05, 0.2]))

        self.route = plan_route(self._rng("route"))
        self.drive = drive_along(self.route.legs, self._rng("drive"))
        self.length_m = float(self.drive.distances_m[-1])
        self.people = gather_people(self.route.legs, self.drive, self._rng("people"))
        self.imu = measure_imu(self.drive, self.base_from_imu, self._rng("imu"))
        self.wheels = measure_wheels(self.drive, self._rng("wheels"))
        self.panels = np.array(build_panels(self.route, self._rng("building")))
        """The building, one `Panel` a row."""

    def readings(self, from_m: float = 0.0, to_m: float = math.inf) -> Iterator[Reading]:
        """All that the sensors report between two distances along the course, in time order."""
        stamps_s = self.drive.stamps_s
        steps = np.flatnonzero(self._within(stamps_s, from_m, to_m)).tolist()
        spins, accelerations, _ = self.imu
        return heapq.merge(
            (ImuSample(float(stamps_s[i]), spins[i], accelerations[i]) for i in steps),
            (
                WheelPose(float(stamps_s[i]), self.wheels.wheels_from_base[i])
                for i in steps
                if i % _STEPS_PER_WHEEL_POSE == 0
            ),
            *(self.frames(name, from_m, to_m) for name in self.base_from_cameras),
            key=lambda reading: reading.stamp_s,
        )

    def frames(
        self, name: str, from_m: float = 0.0, to_m: float = math.inf
    ) -> Iterator[CameraFrame]:
        stamps_s = self.frame_stamps_s(name, from_m, to_m).tolist()
        return (CameraFrame(stamp_s, name, self.frame(name, stamp_s)) for stamp_s in stamps_s)

    def frame_stamps_s(self, name: str, from_m: float = 0.0, to_m: float = math.inf) -> Array:
        """Each camera runs free, with a phase of its own and a rate that is slightly off."""
        rng = self._rng(f"clock {name}")
        period_s = rng.uniform(0.999, 1.001) / self.settings.rate_hz
        first_s, last_s = self.drive.stamps_s[[0, -1]]
        stamps_s = np.arange(first_s + rng.uniform(0.1, 1) * period_s, last_s, period_s).round(6)
        return np.asarray(stamps_s[self._within(stamps_s, from_m, to_m)])

    def frame(self, name: str, stamp_s: float) -> Frame:
        """The stamp is the middle of the exposure."""
        around_s = stamp_s + np.array([-0.5, 0.5]) * STEP_S
        before, after = self.true_trajectory(around_s, name).world_from_camera
        twist = rigid.to_vector(rigid.invert(before) @ after) / STEP_S
        brightness, inverse_depth = self.ideal_view(name, stamp_s)
        rng = self._rng(f"frame {name}", round(stamp_s * 1e6))
        grey = self._stereo_camera.image(brightness, inverse_depth, twist, rng)
        return Frame(grey, self._stereo_camera.depth_m(inverse_depth, rng), stamp_s, self.camera)

    def ideal_view(self, name: str, stamp_s: float) -> tuple[Array, Array]:
        """Brightness and 1 / depth, without the camera's faults."""
        world_from_camera = self.world_from_base(stamp_s) @ self.base_from_cameras[name]
        forward, place_m = world_from_camera[:2, 2:].T
        people = [
            panel
            for person in self.people
            if -1 < (person.place_m(stamp_s) - place_m) @ forward < _PEOPLE_IN_SIGHT_M
            for panel in person.panels(stamp_s)
        ]
        panels = np.vstack([self.panels, people]) if people else self.panels
        return self._renderer.render(panels, world_from_camera)

    def world_from_base(self, stamp_s: float) -> Array:
        """The truth."""
        return np.asarray(self.drive.world_from_base(np.array([stamp_s]))[0])

    def true_trajectory(self, stamps_s: Array, camera_name: str = "") -> Trajectory:
        """Of that camera's optical frame, or else of the base."""
        poses = self.drive.world_from_base(stamps_s)
        return Trajectory(
            stamps_s, poses @ self.base_from_cameras[camera_name] if camera_name else poses
        )

    def stretches(self) -> list[Stretch]:
        """In time order. They may overlap, and the rest is lit corridor."""
        drive, hall = self.drive, next(leg for leg in self.route.legs if leg.is_hall)
        dark = np.hypot(*(drive.positions_m - self.route.dark_leg.end_m).T) < DARK_RADIUS_M
        stretches = [
            Stretch("hall", drive.stamp_nearest(hall.start_m), drive.stamp_nearest(hall.end_m)),
            Stretch("dark", *drive.stamps_s[dark][[0, -1]].tolist()),
            *(Stretch("turn before a bare wall", *span_s) for span_s in drive.spot_turns_s),
            *(Stretch("wheel slip", *span_s) for span_s in self.wheels.slips_s),
            *(Stretch("person", p.midway_stamp_s - 2, p.midway_stamp_s + 2) for p in self.people),
        ]
        return sorted(stretches, key=lambda stretch: stretch.start_s)

    def _within(self, stamps_s: Array, from_m: float, to_m: float) -> Array:
        if not 0 <= from_m < min(to_m, self.length_m) or math.isnan(to_m):
            raise InputError(
                f"there is no stretch from {from_m:g} m to {to_m:g} m: "
                f"the course runs from 0 m to {self.length_m:.1f} m"
            )
        return (stamps_s >= self.drive.stamp_at(from_m)) & (stamps_s < self.drive.stamp_at(to_m))

    def _rng(self, part: str, *keys: int) -> np.random.Generator:
        """Each part has a stream of its own, so that none depends on which others are used."""
        return np.random.default_rng([self.settings.seed, zlib.crc32(part.encode()), *keys])

    @cached_property
    def _renderer(self) -> Renderer:
        textures, light = paint_materials(self._rng("paint")), Light(self.route, self._rng("light"))
        return Renderer(textures, light, self.camera, (self.settings.width, self.settings.height))

    @cached_property
    def _stereo_camera(self) -> StereoCamera:
        size = self.settings.width, self.settings.height
        return StereoCamera(self.camera, size, self._rng("grain"))


def _mount(yaw_deg: float) -> Array:
    outward = rigid.compose(np.eye(3), np.array([_CAMERA_REACH_M, 0, _CAMERA_HEIGHT_M]))
    turn, tilt = (
        rigid.from_euler(0, 0, math.radians(yaw_deg)),
        rigid.from_euler(0, _CAMERA_PITCH_RAD, 0),
    )
    return np.asarray(turn @ outward @ tilt @ rigid.BODY_FROM_OPTICAL)
