"""Starts the odometry node and the player as two processes that talk over DDS."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gdc_vo.ros.loopback import loopback_environment
from gdc_vo.simulation import synthetic

_RENDERED_FRAMES = 150


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument(
        "input", nargs="?", type=Path, metavar="INPUT", help="default: a rendered room"
    )
    recording = parser.parse_args().input
    Path("results").mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=time.strftime("demo-%Y%m%d-%H%M%S-"), dir="results"))
    if recording is None:
        recording = folder / "room"
        print(f"Rendering {_RENDERED_FRAMES} frames of a room into {recording}", flush=True)
        synthetic.write_tum_folder(recording, synthetic.film(_RENDERED_FRAMES))
        (recording / "rendered.txt").write_text("rendered room\n")  # A report then says so.

    paths = {
        "bag": recording,
        "output": folder / "trajectory.tum",
        "plot": folder / "trajectory.png",
    }
    parameters = {
        "player_node": {"ros__parameters": {name: str(path) for name, path in paths.items()}}
    }
    (folder / "player.yaml").write_text(json.dumps(parameters, ensure_ascii=False), "utf-8")
    environment = {
        **os.environ,
        **loopback_environment(),
        "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{name}: {message}",
    }
    node, player = (
        subprocess.Popen(
            [sys.executable, "-m", f"gdc_vo.ros.{name}", "--ros-args", *more],
            env=environment,
            stderr=sys.stdout,
        )
        for name, more in (
            ("odometry_node", []),
            ("player_node", ["--params-file", str(folder / "player.yaml")]),
        )
    )
    try:
        while node.poll() is None and player.poll() is None:
            time.sleep(0.1)
    finally:
        for process in (player, node):
            process.terminate()
            process.wait()
    return player.returncode or node.returncode


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
