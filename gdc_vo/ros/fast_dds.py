"""The Fast DDS profiles of our own two programs. A user's own configuration always wins.

Neither changes the domain or the range of discovery.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from gdc_vo.ros import shared_memory

_FAST_RESEND = Path(__file__).with_name("fast_resend.xml")
# Fast DDS 3 refuses a whole file that has the old name of either.
_RENAMED_IN_KILTED = {
    "heartbeatPeriod": "heartbeat_period",
    "nackResponseDelay": "nack_response_delay",
}
_NAMESPACE = "http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"
# Holds a few pairs at 640 x 480. Smaller buffers have not been measured.
_MIN_SOCKET_BYTES = 4 * 2**20
_SOCKET_LIMIT = Path("/proc/sys/net/core/rmem_max")


def publisher_environment(
    folder: Path, environment: Mapping[str, str] = os.environ
) -> dict[str, str]:
    """Variables to set before rclpy.init, for a large segment and a quick resend of lost images.

    A process has only one profile, so the two are joined in a file in `folder`.
    """
    if not shared_memory.is_stock_fast_dds(environment):
        return {}
    profiles = ElementTree.parse(_FAST_RESEND).getroot()
    if shared_memory.large_segment_environment(environment):
        profiles.extend(ElementTree.parse(shared_memory.PROFILE).getroot())
    renamed = _RENAMED_IN_KILTED if shared_memory.has_fast_dds_3(environment) else {}
    for element in profiles.iter():
        name = element.tag.rpartition("}")[2]
        element.tag = renamed.get(name, name)
    profiles.set("xmlns", _NAMESPACE)
    ElementTree.ElementTree(profiles).write(path := folder / "publisher.xml")
    return shared_memory.profile_environment(path, environment)


def subscriber_environment(
    environment: Mapping[str, str] = os.environ, socket_limit: Path = _SOCKET_LIMIT
) -> dict[str, str]:
    """Variables to set before rclpy.init, so that images come through a large socket buffer.

    That serves any driver, whatever its segment, but only where Linux allows such a buffer.
    """
    allowed = socket_limit.exists() and int(socket_limit.read_text()) >= _MIN_SOCKET_BYTES
    # Humble confines its own transport to this machine, and would not confine ours.
    confined = environment.get("ROS_LOCALHOST_ONLY") == "1"
    if not allowed or confined or not shared_memory.is_stock_fast_dds(environment):
        return {}
    profile = Path(__file__).with_name("roomy_socket.xml")
    return shared_memory.profile_environment(profile, environment)
