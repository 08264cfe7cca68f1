"""Profiles that keep Fast DDS from losing large images. A user's own configuration always wins.

Its shared memory is a ring of 512 KiB, less than one image, so a publisher overwrites whatever a
subscriber is a moment late for. Neither profile changes the domain or the range of discovery.
"""

import os
from collections.abc import Mapping
from pathlib import Path

# Before Kilted, and since.
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_PROFILE_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
# Holds a few pairs at 640 x 480. Smaller buffers have not been measured.
_MIN_SOCKET_BYTES = 4 * 2**20
_SOCKET_LIMIT = Path("/proc/sys/net/core/rmem_max")


def publisher_environment(environment: Mapping[str, str] = os.environ) -> dict[str, str]:
    """Variables to set before rclpy.init, so that lost fragments are resent at once."""
    return _with_profile("fast_resend.xml", environment)


def subscriber_environment(
    environment: Mapping[str, str] = os.environ, socket_limit: Path = _SOCKET_LIMIT
) -> dict[str, str]:
    """Variables to set before rclpy.init, so that images arrive through a large socket buffer."""
    # Humble confines its own transport to this machine, and would not confine ours.
    confined = environment.get("ROS_LOCALHOST_ONLY") == "1"
    if socket_advice(socket_limit) or confined or "FASTDDS_BUILTIN_TRANSPORTS" in environment:
        return {}
    return _with_profile("roomy_socket.xml", environment)


def socket_advice(socket_limit: Path = _SOCKET_LIMIT) -> str:
    """What to do if Linux allows no large socket buffer, or ""."""
    if socket_limit.exists() and int(socket_limit.read_text()) >= _MIN_SOCKET_BYTES:
        return ""
    return (
        "socket buffers are limited to less than a few images. If frames go missing, run "
        "'sudo sysctl -w net.core.rmem_max=16777216' and start the node again"
    )


def _with_profile(name: str, environment: Mapping[str, str]) -> dict[str, str]:
    if environment.keys() & _PROFILE_VARIABLES or any(map(os.path.exists, _PROFILE_FILES)):
        return {}
    return dict.fromkeys(_PROFILE_VARIABLES, str(Path(__file__).with_name(name)))
