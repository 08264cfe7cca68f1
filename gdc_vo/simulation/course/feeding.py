"""The course as a source for the pipeline, with no bag in between."""

from collections.abc import Iterable, Iterator

import numpy as np

from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import Link, TransformBuffer
from gdc_vo.robot.estimate import Step
from gdc_vo.robot.pipeline import Pipeline
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.simulation.course.course import CameraFrame, Course, ImuSample, Reading
from gdc_vo.tracking.settings import Settings

_BASE, _WHEELS, _IMU = "base_link", "wheels", "imu_link"
# An image reaches the computer this long after its stamp, and the other readings at once.
_IMAGE_DELAY_S = 0.03


class CourseRobot:
    """A pipeline that has the course's cameras and mounts, and its IMU and wheels if asked."""

    def __init__(self, course: Course, *, imu: bool, wheels: bool) -> None:
        self._transforms = TransformBuffer()
        for name, mount in {**course.base_from_cameras, _IMU: course.base_from_imu}.items():
            self._transforms.add(Link(_BASE, name, 0.0, mount), static=True)
        settings = NodeSettings(
            cameras=tuple(course.base_from_cameras),
            use_imu=imu,
            guess_frame_id=_WHEELS if wheels else "",
        )
        self.pipeline = Pipeline(settings, Settings(), self._transforms)

    def drive(self, readings: Iterable[Reading]) -> Iterator[tuple[float, Step]]:
        """Each frame's stamp, and what came of it."""
        samples: list[ImuSample] = []
        for reading in _as_they_arrive(readings):
            if isinstance(reading, ImuSample):
                samples.append(reading)
            elif isinstance(reading, CameraFrame):
                if samples:
                    self.pipeline.add_imu(
                        ImuSamples(_IMU, *map(np.array, zip(*samples, strict=True)))
                    )
                samples, name = [], reading.camera_name
                yield reading.stamp_s, self.pipeline.track(reading.frame, name, name)
            else:
                self._transforms.add(Link(_WHEELS, _BASE, *reading))


def _as_they_arrive(readings: Iterable[Reading]) -> Iterator[Reading]:
    """The last frames are left out, since the other sensors have stopped by the time they come."""
    waiting: list[CameraFrame] = []
    for reading in readings:
        while waiting and waiting[0].stamp_s + _IMAGE_DELAY_S < reading.stamp_s:
            yield waiting.pop(0)
        if isinstance(reading, CameraFrame):
            waiting.append(reading)
        else:
            yield reading
