"""CPU time for each image with one, two and four cameras, on a stretch of the rendered course."""

import statistics
import time

from reporting import make_parser, write_table

from gdc_vo.simulation.course.course import CameraFrame, Course, CourseSettings, Reading
from gdc_vo.simulation.course.feeding import CourseRobot

_COUNTS = (1, 2, 4)


def _cpu_ms_an_image(
    course: Course, readings: list[Reading], imu_and_wheels: bool
) -> tuple[float, float]:
    """In all, and outside the trackers. The images have been rendered beforehand."""
    robot = CourseRobot(course, imu=imu_and_wheels, wheels=imu_and_wheels)
    started_s = time.process_time()
    images = sum(1 for _ in robot.drive(readings))
    total_s = time.process_time() - started_s
    trackers_s = sum(robot.pipeline.stage_seconds.values())
    return total_s * 1e3 / images, (total_s - trackers_s) * 1e3 / images


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument(
        "--stretch", nargs=2, type=float, default=[2, 7], metavar=("FROM_M", "TO_M")
    )
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    all_readings = list(Course(CourseSettings(arguments.seed, 4)).readings(*arguments.stretch))

    rows: list[dict[str, object]] = []
    for imu_and_wheels in (False, True):
        for count in _COUNTS:
            course = Course(CourseSettings(arguments.seed, count))
            readings = [
                reading
                for reading in all_readings
                if not isinstance(reading, CameraFrame)
                or reading.camera_name in course.base_from_cameras
            ]
            runs = [
                _cpu_ms_an_image(course, readings, imu_and_wheels) for _ in range(arguments.repeats)
            ]
            total_ms, rest_ms = map(statistics.median, zip(*runs, strict=True))
            rows.append(
                {
                    "Rendered cameras": count,
                    "IMU and wheels": "yes" if imu_and_wheels else "no",
                    "CPU an image (ms)": f"{total_ms:.2f}",
                    "Of that, outside the trackers (ms)": f"{rest_ms:.2f}",
                }
            )
    write_table(arguments.out / "cameras.md", rows)


if __name__ == "__main__":
    main()
