"""Steps Gazebo on request. It runs in Gazebo's own Python, so it imports nothing of the project.

Each request is one tick's inputs, and is answered with what the sensors published. Both are
built-in types only. Nothing moves between requests, so a drive does not depend on the machine.
"""

import queue
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from gz import math, sim, transport  # type: ignore[import-not-found]
from gz.msgs import camera_info_pb2, empty_pb2, image_pb2, imu_pb2, odometry_pb2, twist_pb2  # type: ignore[import-not-found]

PATIENCE_S = 60


def _xyz(vector: Any) -> tuple[float, ...]:
    return vector.x, vector.y, vector.z


def _xyzw(quaternion: Any) -> tuple[float, ...]:
    return *_xyz(quaternion), quaternion.w


def _called(vector: Any, names: str = "xyz") -> tuple[float, ...]:
    """gz.math has methods where the messages have fields."""
    return tuple(getattr(vector, name)() for name in names)


def _image(message: Any) -> Any:
    return message.data


def _intrinsics(message: Any) -> Any:
    return list(message.intrinsics.k)


def _imu(message: Any) -> Any:
    spin, acceleration = message.angular_velocity, message.linear_acceleration
    return _xyzw(message.orientation), _xyz(spin), _xyz(acceleration)


def _odometry(message: Any) -> Any:
    pose, twist = message.pose, message.twist
    return _xyz(pose.position), _xyzw(pose.orientation), _xyz(twist.linear), _xyz(twist.angular)


class Server:
    def __init__(self, world_file: str, cameras: list[str], centre_of_mass_m: list[float]) -> None:
        self._centre_of_mass = math.Vector3d(*centre_of_mass_m)
        self._wrench: Any = None
        self._poses: dict[str, list[float]] = {}
        self._base: Any = None
        self._truth: Any = None
        self._published: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._node = transport.Node()
        self._listen("/imu", imu_pb2.IMU, _imu)
        self._listen("/wheel_odom", odometry_pb2.Odometry, _odometry)
        for name in cameras:
            self._listen(f"/{name}/image", image_pb2.Image, _image)
            self._listen(f"/{name}/depth_image", image_pb2.Image, _image)
            self._listen(f"/{name}/camera_info", camera_info_pb2.CameraInfo, _intrinsics)
        self._node.subscribe(empty_pb2.Empty, "/marker", lambda _: self._published.put(None))
        self._marker = self._node.advertise("/marker", empty_pb2.Empty)
        self._cmd_vel = self._node.advertise("/cmd_vel", twist_pb2.Twist)
        self._fixture = sim.TestFixture(world_file)
        self._fixture.on_pre_update(self._act)
        self._fixture.on_post_update(self._observe)
        self._fixture.finalize()

    def tick(self, steps: int, velocity: list[float], wrench: Any, poses: Any) -> Any:
        twist = twist_pb2.Twist()
        twist.linear.x, twist.angular.z = velocity
        self._cmd_vel.publish(twist)
        published = self._flush()
        self._wrench, self._poses = wrench, poses
        if not self._fixture.server().run(True, steps, False):
            raise RuntimeError("Gazebo has stopped")
        return self._truth, published + self._flush()

    def _listen(self, topic: str, message_type: Any, convert: Callable[[Any], Any]) -> None:
        def keep(message: Any) -> None:
            stamp = message.header.stamp
            self._published.put((topic, stamp.sec * 10**9 + stamp.nsec, convert(message)))

        self._node.subscribe(message_type, topic, keep)

    def _flush(self) -> list[Any]:
        """One thread delivers in order, so all that was sent before a marker arrives before it."""
        self._marker.publish(empty_pb2.Empty())
        return list(iter(lambda: self._published.get(timeout=PATIENCE_S), None))

    def _act(self, _: Any, entities: Any) -> None:
        def model(name: str) -> Any:
            return sim.Model(sim.World(sim.world_entity(entities)).model_by_name(entities, name))

        if self._base is None:
            self._base = sim.Link(model("robot").link_by_name(entities, "base_link"))
            self._base.enable_velocity_checks(entities, True)
        if self._wrench:
            force, torque = math.Vector3d(*self._wrench[:3]), math.Vector3d(*self._wrench[3:])
            self._base.add_world_wrench(entities, force, torque, self._centre_of_mass)
        while self._poses:
            name, pose = self._poses.popitem()
            model(name).set_world_pose_cmd(entities, math.Pose3d(*pose))

    def _observe(self, _: Any, entities: Any) -> None:
        pose = self._base.world_pose(entities)
        self._truth = (
            _called(pose.pos()),
            _called(pose.rot(), "xyzw"),
            _called(self._base.world_linear_velocity(entities)),
            _called(self._base.world_angular_velocity(entities)),
        )


def main() -> None:
    rig = Connection(int(sys.argv[1]))
    server = Server(*rig.recv())
    while True:
        rig.send(server.tick(*rig.recv()))


if __name__ == "__main__":
    main()
