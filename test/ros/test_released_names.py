"""The running programs have the topics, services and parameters of both releases."""

import importlib.util

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from support.releases import released

IMAGES = {
    "/rgb/image": "sensor_msgs/msg/Image",
    "/depth/image": "sensor_msgs/msg/Image",
    "/rgb/camera_info": "sensor_msgs/msg/CameraInfo",
}
CAMERA_KEYS = (
    *("state", "input_rate_hz", "depth_input_rate_hz", "output_rate_hz", "dropped_frames"),
    *("unpaired_images", "lost_frames", "matcher", "inliers", "delay_ms", "rests_on"),
    *("left_out_points", "left_out_percent"),
)


def wait_for_names(rig, program, kind, wanted):
    def present():
        names = getattr(rig.node, f"get_{kind}_names_and_types_by_node")(program, "/")
        return wanted.items() <= {name: types[0] for name, types in names}.items()

    rig.wait(lambda: program in rig.node.get_node_names(), program)
    rig.wait(present, f"each {kind} of {wanted}")


def test_the_odometry_node(rig):
    rig.start()
    heard = {
        **IMAGES,
        "/depth/camera_info": "sensor_msgs/msg/CameraInfo",
        "/odometry_node/set_pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
        "/imu": "sensor_msgs/msg/Imu",
        "/tf": "tf2_msgs/msg/TFMessage",
        "/tf_static": "tf2_msgs/msg/TFMessage",
    }
    published = {
        "/odom": "nav_msgs/msg/Odometry",
        "/path": "nav_msgs/msg/Path",
        "/local_map": "sensor_msgs/msg/PointCloud2",
        "/debug_image": "sensor_msgs/msg/Image",
        "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
        "/tf": "tf2_msgs/msg/TFMessage",
    }
    services = [f"/odometry_node/{name}_odom" for name in ("reset", "pause", "resume")]
    wait_for_names(rig, "odometry_node", "subscriber", heard)
    wait_for_names(rig, "odometry_node", "publisher", published)
    wait_for_names(rig, "odometry_node", "service", dict.fromkeys(services, "std_srvs/srv/Empty"))

    if importlib.util.find_spec("rtabmap_msgs"):
        of_rtabmap = {"/odometry_node/reset_odom_to_pose": "rtabmap_msgs/srv/ResetPose"}
        wait_for_names(rig, "odometry_node", "service", of_rtabmap)
        info = {"/odom_info": "rtabmap_msgs/msg/OdomInfo"}
        wait_for_names(rig, "odometry_node", "publisher", info)

    for _, program, parameters in released("parameters"):
        if program == "odometry_node":
            then = {name: item["default"] for name, item in parameters.items()}
            # An empty list has no type in ROS, so the node declares it as empty text.
            then |= {name: "" for name in then if then[name] == []}
            values = rig.call("get_parameters", GetParameters, names=list(then)).values
            assert dict(zip(then, map(parameter_value_to_python, values), strict=True)) == then
    assert {*CAMERA_KEYS, "sensors", "imu_samples"} <= {*rig.diagnostics()}


def test_the_odometry_node_with_named_cameras(rig):
    rig.start(cameras=["front", "rear"])
    heard = {f"/rear{topic}": kind for topic, kind in IMAGES.items()}
    published = dict.fromkeys(["/debug_image", "/rear/debug_image"], "sensor_msgs/msg/Image")
    wait_for_names(rig, "odometry_node", "subscriber", heard)
    wait_for_names(rig, "odometry_node", "publisher", published)
    assert {"camera front", "camera rear"} <= {*rig.diagnostics()}
    assert {*CAMERA_KEYS} <= {*rig.diagnostics(status=2)}
    names = [status.name for status in rig.heard["/diagnostics"][-1].status]
    parts = "visual odometry", "camera front", "camera rear"
    assert names == [f"/odometry_node: {part}" for part in parts]


def test_the_player(rig, room_folder, tmp_path):
    rig.start("player_node", bag=str(room_folder), output=str(tmp_path / "out.tum"))
    published = {
        **IMAGES,
        "/clock": "rosgraph_msgs/msg/Clock",
        "/ground_truth_path": "nav_msgs/msg/Path",
    }
    wait_for_names(rig, "player_node", "publisher", published)
    wait_for_names(rig, "player_node", "subscriber", {"/odom": "nav_msgs/msg/Odometry"})
