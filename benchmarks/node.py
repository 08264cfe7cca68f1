"""The whole node over DDS amid a robot's traffic: CPU, drops, delay and memory."""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gdc_vo.threads import limit_blas_threads, single_threaded_opencv

limit_blas_threads()

# ruff: noqa: E402
import cv2
import numpy as np
import rclpy
import tf2_ros
from node_robot import Robot, Shot, Traffic
from odometry_worker import ORB_SLAM3, add_vocabulary_argument, measure
from reporting import DESK, make_parser, resident_mb, there_and_back, write_table

from gdc_vo import Camera, Frame, Odometry
from gdc_vo.geometry import rigid
from gdc_vo.geometry.registration import register_depth
from gdc_vo.recordings.opening import open_recording
from gdc_vo.ros.allocator import keep_freed_memory
from gdc_vo.ros.fast_dds import subscriber_environment
from gdc_vo.ros.loopback import loopback_environment
from gdc_vo.ros.shared_memory import large_segment_environment

_WARM_UP_S = 2
_MAX_SHOTS = 600
# It keeps the node from asking for a large socket buffer, which stock Linux does not allow.
_STOCK_BUFFERS = {"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"}


class Case(NamedTuple):
    """One row. Unless it says otherwise, Linux is stock and the launch file started the driver."""

    label: str
    traffic: Traffic = Traffic(30, 400, 100)
    wide: bool = False
    large_segment: bool = True
    large_socket: bool = False
    blackouts: bool = False
    publish_rate_hz: int = 0


CASES = {
    "images": Case("Images alone", Traffic(30, 0, 0)),
    "robot": Case("IMU at 400 Hz, twelve joints at 100 Hz"),
    "fast-imu": Case("The same, IMU at 1.6 kHz", Traffic(30, 1600, 100)),
    "60hz": Case("The same, images at 60 Hz", Traffic(60, 400, 100)),
    "720p": Case("The same, 1280 x 720", wide=True),
    "unregistered": Case("The same, depth not registered", Traffic(30, 400, 100, False)),
    "blackouts": Case("The same, blank for one second in four", blackouts=True),
    "socket": Case("The same, large socket buffer", large_segment=False, large_socket=True),
    "small-segment": Case("The same, driver without the profile", large_segment=False),
}
RATE_CASES = [Case("IMU at 200 Hz", Traffic(30, 200, 100), publish_rate_hz=hz) for hz in (0, 100)]


class Measured(NamedTuple):
    """What one run of the node gave."""

    frames: int
    delays_ms: list[float]
    poses_ns: list[tuple[int, int]]
    cpu_s: float
    robot_cpu_ms: float
    dropped_frames: int
    imu_samples_lost: int
    memory_mb: list[float]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("recording", nargs="?", type=Path, default=DESK, help="of 640 x 480")
    parser.add_argument("--rows", nargs="+", choices=CASES, default=list(CASES), metavar="ROW")
    parser.add_argument("--seconds", type=float, default=20, help="of each row")
    parser.add_argument("--minutes", type=float, help="in place of --seconds, to watch the memory")
    parser.add_argument("--orb-ms", type=float, help="ORB-SLAM3's CPU a frame, if it is known")
    parser.add_argument("--name", default="node", help="of the table's file")
    parser.add_argument("--rate", action="store_true", help="only the table of publish_rate_hz")
    add_vocabulary_argument(parser)
    parser.epilog = f"The rows are {', '.join(CASES)}."
    arguments = parser.parse_args()
    seconds = 60 * arguments.minutes if arguments.minutes else arguments.seconds
    os.environ.update(loopback_environment())
    keep_freed_memory()  # As the node does, so that the tracker alone has the same advantage.
    fastest_hz = max(CASES[name].traffic.images_hz for name in arguments.rows)
    shots = _read(arguments.recording, min(_MAX_SHOTS, int((_WARM_UP_S + seconds) * fastest_hz)))
    if arguments.rate:
        table = [_rate_row(case, shots, seconds) for case in RATE_CASES]
        write_table(arguments.out / f"{arguments.name}_rate.md", table)
        return

    orb_ms = arguments.orb_ms or measure(
        ORB_SLAM3, arguments.recording, 1, arguments.vocabulary
    ).get("cpu_ms", np.nan)
    rows = []
    for case in (CASES[name] for name in arguments.rows):
        if case.large_socket and not subscriber_environment():
            print(f"Leaving out '{case.label}': raise net.core.rmem_max", file=sys.stderr)
            continue
        rows.append(_row(case, _shots_for(case, shots), seconds, orb_ms))
    write_table(arguments.out / f"{arguments.name}.md", rows)


