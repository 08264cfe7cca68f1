"""Runs one system on one recording in a process of its own, so that all its CPU time counts."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import odometry_systems
from reporting import DATA, ROOT

from gdc_vo.evaluation.metrics import compare
from gdc_vo.geometry.frame import Frame
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.recordings.opening import open_recording

OURS, ORB_SLAM3 = "gdc_vo", "ORB-SLAM3"
SYSTEMS = (OURS, ORB_SLAM3, "OpenCV RgbdICP", "Open3D hybrid", "gdc_vo, paper preset")


def add_vocabulary_argument(parser: argparse.ArgumentParser) -> None:
    default = DATA / "orb_vocabulary_small.txt.gz"
    parser.add_argument("--vocabulary", type=Path, default=default, help="ORB-SLAM3's, as text")


def measure(
    system: str, recording: Path, stride: int, vocabulary: Path, seed: int = 0
) -> dict[str, float]:
    """Empty if the system crashed."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "LD_LIBRARY_PATH": ""}
    if system.startswith(OURS):
        environment["OPENBLAS_NUM_THREADS"] = "1"  # As the node and the command set it.
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        arguments = [system, recording, stride, vocabulary, seed, result]
        command = [str(word) for word in (ROOT / ".env/peers/bin/python", __file__, *arguments)]
        log = subprocess.run(
            command, env=environment, capture_output=True, text=True, errors="replace"
        )
        if not result.exists():
            print(f"{system} ended with {log.returncode}:\n{log.stderr[-500:]}", file=sys.stderr)
            return {}
        return dict(json.loads(result.read_text()))


def _load(path: Path, stride: int) -> tuple[list[Frame], Trajectory]:
    recording = open_recording(path)
    frames = [capture.frame for capture in recording.captures(stride)]
    if recording.ground_truth is None:
        raise SystemExit(f"{path} has no ground truth")
    return frames, recording.ground_truth


def _tracker(
    system: str, frames: list[Frame], vocabulary: Path, seed: int
) -> odometry_systems.Tracker:
    if system == ORB_SLAM3:
        rate_hz = 1 / np.median(np.diff([frame.stamp_s for frame in frames]))
        return odometry_systems.orb_slam3(frames[0], float(rate_hz), vocabulary)
    if system.startswith(OURS):
        return odometry_systems.ours("default" if system == OURS else "paper", seed)
    if "OpenCV" in system:
        return odometry_systems.opencv_rgbd_icp(frames[0])
    return odometry_systems.open3d_hybrid(frames[0])


def _run(
    track: odometry_systems.Tracker, frames: list[Frame], truth: Trajectory, real_time: bool
) -> dict[str, float]:
    stamps_s = np.array([frame.stamp_s for frame in frames])
    poses, cpu_s, lost, started_s = [np.eye(4)], [time.process_time()], [], time.monotonic()
    for frame in frames:
        if real_time:  # ORB-SLAM3's mapping thread needs the time between frames.
            time.sleep(max(0, started_s + frame.stamp_s - stamps_s[0] - time.monotonic()))
        pose = track(frame)
        cpu_s.append(time.process_time())
        lost.append(pose is None)
        poses.append(poses[-1] if pose is None else pose)
    cpu_ms, estimate = np.diff(cpu_s) * 1e3, Trajectory(stamps_s, np.array(poses[1:]))
    return {
        **compare(estimate, truth).summary(),
        "lost": sum(lost),
        "cpu_ms": cpu_ms.mean(),
        "slowest_ms": np.percentile(cpu_ms, 99),
    }


def _main(system: str, path: str, stride: str, vocabulary: str, seed: str, result: str) -> None:
    frames, truth = _load(Path(path), int(stride))
    track = _tracker(system, frames, Path(vocabulary), int(seed))
    Path(result).write_text(json.dumps(_run(track, frames, truth, real_time=system == ORB_SLAM3)))
    os._exit(0)  # Without waiting for ORB-SLAM3's threads.


if __name__ == "__main__":
    _main(*sys.argv[1:])
