"""Gives a process that publishes images enough of Fast DDS's shared memory for them.

By default a publisher has 512 KiB, less than one image, and overwrites whatever a subscriber is a
moment late for. The profile adds no network transport, so it cannot widen discovery.
"""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

PROFILE = Path(__file__).with_name("large_segment.xml")
_OLD_VARIABLE, _NEW_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_OWN_VARIABLES = (
    _OLD_VARIABLE,
    _NEW_VARIABLE,
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_ENVIRONMENT_FILE",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
)
_OWN_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_SEGMENTS = Path("/dev/shm")
# A driver's launch file starts up to five processes, and each fills its 32 MiB as it starts.
_ROOM_BYTES = 256 * 2**20


def large_segment_environment(
    environment: Mapping[str, str] = os.environ, cameras: int = 1, segments: Path = _SEGMENTS
) -> dict[str, str]:
    """Variables to set before the publisher starts. None where the user has configured DDS."""
    if not is_stock_fast_dds(environment) or not _has_room(cameras, segments):
        return {}
    return profile_environment(PROFILE, environment)


def profile_environment(profile: Path, environment: Mapping[str, str]) -> dict[str, str]:
    # Kilted renamed the variable, and warns about the old name.
    names = [_NEW_VARIABLE] if has_fast_dds_3(environment) else [_OLD_VARIABLE, _NEW_VARIABLE]
    return dict.fromkeys(names, str(profile))


def has_fast_dds_3(environment: Mapping[str, str]) -> bool:
    """ROS names its releases in the order of the alphabet."""
    return environment.get("ROS_DISTRO", "") >= "kilted"


def room_advice(
    environment: Mapping[str, str] = os.environ, cameras: int = 1, segments: Path = _SEGMENTS
) -> str:
    """What to do if only a lack of room keeps a publisher from its large segment, or ""."""
    if not is_stock_fast_dds(environment) or not segments.is_dir() or _has_room(cameras, segments):
        return ""
    return (
        f"{segments} has less than {cameras * _ROOM_BYTES // 2**20} MiB free, so images may be "
        "lost on their way. In Docker, start the container with --shm-size=2g or --ipc=host"
    )


def is_stock_fast_dds(environment: Mapping[str, str]) -> bool:
    middleware = environment.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"
    configured = any(map(environment.get, _OWN_VARIABLES)) or any(map(os.path.exists, _OWN_FILES))
    return middleware.startswith("rmw_fast") and not configured


def _has_room(cameras: int, segments: Path) -> bool:
    return segments.is_dir() and shutil.disk_usage(segments).free >= cameras * _ROOM_BYTES
