"""A robot's sensors, made from a true path, and a tracker that needs no images."""

from typing import NamedTuple

import numpy as np

from gdc_vo import InputError
from gdc_vo.geometry import rigid
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.wheels import WheelSamples
from gdc_vo.tracking.result import Result
from support.robots import BASE_FROM_IMU, Robot
from support.scenes import body_pose, gap

FRONT = body_pose(x=0.3, z=0.5, pitch=0.1) @ rigid.BODY_FROM_OPTICAL
REAR = body_pose(x=-0.3, z=0.5, pitch=0.1, yaw=np.pi) @ rigid.BODY_FROM_OPTICAL
LEFT = body_pose(y=0.2, z=0.5, yaw=np.pi / 2) @ rigid.BODY_FROM_OPTICAL
GYRO_BIAS = np.array([0.02, -0.02, 0.02])
_GREY, _DEPTH = np.zeros((32, 32), np.uint8), np.ones((32, 32), np.float32)
# An image reaches the pipeline this long after its stamp.
_LATENCY_S = 0.02


def slalom(stamp_s):
    """world_from_base of a wheeled robot that speeds up and slows down. It starts at 1 s."""
    t = stamp_s - 1
    x = 0.7 * t - 0.25 * np.sin(1.2 * t)
    return body_pose(x, 0.3 * (1 - np.cos(1.5 * x)), yaw=np.arctan(0.45 * np.sin(1.5 * x)))


def waved(stamp_s):
    """A base that is carried by hand, and turns about every axis."""
    t = stamp_s - 1
    return body_pose(
        *np.sin(t * np.array([0.9, 1.3, 1.7, 2.9, 2.1, 1.6])) * [0.3, 0.3, 0.1, 0.2, 0.3, 0.6]
    )


def imu_along(path, stamps_s, force_step_s=0.005):
    """With noise and a bias. A longer `force_step_s` smooths a path that is noisy itself."""
    rng, gyro, forces = np.random.default_rng(0), [], []
    for at in stamps_s:
        before, now, after = (path(at + k * 0.0025) @ BASE_FROM_IMU for k in (-1, 0, 1))
        gyro.append(rigid.to_vector(rigid.invert(before) @ after)[3:] / 0.005)
        before, after = (path(at + k * force_step_s) @ BASE_FROM_IMU for k in (-1, 1))
        acceleration = (before + after - 2 * now)[:3, 3] / force_step_s**2
        forces.append((acceleration + [0, 0, 9.81]) @ now[:3, :3])
    return ImuSamples(
        "imu", stamps_s, rng.normal(gyro + GYRO_BIAS, 0.003), rng.normal(forces, 0.05)
    )


def imu_part(samples, which):
    return ImuSamples(samples.frame_id, *(column[which] for column in samples[1:]))


class View(NamedTuple):
    """What a scripted tracker is to make of a frame."""

    world_from_camera: "np.ndarray | None"
    """None if it is blind."""
    open_axis: "int | None" = None
    """A direction in which it sees no motion, and says so."""
    distance_m: float = 3.0
    """Of the one surface that fills it."""


class ScriptedTracker:
    """Its poses jitter about a map that does not drift, and it never finds an old place again."""

    SIGMA = 0.0005
    stage_seconds = {}

    def __init__(self, settings):
        self.settings, self.hints = settings, []
        self._rng, self._pose = np.random.default_rng(1), np.eye(4)
        self.restart()

    def restart(self):
        self._last, self._is_first = None, True

    def track(self, frame, guess=None, rotation_guess=None, *, spin_rad_per_s=None):
        self.hints.append((guess, rotation_guess, spin_rad_per_s))
        (seen, open_axis, _), last, is_first = frame.view, self._last, self._is_first
        if isinstance(seen, str):
            raise InputError(seen)
        self._is_first = False
        if seen is not None:
            seen = seen @ rigid.from_vector(self._rng.normal(0, self.SIGMA, 6))
        self._last = None if seen is None else (frame.stamp_s, seen)
        covariance = np.eye(6) * 2 * self.SIGMA**2
        if seen is None or last is None:
            self._pose = self._pose if guess is None else self._pose @ guess
            if is_first and seen is not None:
                return Result(frame.stamp_s, self._pose, "", covariance)
            return Result(frame.stamp_s, self._pose, "it is blind")
        motion, interval_s = rigid.invert(last[1]) @ seen, frame.stamp_s - last[0]
        if open_axis is not None:
            motion[open_axis, 3], covariance[open_axis, open_axis] = 0, interval_s**2
        self._pose = self._pose @ motion
        return Result(frame.stamp_s, self._pose, "", covariance, motion, interval_s, covariance)