def _read(path: Path, count: int) -> list[Shot]:
    recording = open_recording(path)
    return [
        Shot(
            capture.colour, np.rint(capture.depth_m * 1000).astype(np.uint16), capture.camera, pose
        )
        for capture in islice(recording.captures(), count)
        if (pose := recording.true_pose_at(capture.stamp_s)) is not None
    ]


def _shots_for(case: Case, shots: list[Shot]) -> list[Shot]:
    if case.blackouts:
        black, nothing = np.zeros_like(shots[0].bgr), np.zeros_like(shots[0].depth_mm)
        return [
            shot._replace(bgr=black, depth_mm=nothing) if index // 30 % 4 == 3 else shot
            for index, shot in enumerate(shots)
        ]
    return list(map(_widened, shots)) if case.wide else shots


def _widened(shot: Shot) -> Shot:
    camera = shot.camera
    return shot._replace(
        bgr=cv2.resize(shot.bgr[60:420], (1280, 720)),
        depth_mm=cv2.resize(shot.depth_mm[60:420], (1280, 720), interpolation=cv2.INTER_NEAREST),
        camera=Camera(camera.fx, camera.fy, camera.cx, camera.cy - 60, camera.distortion).scaled(
            2, 2
        ),
    )


def _run_apart(case: Case, shots: Sequence[Shot], seconds: float) -> Measured:
    """Fast DDS reads its profile once in a process, so each row's robot gets a new one."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(_run(case, shots, seconds)))
    process.start()
    sender.close()
    run: Measured = receiver.recv()
    process.join()
    return run


def _rate_row(case: Case, shots: Sequence[Shot], seconds: float) -> dict[str, object]:
    """A pose's age runs from its stamp, so it includes the robot's own delay in sending."""
    run = _run_apart(case, shots, seconds)
    stamps_ns, arrivals_ns = np.array(run.poses_ns).T
    ages_ms, replaced_ms = (arrivals_ns - stamps_ns) / 1e6, (arrivals_ns[1:] - stamps_ns[:-1]) / 1e6
    return {
        f"publish_rate_hz, {case.label}, {seconds:g} s each": case.publish_rate_hz,
        "Poses a second": f"{len(ages_ms) / seconds:.0f}",
        "Share of a core": f"{run.cpu_s / seconds:.3f}",
        "Frames dropped": run.dropped_frames,
        "Median age on arrival (ms)": f"{np.median(ages_ms):.1f}",
        "99th percentile (ms)": f"{np.percentile(ages_ms, 99):.1f}",
        "The same when the next one comes (ms)": f"{np.percentile(replaced_ms, 99):.1f}",
    }


def _row(case: Case, shots: Sequence[Shot], seconds: float, orb_ms: float) -> dict[str, object]:
    tracker_ms = _tracker_ms(shots, case.traffic.images_hz, seconds)
    run = _run_apart(case, shots, seconds)
    cpu_ms = run.cpu_s * 1e3 / len(run.delays_ms)
    tf2 = "stand-in" if "stand_ins" in tf2_ros.__file__ else "upstream"
    return {
        f"{seconds:g} s each, {tf2} tf2_ros": case.label,
        "CPU a frame (ms)": f"{cpu_ms:.1f}",
        "Tracker alone (ms)": f"{tracker_ms:.1f}",
        "Registration alone (ms)": ""
        if case.traffic.registered
        else f"{_registering_ms(shots):.1f}",
        "Over the tracker's": f"{cpu_ms / tracker_ms:.2f}",
        f"Over ORB-SLAM3's {orb_ms:.0f} ms": f"{cpu_ms / orb_ms:.2f}",
        "Dropped (%)": f"{100 * (1 - len(run.delays_ms) / run.frames):.2f}",
        "IMU samples lost": run.imu_samples_lost,
        "Median delay (ms)": f"{np.median(run.delays_ms):.1f}",
        "99th percentile (ms)": f"{np.percentile(run.delays_ms, 99):.1f}",
        "Memory after a fifth (MB)": f"{run.memory_mb[len(run.memory_mb) // 5]:.0f}",
        "At the end (MB)": f"{run.memory_mb[-1]:.0f}",
        "Publisher's CPU (ms)": f"{run.robot_cpu_ms:.1f}",
    }


def _tracker_ms(shots: Sequence[Shot], rate_hz: int, seconds: float) -> float:
    """The library's tracker on the same frames, one straight after the other."""
    first, count = _WARM_UP_S * rate_hz, min(round(seconds * rate_hz), _MAX_SHOTS)
    odometry, cpu_s = Odometry(), 0.0
    with single_threaded_opencv():
        for index in range(first + count):
            shot = shots[there_and_back(index, len(shots))]
            grey = cv2.cvtColor(shot.bgr, cv2.COLOR_BGR2GRAY)
            frame = Frame(grey, shot.depth_mm * np.float32(1e-3), index / rate_hz, shot.camera)
            before_s = time.thread_time()
            odometry.track(frame)
            cpu_s += (time.thread_time() - before_s) * (index >= first)
    return cpu_s / count * 1e3


