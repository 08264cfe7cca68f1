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
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.recordings.opening import open_recording

OURS, ORB_SLAM3 = "gdc_vo", "ORB-SLAM3"
SYSTEMS = (OURS, ORB_SLAM3, "OpenCV RgbdICP", "Open3D hybrid", "gdc_vo, paper preset")


def add_vocabulary_argument(parser: argparse.ArgumentParser) -> None:
    default = DATA / "orb_vocabulary_small.txt.gz"
    parser.add_argument("--vocabulary", type=Path, default=default, help="ORB-SLAM3's, as text")


def measure(system: str, recording: Path, stride: int, vocabulary: Path) -> dict[str, float]:
    """Empty if the system crashed."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "LD_LIBRARY_PATH": ""}
    if system.startswith(OURS):
        environment["OPENBLAS_NUM_THREADS"] = "1"  # As the node and the command set it.
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        arguments = [system, recording, stride, vocabulary, result]
        command = [str(word) for word in (ROOT / ".env/peers/bin/python", __file__, *arguments)]
        log = subprocess.run(
            command, env=environment, capture_output=True, text=True, errors="replace"
        )
        if not result.exists():
            print(f"{system} ended with {log.returncode}:\n{log.stderr[-500:]}", file=sys.stderr)
            return {}
        return dict(json.loads(result.read_text()))


def _run(system: str, path: Path, stride: int, vocabulary: Path, result: Path) -> None:
    recording = open_recording(path)
    frames = [capture.frame for capture in recording.captures(stride)]
    stamps_s = np.array([frame.stamp_s for frame in frames])
    if system == ORB_SLAM3:
        track = odometry_systems.orb_slam3(
            frames[0], float(1 / np.median(np.diff(stamps_s))), vocabulary
        )
    elif system.startswith(OURS):
        track = odometry_systems.ours("default" if system == OURS else "paper")
    else:
        peer = (
            odometry_systems.opencv_rgbd_icp
            if "OpenCV" in system
            else odometry_systems.open3d_hybrid
        )
        track = peer(frames[0])

    poses, cpu_s, lost, started_s = [np.eye(4)], [time.process_time()], 0, time.monotonic()
    for frame in frames:
        if system == ORB_SLAM3:  # Its mapping thread needs the time between frames.
            time.sleep(max(0, started_s + frame.stamp_s - stamps_s[0] - time.monotonic()))
        pose = track(frame)
        cpu_s.append(time.process_time())
        lost += pose is None
        poses.append(poses[-1] if pose is None else pose)
    if recording.ground_truth is None:
        raise SystemExit(f"{path} has no ground truth")
    cpu_ms = np.diff(cpu_s) * 1e3
    errors = compare(Trajectory(stamps_s, np.array(poses[1:])), recording.ground_truth)
    figures = {
        **errors.summary(),
        "lost": lost,
        "cpu_ms": cpu_ms.mean(),
        "slowest_ms": np.percentile(cpu_ms, 99),
    }
    result.write_text(json.dumps(figures))
    os._exit(0)  # Without waiting for ORB-SLAM3's threads.


if __name__ == "__main__":
    _, name, source, step, words, target = sys.argv
    _run(name, Path(source), int(step), Path(words), Path(target))