def scripted_frame(stamp_s, view):
    frame = Frame(_GREY, _DEPTH * view.distance_m, stamp_s, Camera(30, 30, 16, 16))
    object.__setattr__(frame, "view", view)
    return frame


class Drive(Robot):
    """A robot on a path, whose readings reach the pipeline as they would live."""

    BASE_FROM_IMU = BASE_FROM_IMU

    def __init__(
        self, path, mounts, imu=None, wheels=None, tracker=None, wheel_offset_s=0, **parameters
    ):
        names = [name for name in mounts if name]
        guess_frame_id = "wheels" if wheels and "wheel_topic" not in parameters else ""
        super().__init__(tracker, cameras=names, guess_frame_id=guess_frame_id, **parameters)
        self.path, self.mounts, self._imu, self._wheels = path, mounts, imu, wheels
        self.stamps_s, self.estimates, self.ages_s, self.first_said_s = [], [], [], {}
        self.spoil_wheels, self.camera_offsets_s = lambda samples: samples, {}
        self._samples_sent, self._wheel_offset_s, self._now_s = 0, wheel_offset_s, None
        self.link("base_link", "imu", BASE_FROM_IMU)
        for name, mount in mounts.items():
            self.link("base_link", f"{name}_eye", mount)

    def show(self, name, frame, arrival_s=None):
        self._sense((frame.stamp_s if arrival_s is None else arrival_s) + _LATENCY_S)
        try:
            return self._keep(self.pipeline.track(frame, f"{name}_eye", name))
        except InputError:
            return None

    def run(self, seconds, change=None, delays_s=None, start_s=1.0):
        """For scripted trackers, at about 15 Hz. `change` gives another View, or None for none."""
        period_s = self.pipeline.settings.coast_period_s
        events = [(at, None, None) for at in np.arange(start_s, start_s + seconds, period_s)]
        for index, (name, mount) in enumerate(self.mounts.items()):
            for at in np.arange(start_s + 0.021 * index, start_s + seconds, 1 / (15 + index)):
                view = View(self.path(at) @ mount)
                if view := change(name, at, view) if change else view:
                    frame = scripted_frame(at + self.camera_offsets_s.get(name, 0), view)
                    events.append((at + (delays_s or {}).get(name, 0), name, frame))
        for at, name, frame in sorted(events, key=lambda event: event[0]):
            if frame:
                self.show(name, frame, at)
            elif self._imu or self._wheels:
                self._sense(at + _LATENCY_S)
                self._keep(self.pipeline.coast())
        return self

    def _sense(self, now_s):
        """The IMU's samples come in their order, and the wheels' poses at 50 Hz."""
        if self._imu is not None:
            arrivals_s, samples = self._imu
            count = max(self._samples_sent, np.searchsorted(arrivals_s, now_s))
            self.pipeline.add_imu(imu_part(samples, slice(self._samples_sent, count)))
            self._samples_sent = count
        since_s = now_s - 0.1 if self._now_s is None else self._now_s
        self._now_s = max(since_s, now_s)
        for index in range(int(since_s * 50) + 1, int(now_s * 50) + 1) if self._wheels else ():
            pose, stamp_s = self._wheels(index / 50), index / 50 + self._wheel_offset_s
            if self.pipeline.settings.wheel_topic:
                arrays = np.array([stamp_s]), pose[None, :3, 3], rigid.to_quaternion(pose)[None]
                self.pipeline.add_wheels(self.spoil_wheels(WheelSamples("odom", "", *arrays)))
            else:
                self.link("wheels", "base_link", pose, stamp_s)

    def _keep(self, step):
        estimate, notices = step
        self.notices += notices
        for notice in notices:
            self.first_said_s.setdefault(notice.kind, self._now_s)
        if estimate and estimate.in_order:
            self.stamps_s.append(estimate.stamp_s)
            self.estimates.append(estimate)
            self.ages_s.append(self._now_s - estimate.stamp_s)
        return estimate

    @property
    def poses(self):
        return [estimate.base.odom_from_base for estimate in self.estimates]

    @property
    def kinds(self):
        return {notice.kind for notice in self.notices}

    def errors(self):
        """(N, 2): metres and degrees from the path, which starts at the origin."""
        pairs = zip(self.stamps_s, self.poses, strict=True)
        return np.array([gap(self.path(at), pose) for at, pose in pairs])

    def tilts_deg(self):
        pairs = zip(self.stamps_s, self.poses, strict=True)
        cosines = [pose[2, :3] @ self.path(at)[2, :3] for at, pose in pairs]
        return np.degrees(np.arccos(np.clip(cosines, -1, 1)))


def on_time(samples):
    return samples.stamps_s, samples
