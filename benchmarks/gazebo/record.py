"""Records a world's own drive as a bag."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from gazebo.bridge import Bridge
from gazebo.simulation import Reading, simulate
from gazebo.worlds import FIRST_HELD_OUT_SEED, World
from gdc_vo.recordings.bags.writing import write_messages


def record(world: World, out: Path) -> None:
    with simulate(world) as simulation:
        ticks = map(simulation.tick, simulation.route())
        write_drive(world, (reading for tick in ticks for reading in tick), out)


def write_drive(world: World, readings: Iterable[Reading], out: Path) -> None:
    """The drive's folder appears in `out` only once it is whole."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".recording_", dir=out) as scratch:
        bag = Path(scratch, world.name)
        write_messages(bag, _messages(world, readings))
        facts = {
            "kind": world.kind,
            "seed": world.seed,
            "held_out": world.seed >= FIRST_HELD_OUT_SEED,
            "people": bool(world.layout.people),
            "noisy": world.robot.noisy,
            "cameras": [camera.name for camera in world.robot.cameras],
        }
        (bag / "drive.json").write_text(json.dumps(facts, indent=2) + "\n")
        bag.rename(out / world.name)


def _messages(world: World, readings: Iterable[Reading]) -> Iterator[tuple[str, float, Any]]:
    bridge = Bridge(world, compressed=True)
    yield "/tf_static", 0, bridge.mounts()
    for reading in readings:
        for topic, message in bridge.messages(reading):
            yield topic, reading.stamp_ns / 1e9, message
