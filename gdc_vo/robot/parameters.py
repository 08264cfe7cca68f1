"""Takes parameters as users give them, including those of a file made for `rtabmap_odom`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gdc_vo.errors import InputError
from gdc_vo.options import describe_unknown, unquoted
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.tracking.settings import Settings

_OF_ROS = ("use_sim_time", "qos_overrides", "start_type_description_service")
_RENAMED = {
    "Reg/Force3DoF": "planar",
    "Vis/MinDepth": "min_depth_m",
    "Vis/MaxDepth": "max_depth_m",
    "Vis/MinInliers": "min_inliers",
    "Odom/Strategy": "local_map",
}
_LOCAL_MAP_BY_STRATEGY = {0: True, 1: False}
# A name that ends in a slash stands for its whole group.
_ANSWERS = {
    "the node matches the QoS that each publisher offers": "qos qos_camera_info qos_imu qos_image",
    "the node always tracks the newest pair of images, and keeps every IMU sample": (
        "queue_size sync_queue_size topic_queue_size imu_queue_size "
        "always_process_most_recent_frame"
    ),
    "exact and approximate stamps are both paired; see approx_sync_max_interval": "approx_sync",
    "name several cameras in cameras": "rgbd_cameras",
    "see rgb_transport and depth_transport": "image_transport",
    "see max_update_rate": "expected_update_rate min_update_rate Odom/ImageBufferSize",
    "every frame is tracked, however little the wheels have moved": (
        "guess_min_translation guess_min_rotation guess_min_time"
    ),
    "the node works out how uncertain the wheels are from how far they have moved": (
        "guess_linear_variance guess_angular_variance"
    ),
    "while lost, the node publishes the held pose with a variance of 9999": (
        "publish_null_when_lost"
    ),
    "the node always resumes by itself; see recovery_s": "Odom/ResetCountdown",
    "set initial_pose, and compare with ground truth by gdc_vo evaluate": (
        "ground_truth_frame_id ground_truth_base_frame_id"
    ),
    "give the parameters in a ROS parameter file": "config_path",
    "the IMU's TF is looked up for every frame": "always_check_imu_tf",
    "the node publishes no sensor data": (
        "keep_color publish_compressed_sensor_data sensor_data_compression_format "
        "sensor_data_parallel_compression"
    ),
    "set the log level with --ros-args --log-level": "log_to_rosout_level",
    "it is meant for the mapping node": (
        "subscribe_depth subscribe_rgb subscribe_stereo subscribe_scan subscribe_scan_cloud "
        "subscribe_odom_info map_frame_id database_path Rtabmap/ RGBD/ Mem/ Grid/ GridGlobal/ "
        "Kp/ Optimizer/ Bayes/ DbSqlite3/ Marker/"
    ),
    "see max_pixels": "Odom/ImageDecimation",
    "see mask": "Vis/RoiRatios",
    "see rectified": "Rtabmap/ImagesAlreadyRectified",
    "see max_iterations": "Vis/Iterations",
    "see use_imu": "Odom/AlignWithGround ImuFilter/",
    "see use_shape": "Reg/Strategy Icp/",
    "see max_landmarks and max_keyframes": "OdomF2M/",
    "see matcher": (
        "Vis/FeatureType Vis/CorType GFTT/ ORB/ FAST/ SIFT/ SURF/ BRIEF/ BRISK/ FREAK/ KAZE/"
    ),
    "the tracker has no such setting": "Odom/ Vis/ Reg/ Stereo/ g2o/ GTSAM/",
}
_ANSWER_BY_NAME = {name: answer for answer, names in _ANSWERS.items() for name in names.split()}


class Understood(NamedTuple):
    """A user's parameters, sorted into those that count and those that do not."""

    values: dict[str, Any]
    """Under our names. The settings classes check them."""
    remarks: list[str]
    """One line for each name of `rtabmap_odom` that was taken or passed over."""
    unknown: list[str]
    """One line for each name that neither node has."""


def understand_parameters(given: Mapping[Any, Any], kind: str = "parameter") -> Understood:
    """Where a setting is given under both names, ours counts."""
    known = [*NodeSettings.declared(), *Settings.declared()]
    values = {name: given[name] for name in given if name in known}
    if values.get("initial_pose") == "":  # How `rtabmap_odom` says that there is none.
        del values["initial_pose"]
    remarks, unknown = [], []
    for name, value in given.items():
        if name in known or str(name).partition(".")[0] in _OF_ROS:
            continue
        if (ours := _RENAMED.get(name)) in values:
            remarks.append(f"rtabmap_odom's {name} is ignored, since {ours} is given too")
        elif ours:
            values[ours] = _translated(name, value)
            remarks.append(f"rtabmap_odom's {name} is taken as {ours}: {values[ours]}")
        elif answer := _answer(str(name)):
            remarks.append(f"rtabmap_odom's {name} is ignored: {answer}")
        else:
            unknown.append(describe_unknown(name, [*known, *_OF_ROS[:1], *_RENAMED], kind))
    return Understood(values, remarks, unknown)


def _translated(name: str, value: Any) -> Any:
    value = unquoted(value)
    if name != "Odom/Strategy":
        return value
    if not isinstance(value, int) or value not in _LOCAL_MAP_BY_STRATEGY:
        raise InputError(
            f"Odom/Strategy is {value!r}; it must be 0 (frame to map) or 1 (frame to frame). "
            "Our name for that choice is local_map"
        )
    return _LOCAL_MAP_BY_STRATEGY[value]


def _answer(name: str) -> str:
    group, slash, _ = name.partition("/")
    if slash and group.startswith("Odom") and group + slash not in _ANSWER_BY_NAME:
        group = "Odom"  # Each of its other odometry libraries has a group of its own.
    return _ANSWER_BY_NAME.get(name) or _ANSWER_BY_NAME.get(group + slash, "")