def _registering_ms(shots: Sequence[Shot]) -> float:
    """With the recording's lens, and the depth camera a Kinect's 2.5 cm aside."""
    colour_from_depth, cpu_s = rigid.from_vector(np.array([0.025, 0, 0.003, 0.005, 0, 0])), []
    with single_threaded_opencv():
        for shot in shots:
            depth_m, before_s = shot.depth_mm * np.float32(1e-3), time.thread_time()
            register_depth(depth_m, shot.camera, shot.camera, depth_m.shape, colour_from_depth)
            cpu_s.append(time.thread_time() - before_s)
    return float(np.mean(cpu_s[1:])) * 1e3  # The first call works out the pixels' paths.


def _run(case: Case, shots: Sequence[Shot], seconds: float) -> Measured:
    command = [sys.executable, "-m", "gdc_vo.ros.odometry_node"]
    command += ["--ros-args", "-p", f"publish_rate_hz:={case.publish_rate_hz}"]
    environment = {**os.environ, **({} if case.large_socket else _STOCK_BUFFERS)}
    if case.large_segment:
        os.environ.update(large_segment_environment())
    rclpy.init()
    robot = Robot(shots, case.traffic)
    with subprocess.Popen(command, env=environment) as node:
        try:
            while node.poll() is None and not robot.is_heard():
                time.sleep(0.1)
            time.sleep(1.5)  # The node's side of discovery comes later.
            return _watch(robot, node.pid, case.traffic.images_hz, seconds)
        finally:
            node.terminate()
            rclpy.shutdown()


def _watch(robot: Robot, pid: int, rate_hz: int, seconds: float) -> Measured:
    first, count = _WARM_UP_S * rate_hz, round(seconds * rate_hz)
    memory_mb: list[float] = []
    cpu_s = np.zeros(2)

    def before_frame(index: int) -> None:
        if index == first:
            robot.forget_frames()
            cpu_s[:] = -_cpu_s(pid), -time.process_time()
        if index >= first and index % rate_hz == 0:
            memory_mb.append(resident_mb(pid))

    robot.play(first + count, before_frame)
    time.sleep(0.1)
    cpu_s += _cpu_s(pid), time.process_time()
    time.sleep(1.5)  # For the last answers, and a report that counts every IMU sample.
    robot.collect()
    robot.read_diagnostics()
    lost = robot.imu_samples_sent - int(robot.diagnostics["imu_samples"])
    dropped, robot_ms = int(robot.diagnostics["dropped_frames"]), cpu_s[1] * 1e3 / count
    return Measured(
        count, robot.delays_ms, robot.poses_ns, cpu_s[0], robot_ms, dropped, lost, memory_mb
    )


def _cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    main()
