"""The node as a process, with a pretend driver and a listener on real DDS."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from array import array
from collections import defaultdict

import numpy as np
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import CompressedImage, Image
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from gdc_vo.geometry import rigid
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.ros import messages
from gdc_vo.ros.loopback import Loopback
from gdc_vo.ros.messages import header_at, transform_message
from support import encoders
from support.robots import EYE
from support.robots import base_motion as base_motion

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PATIENCE_S = 20


def pose_of(odometry):
    return rigid.from_fields(odometry.pose.pose.position, odometry.pose.pose.orientation)


def twist_of(odometry):
    twist = odometry.twist.twist
    return np.array(
        [getattr(part, axis) for part in (twist.linear, twist.angular) for axis in "xyz"]
    )


def is_lost(odometry):
    return odometry.pose.covariance[0] > 1000


def image_message(stamp_s, encoded, frame=EYE):
    kind = CompressedImage if hasattr(encoded, "format") else Image
    return kind(
        header=header_at(stamp_s, frame), **{**vars(encoded), "data": array("B", encoded.data)}
    )


def info_message(camera, size, stamp_s=0.0):
    return messages.info_message(header_at(stamp_s, EYE), camera, *size)


class Rig:
    def __init__(self, own_domain=True):
        self._loopback = Loopback()
        self.environment = {**os.environ, **(self._loopback.environment if own_domain else {})}
        # Humble always checks what is put in a message, and later releases only when asked.
        self.environment["ROS_PYTHON_CHECK_FIELDS"] = "1"
        self._context = rclpy.Context()
        domain = int(self.environment["ROS_DOMAIN_ID"])
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("rig", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._folder = tempfile.TemporaryDirectory()
        self._log_path = os.path.join(self._folder.name, "log")
        self.processes, self.publishers, self.heard = [], {}, defaultdict(list)
        self.use_camera("", EYE)
        self.qos, self._static_links = 10, []
        self.odometry = self.listen("/odom", Odometry)
        self.listen("/tf", TFMessage)
        self.listen("/diagnostics", DiagnosticArray)

    def start(self, program="odometry_node", remap=(), files=(), prelude="", **parameters):
        """`files` are further parameter files, and `prelude` is Python that runs first."""
        path = os.path.join(self._folder.name, f"{program}.yaml")
        with open(path, "w") as file:
            yaml.safe_dump(
                {"/**": {"ros__parameters": {"use_sim_time": False, **parameters}}}, file
            )
        module = f"gdc_vo.ros.{program}"
        main = f"{prelude}\nimport runpy; runpy.run_module({module!r}, run_name='__main__')"
        command = [sys.executable, *(["-c", main] if prelude else ["-m", module]), "--ros-args"]
        command += [word for file in (path, *files) for word in ("--params-file", str(file))]
        command += [word for rule in remap for word in ("-r", rule)]
        with open(self._log_path, "a") as log:
            self.processes.append(
                subprocess.Popen(command, env=self.environment, stdout=log, stderr=log)
            )
        return self.processes[-1]

    @property
    def log(self):
        if not self.processes:
            return ""
        with open(self._log_path, errors="replace") as log:
            return log.read()

    def listen(self, topic, kind):
        self.node.create_subscription(kind, topic, self.heard[topic].append, 1000)
        return self.heard[topic]

    def wait(self, condition, what="something", patience_s=PATIENCE_S):
        deadline_s = time.monotonic() + patience_s
        while not (value := condition()):
            assert time.monotonic() < deadline_s, f"waited in vain for {what}. Log:\n{self.log}"
            self._executor.spin_once(timeout_sec=0.02)
        return value

    def idle(self, seconds):
        deadline_s = time.monotonic() + seconds
        while (left_s := deadline_s - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left_s)

    def wait_for_log(self, *phrases):
        self.wait(
            lambda: any(all(p in line for p in phrases) for line in self.log.splitlines()), phrases
        )

    def diagnostics(self, status=0):
        """The values of a report made from now on. Each named camera has a further status."""
        reports = self.heard["/diagnostics"]
        self.idle(0.1)
        reports.clear()
        values = self.wait(lambda: reports, "diagnostics")[-1].status[status].values
        return {item.key: item.value for item in values}

    def meet(self, program="odometry_node"):
        """Returns once the program knows all our publishers, subscriptions and clients so far.

        Its side of discovery can be seconds behind ours, and what it sends meanwhile is lost.
        Endpoints are announced in order, so an answer to a new client proves the earlier ones.
        """

        def services():
            names = dict(self.node.get_service_names_and_types())
            return [name for name in names if name.endswith(f"/{program}/list_parameters")]

        client = self.node.create_client(ListParameters, self.wait(services, program)[0])
        self.wait(client.service_is_ready, f"the services of {program}")

        def answered():
            future = client.call_async(ListParameters.Request())
            self._executor.spin_until_future_complete(future, timeout_sec=0.3)
            return future.done()

        self.wait(answered, f"an answer from {program}")
        self.node.destroy_client(client)

    def advertise(self, topic, kind, qos=None):
        if topic not in self.publishers:
            publisher = self.publishers[topic] = self.node.create_publisher(
                kind, topic, qos or self.qos
            )
            needed = 2 if topic == "/tf" else 1
            self.wait(
                lambda: publisher.get_subscription_count() >= needed, f"a listener on {topic}"
            )
            self.meet()
        return self.publishers[topic]

    def publish(self, topic, message, qos=None):
        self.advertise(topic, type(message), qos).publish(message)

    def drop_publishers(self):
        while self.publishers:
            self.node.destroy_publisher(self.publishers.popitem()[1])

    def link(self, parent, child, pose, stamp_s=None):
        """Static, if there is no stamp."""
        message = transform_message(header_at(stamp_s or 0, parent), child, pose)
        if stamp_s is not None:
            return self.publish("/tf", TFMessage(transforms=[message]))
        self._static_links.append(message)
        self.publish("/tf_static", TFMessage(transforms=self._static_links), LATCHED)
        return self.idle(0.2)

    def use_camera(self, name, frame):
        """Chooses the camera whose images are sent from now on."""
        prefix, self.frame = f"/{name}" if name else "", frame
        topics = {"colour": "rgb/image", "depth": "depth/image", "info": "rgb/camera_info"}
        self.topics = {stream: f"{prefix}/{topic}" for stream, topic in topics.items()}

    def calibrate(self, capture):
        self.publish(self.topics["info"], info_message(capture.camera, capture.colour.shape[1::-1]))
        self.idle(0.1)

    def send(self, capture, colour=None, depth=None, depth_frame=None, streams=("colour", "depth")):
        """`colour` and `depth` are from support.encoders, in place of the capture's own."""
        depth_stamp_s = capture.stamp_s + capture.depth_delay_s
        images = {
            "colour": image_message(
                capture.stamp_s, colour or encoders.colour(capture.colour, "rgb8"), self.frame
            ),
            "depth": image_message(
                depth_stamp_s,
                depth or encoders.depth(capture.depth_m, "16UC1"),
                depth_frame or self.frame,
            ),
        }
        for stream, message in images.items():
            self.advertise(self.topics[stream], type(message))
        for stream in streams:
            self.publish(self.topics[stream], images[stream])

    def step(self, capture, **how):
        """Sends a pair and returns its odometry."""
        before = len(self.odometry)
        self.send(capture, **how)

        def answers():
            new = self.odometry[before:]
            return [m for m in new if abs(stamp_seconds(m.header.stamp) - capture.stamp_s) < 1e-5]

        return self.wait(answers, f"odometry at {capture.stamp_s}")[0]

    def play(self, shots, calibrate=True):
        if calibrate:
            self.calibrate(shots[0][0])
        return [self.step(capture) for capture, _ in shots]

    def replay(self, recording, output, node_parameters=(), **parameters):
        """Runs the player and the node until the player ends."""
        player = self.start("player_node", bag=str(recording), output=str(output), **parameters)
        self.wait(lambda: self.node.count_publishers("/ground_truth_path"), "the player's topics")
        self.meet("player_node")
        # The player starts once it knows the node, which may be before the node knows us.
        player.send_signal(signal.SIGSTOP)
        try:
            self.start(use_sim_time=True, **dict(node_parameters))
            self.meet()
        finally:
            player.send_signal(signal.SIGCONT)
        self.wait(lambda: player.poll() is not None, "the player's end", patience_s=90)
        assert player.returncode == 0, self.log

    def call(self, service, kind=Empty, **fields):
        client = self.node.create_client(kind, f"/odometry_node/{service}")
        self.wait(client.service_is_ready, service)
        self.meet()
        future = client.call_async(kind.Request(**fields))
        self.wait(future.done, f"the answer of {service}")
        return future.result()

    def transforms(self, child):
        return [
            link
            for message in self.heard["/tf"]
            for link in message.transforms
            if link.child_frame_id == child
        ]

    def close(self):
        """Whatever the test did, the node must be alive, end cleanly, and have published sense."""
        try:
            for process in self.processes:
                if process.returncode is None:
                    assert process.poll() is None, self.log
                    process.send_signal(signal.SIGINT)
                    assert process.wait(PATIENCE_S) == 0, self.log
            assert "Traceback" not in self.log, self.log
            for message in self.odometry:
                assert pose_of(message) is not None and np.isfinite(twist_of(message)).all()
                unmeasured = 99 < min(message.twist.covariance[::7]) < 1000
                assert not (unmeasured and twist_of(message).any())
                for part in (message.pose, message.twist):
                    covariance = np.reshape(part.covariance, (6, 6))
                    assert (covariance == covariance.T).all() and np.linalg.eigvalsh(covariance)[
                        0
                    ] > 0
        finally:
            for process in self.processes:
                process.kill()
                process.wait()
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.shutdown()
            self._folder.cleanup()
            self._loopback.close()
