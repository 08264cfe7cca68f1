"""Writes bags as other programs do."""

import sqlite3
from contextlib import closing

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from gdc_vo import Camera
from gdc_vo.geometry import rigid
from gdc_vo.messages.camera_info import info_fields
from gdc_vo.messages.headers import split_stamp
from support import encoders, scenes

COLOUR, DEPTH, INFO = (
    "/cam/color/image_raw",
    "/cam/aligned_depth/image_raw",
    "/cam/color/camera_info",
)


class Messages:
    def __init__(self, ros1=False):
        self.ros1 = ros1
        self.store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
        if ros1:
            definition = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(definition, "tf/msg/tfMessage"))

    def make(self, name, *values, **fields):
        return self.store.types[name.replace("/", "/msg/")](*values, **fields)

    def header(self, stamp_s, frame):
        stamp = self.make("builtin_interfaces/Time", **split_stamp(stamp_s))
        return self.make("std_msgs/Header", *[0] * self.ros1, stamp, frame)

    def image(self, stamp_s, frame, encoded):
        fields = {**vars(encoded), "data": np.frombuffer(encoded.data, np.uint8)}
        name = "sensor_msgs/CompressedImage" if "format" in fields else "sensor_msgs/Image"
        return self.make(name, self.header(stamp_s, frame), **fields)

    def info(self, stamp_s, frame, camera, size):
        fields = {
            name.upper() if self.ros1 and len(name) == 1 else name: value
            for name, value in info_fields(camera, *size).items()
        }
        fields |= {"binning_x": 0, "binning_y": 0}
        fields["roi"] = self.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        return self.make("sensor_msgs/CameraInfo", self.header(stamp_s, frame), **fields)

    def tf(self, stamp_s, parent, child, pose):
        transform = self.make(
            "geometry_msgs/Transform",
            self.make("geometry_msgs/Vector3", *pose[:3, 3]),
            self.make("geometry_msgs/Quaternion", *rigid.to_quaternion(pose)),
        )
        link = self.make(
            "geometry_msgs/TransformStamped", self.header(stamp_s, parent), child, transform
        )
        return self.make("tf/tfMessage" if self.ros1 else "tf2_msgs/TFMessage", [link])

    def imu(self, stamp_s, frame, gyro, force):
        unknown = np.zeros(9)
        return self.make(
            "sensor_msgs/Imu",
            self.header(stamp_s, frame),
            *(self.make("geometry_msgs/Quaternion", 0, 0, 0, 1), unknown),
            *(self.make("geometry_msgs/Vector3", *gyro), unknown),
            *(self.make("geometry_msgs/Vector3", *force), unknown),
        )

    def odometry(self, stamp_s, parent, child, pose):
        still = self.make("geometry_msgs/Vector3", 0, 0, 0)
        place = self.make(
            "geometry_msgs/Pose",
            self.make("geometry_msgs/Point", *pose[:3, 3]),
            self.make("geometry_msgs/Quaternion", *rigid.to_quaternion(pose)),
        )
        twist = self.make("geometry_msgs/Twist", still, still)
        return self.make(
            "nav_msgs/Odometry",
            self.header(stamp_s, parent),
            child,
            self.make("geometry_msgs/PoseWithCovariance", place, np.zeros(36)),
            self.make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36)),
        )

    def camera(self, shots, colour="rgb8", depth="32FC1", topics=(COLOUR, DEPTH, INFO)):
        """(time, topic, message), as a driver gives them."""
        for capture, _ in shots:
            at = capture.stamp_s
            yield at, topics[0], self.image(at, "eye", encoders.colour(capture.colour, colour))
            yield at, topics[1], self.image(at, "eye", encoders.depth(capture.depth_m, depth))
            yield at, topics[2], self.info(at, "eye", capture.camera, capture.depth_m.shape[::-1])

    def write(self, path, entries, compression=None, mcap=False):
        if self.ros1:
            writer = rosbag1.Writer(path)
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            plugin = rosbag2.StoragePlugin["MCAP" if mcap else "SQLITE3"]
            writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
            if compression:
                writer.set_compression(
                    rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
                )
        serialise = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
        connections = {}
        with writer:
            for time_s, topic, message in entries:
                if topic not in connections:
                    connections[topic] = writer.add_connection(
                        topic, message.__msgtype__, typestore=self.store
                    )
                writer.write(
                    connections[topic], round(time_s * 1e9), serialise(message, message.__msgtype__)
                )
        return path


def strip_definitions(folder):
    """Makes a sqlite3 bag look as Humble's do."""
    with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database, database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")


def write_tum_bag(path, captures, truth):
    """ROS 1 with bz2, the driver's default CameraInfo, and motion capture on /tf."""
    messages, optical = Messages(ros1=True), "/openni_rgb_optical_frame"
    links = [
        ("/kinect", "/openni_camera", scenes.body_pose(0.01, -0.02, 0.03, 0.02, 0.05, -0.04)),
        ("/openni_camera", "/openni_rgb_frame", scenes.body_pose(y=-0.045)),
        ("/openni_rgb_frame", optical, rigid.BODY_FROM_OPTICAL),
    ]
    camera_from_kinect = rigid.invert(links[0][2] @ links[1][2] @ links[2][2])
    entries = []
    for capture in captures:
        at, depth_at = capture.stamp_s, capture.stamp_s + capture.depth_delay_s
        depth_m = np.where(capture.depth_m > 0, capture.depth_m, np.float32("nan"))
        info = messages.info(at, optical, Camera(525, 525, 319.5, 239.5), (640, 480))
        entries += [
            (
                at,
                "/camera/rgb/image_color",
                messages.image(at, optical, encoders.colour(capture.colour, "rgb8")),
            ),
            (at, "/camera/rgb/camera_info", info),
            (
                depth_at,
                "/camera/depth/image",
                messages.image(depth_at, optical, encoders.raw(depth_m, "32FC1")),
            ),
            (depth_at, "/camera/depth/camera_info", info),
            *((at, "/tf", messages.tf(at, *link)) for link in links),
        ]
    for at, pose in zip(truth.stamps_s, truth.world_from_camera, strict=True):
        if captures[0].stamp_s - 0.1 < at < captures[-1].stamp_s + 0.1:
            entries.append(
                (at, "/tf", messages.tf(at, "/world", "/kinect", pose @ camera_from_kinect))
            )
    return messages.write(path, sorted(entries, key=lambda entry: entry[0]), "BZ2")
