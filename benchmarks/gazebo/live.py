"""Lets the live node follow the robot."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from gazebo.rig import NEVER_S, Rig
from gazebo.simulation import GazeboError, simulate
from gazebo.worlds import World
from gdc_vo.ros.fast_dds import publisher_environment
from gdc_vo.ros.loopback import loopback_environment

_STREAMS = {"rgb/image": "image", "depth/image": "depth_image", "rgb/camera_info": "camera_info"}


def follow(
    world: World, parameters: Sequence[str], cmd_vel: bool, unplugged_s: "Sequence[float] | None"
) -> dict[str, float]:
    """Drives the world's own route, or by cmd_vel until Ctrl-C."""
    wheels_on_tf = any(each.startswith("guess_frame_id:=") for each in parameters)
    with ros_on_loopback(), simulate(world) as simulation:
        rig = Rig(simulation, wheels_on_tf)
        rig.unplugged_s = (unplugged_s[0], unplugged_s[1]) if unplugged_s else NEVER_S
        with odometry_node(rig, parameters) as node, suppress(KeyboardInterrupt):
            print(f"The robot is ready on ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}", flush=True)
            for command in iter(lambda: rig.cmd_vel, None) if cmd_vel else simulation.route():
                rig.tick(command)
                check_alive(node)
        return rig.log.figures(rig.unplugged_s) if unplugged_s else rig.log.figures()


@contextmanager
def ros_on_loopback() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(loopback_environment())
        os.environ.update(profile := publisher_environment(Path(folder)))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        try:
            # The profile is read with the first node, and is not meant for our children.
            keeper = rclpy.create_node("gazebo_profile")
            for name in profile:
                del os.environ[name]
            yield
            keeper.destroy_node()
        finally:
            rclpy.try_shutdown()


@contextmanager
def odometry_node(rig: Rig, parameters: Sequence[str]) -> Iterator["subprocess.Popen[bytes]"]:
    """Starts it on the rig's cameras. The robot stands until the node has published a pose."""
    names = [camera.name for camera in rig.simulation.world.robot.cameras]
    command = [sys.executable, "-m", "gdc_vo.ros.odometry_node", "--ros-args"]
    for name in names:
        prefix = f"{name}/" if len(names) > 1 else ""
        for ours, theirs in _STREAMS.items():
            command += ["-r", f"{prefix}{ours}:=/{name}/{theirs}"]
    cameras = [f"cameras:=[{','.join(names)}]"] if len(names) > 1 else []
    for parameter in ("use_sim_time:=true", *cameras, *parameters):
        command += ["-p", parameter]
    # The first images take seconds, in which the node would miss the clock.
    rig.stand_until(lambda: rig.simulation.time_s > 0.2, "Gazebo")
    with running(command) as node:
        rig.stand_until(lambda: check_alive(node) and rig.log.newest_odom_s > 0, "a pose on /odom")
        yield node


@contextmanager
def running(command: Sequence[str]) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(command, start_new_session=True) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()


def check_alive(process: "subprocess.Popen[bytes]") -> bool:
    if process.poll() is not None:
        raise GazeboError(f"{process.args!r} ended with the status {process.returncode}")
    return True
