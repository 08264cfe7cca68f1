"""Runs Gazebo on a world, in a network of its own, one tick at a time."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gazebo import sdf
from gazebo.manoeuvres import TICK_S, Command, Hold, Truth
from gazebo.robot import CENTRE_OF_MASS_M, matrix_of
from gazebo.worlds import World
from gdc_vo.geometry import rigid

_LONGEST_MANOEUVRE_S = 120
# Gazebo discovers by multicast, so it gets a network namespace that has nothing but loopback.
_ISOLATED = (
    *("unshare", "--map-root-user", "--net", "sh", "-ec"),
    'ip link set lo up; ip route add 224.0.0.0/4 dev lo; exec "$@"',
    "isolated",
)


class GazeboError(RuntimeError):
    pass


class Reading(NamedTuple):
    topic: str
    stamp_ns: int
    fields: Any
    """As `server.py` gives them. Those of /ground_truth are a `Truth`."""


class Simulation:
    def __init__(self, world: World, server: Any, log: Path) -> None:
        self.world, self._server, self._log = world, server, log
        self._ticks = 0
        self.truth = Truth(matrix_of(world.layout.start()), np.zeros(3), np.zeros(3))

    @property
    def time_ns(self) -> int:
        return self._ticks * round(TICK_S * 1e9)

    @property
    def time_s(self) -> float:
        return self.time_ns / 1e9

    def tick(self, command: Command) -> list[Reading]:
        """Images are rendered beside the physics, so they come a few ticks after their stamp."""
        self._ticks += 1
        limbs = sdf.limbs(self.world, self.time_s)
        poses = {name: list(map(float, part.pose)) for name, part in limbs}
        velocity = [float(command.speed_m_per_s), float(command.spin_rad_per_s)]
        try:
            self._server.send((round(TICK_S / sdf.STEP_S), velocity, command.wrench, poses))
            truth, published = self._server.recv()
        except (EOFError, ConnectionError):
            said = self._log.read_text(errors="replace")[-3000:]
            raise GazeboError(f"Gazebo ended at {self.time_s} s, and said:\n{said}") from None
        position_m, quaternion, velocity_m_per_s, spin_rad_per_s = map(np.array, truth)
        pose = rigid.from_quaternion(quaternion, position_m)
        self.truth = Truth(pose, velocity_m_per_s, spin_rad_per_s)
        return [*map(Reading._make, published), Reading("/ground_truth", self.time_ns, self.truth)]

    def route(self) -> Iterator[Command]:
        """The world's own drive, from rest to rest. Take one command a tick."""
        for manoeuvre in (Hold(1), *self.world.layout.manoeuvres, Hold(1)):
            for count, command in enumerate(manoeuvre.commands(lambda: self.truth)):
                if count * TICK_S > _LONGEST_MANOEUVRE_S:
                    place_m = self.truth.world_from_base[:2, 3].round(2)
                    raise GazeboError(f"the robot of {self.world.name} is stuck at {place_m} m")
                yield command


@contextmanager
def simulate(world: World) -> Iterator[Simulation]:
    prefix = Path(os.environ["GDC_VO_GAZEBO"]).resolve()
    with tempfile.TemporaryDirectory(prefix="gdc_vo_gazebo_") as name:
        folder, (ours, theirs) = Path(name), Pipe()
        world_file = sdf.write_world(world, folder)
        program = (prefix / "bin/python", "-I", Path(__file__).with_name("server.py"))
        with theirs, (folder / "log").open("wb") as log:
            process = subprocess.Popen(
                [*_ISOLATED, *program, str(theirs.fileno())],
                env=_environment(prefix, folder),
                pass_fds=[theirs.fileno()],
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is ours to handle.
            )
        try:
            cameras = [camera.name for camera in world.robot.cameras]
            ours.send((str(world_file), cameras, CENTRE_OF_MASS_M))
            yield Simulation(world, ours, folder / "log")
        finally:
            process.kill()
            process.wait()
            ours.close()


def _environment(prefix: Path, folder: Path) -> dict[str, str]:
    """Nothing of ROS's, whose libraries would hide Gazebo's own. With no display it uses EGL."""
    return {
        "PATH": os.environ["PATH"] + ":/usr/sbin:/sbin",
        "HOME": str(folder),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": folder.name,
        "OGRE2_RESOURCE_PATH": str(prefix / "lib/OGRE-Next"),
        # Mesa's threads gain little on images this small.
        "LP_NUM_THREADS": "0",
    }
