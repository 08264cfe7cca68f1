"""The whole node over DDS: delay, drops, CPU and memory, beside ORB-SLAM3's CPU a frame."""

import os
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from odometry_worker import ORB_SLAM3, add_vocabulary_argument, measure
from rclpy.executors import SingleThreadedExecutor
from reporting import DESK, make_parser, resident_mb, there_and_back, write_table
from sensor_msgs.msg import CameraInfo, Image

from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import Capture
from gdc_vo.ros.fast_dds import subscriber_environment
from gdc_vo.ros.loopback import loopback_environment
from gdc_vo.ros.messages import byte_array, header_at, image_message, info_message

_TOPICS = {"rgb/camera_info": CameraInfo, "rgb/image": Image, "depth/image": Image}
_WARM_UP_S = 2
_SHARED_MEMORY = {"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("recording", nargs="?", type=Path, default=DESK, help="of 640 x 480")
    parser.add_argument("--minutes", type=float, default=10, help="of the first case")
    add_vocabulary_argument(parser)
    arguments = parser.parse_args()
    os.environ.update(loopback_environment())
    rclpy.init()
    reference_ms = measure(ORB_SLAM3, arguments.recording, 1, arguments.vocabulary).get(
        "cpu_ms", np.nan
    )
    rows = []
    for wide, rate_hz, seconds, variables in (
        (False, 30, 60 * arguments.minutes, subscriber_environment()),
        (False, 60, 30, subscriber_environment()),
        (True, 30, 30, subscriber_environment()),
        (False, 30, 60, _SHARED_MEMORY),
    ):
        captures = islice(open_recording(arguments.recording).captures(), 600)
        frames = [_messages(capture, wide) for capture in captures]
        rows.append(_run(frames, rate_hz, seconds, reference_ms, variables or _SHARED_MEMORY))
    write_table(arguments.out / "node.md", rows)


def _messages(capture: Capture, wide: bool) -> list[Any]:
    """As a RealSense gives them: 8-bit colour and 16-bit depth."""
    colour, depth_mm, camera = (
        capture.colour,
        np.rint(capture.depth_m * 1000).astype(np.uint16),
        capture.camera,
    )
    if wide:
        colour = cv2.resize(colour[60:420], (1280, 720))
        depth_mm = cv2.resize(depth_mm[60:420], (1280, 720), interpolation=cv2.INTER_NEAREST)
        camera = Camera(camera.fx, camera.fy, camera.cx, camera.cy - 60, camera.distortion).scaled(
            2, 2
        )
    height, width = depth_mm.shape
    header = header_at(0, "camera")
    depth = Image(
        height=height, width=width, encoding="16UC1", step=2 * width, data=byte_array(depth_mm)
    )
    return [info_message(header, camera, width, height), image_message(header, colour), depth]


def _run(
    frames: list[list[Any]],
    rate_hz: int,
    seconds: float,
    reference_ms: float,
    variables: dict[str, str],
) -> dict[str, object]:
    driver, executor = rclpy.create_node("driver"), SingleThreadedExecutor()
    executor.add_node(driver)
    publishers = [driver.create_publisher(kind, topic, 10) for topic, kind in _TOPICS.items()]
    delays_ms: list[float] = []
    driver.create_subscription(
        Odometry,
        "odom",
        lambda message: delays_ms.append((time.time() - stamp_seconds(message.header.stamp)) * 1e3),
        100,
    )

    def spin_until(deadline_s: float) -> None:
        while (left_s := deadline_s - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left_s)

    def send(indices: range) -> None:
        due_s = time.monotonic()
        for index in indices:
            header = header_at(time.time(), "camera")
            for publisher, message in zip(
                publishers, frames[there_and_back(index, len(frames))], strict=True
            ):
                message.header = header
                publisher.publish(message)
            if index % rate_hz == 0:
                memory_mb.append(resident_mb(node.pid))
            due_s = max(due_s + 1 / rate_hz, time.monotonic() + 0.002)
            spin_until(due_s)
        spin_until(time.monotonic() + 0.3)

    command = [sys.executable, "-m", "gdc_vo.ros.odometry_node"]
    with subprocess.Popen(command, env={**os.environ, **variables}) as node:
        try:
            while node.poll() is None and not all(p.get_subscription_count() for p in publishers):
                time.sleep(0.1)
            time.sleep(1.5)  # The node's side of discovery comes later.
            first, count = _WARM_UP_S * rate_hz, round(seconds * rate_hz)
            memory_mb: list[float] = []
            send(range(first))
            delays_ms.clear()
            cpu_before_s = _cpu_s(node.pid)
            send(range(first, first + count))
            cpu_ms = (_cpu_s(node.pid) - cpu_before_s) / len(delays_ms) * 1e3
        finally:
            node.terminate()
            driver.destroy_node()
    return {
        "Input": f"{frames[0][1].width} x {frames[0][1].height}, {rate_hz} Hz, {seconds:g} s",
        "Through": "shared memory" if variables is _SHARED_MEMORY else "socket",
        "Dropped (%)": f"{100 * (1 - len(delays_ms) / count):.2f}",
        "Median delay (ms)": f"{np.median(delays_ms):.1f}",
        "99th percentile (ms)": f"{np.percentile(delays_ms, 99):.1f}",
        "CPU a frame (ms)": f"{cpu_ms:.1f}",
        f"CPU / ORB-SLAM3's {reference_ms:.0f} ms": f"{cpu_ms / reference_ms:.2f}",
        "Memory after a fifth (MB)": f"{memory_mb[len(memory_mb) // 5]:.0f}",
        "Memory at the end (MB)": f"{memory_mb[-1]:.0f}",
    }


def _cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    main()
