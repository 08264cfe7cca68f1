"""Keeps the DDS traffic of tests, demos and benchmarks on this machine. The node never uses it."""

import os


def loopback_environment(offset: int = 0) -> dict[str, str]:
    """Variables to set before rclpy.init. The domain differs by process and by offset."""
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DOMAIN_ID": str(1 + (os.getpid() + offset) % 100),
    }
    if os.environ.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables
