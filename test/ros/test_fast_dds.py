import os
import subprocess
import sys

import pytest

from gdc_vo.ros.fast_dds import publisher_environment, socket_advice, subscriber_environment

LARGEST_BUFFER = """
import os, socket, rclpy
rclpy.init()
node = rclpy.create_node("probe")
sizes = []
for number in map(int, os.listdir("/proc/self/fd")):
    try:
        own = socket.fromfd(number, socket.AF_INET, socket.SOCK_DGRAM)
        sizes.append(own.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF))
    except OSError:
        pass
print(max(sizes))
"""


@pytest.fixture
def limit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "limit").write_text("4194304\n")
    return tmp_path / "limit"


def test_a_small_or_unknown_socket_limit_leaves_shared_memory_in_use(limit):
    assert subscriber_environment({}, limit) and not socket_advice(limit)
    limit.write_text("212992\n")
    assert not subscriber_environment({}, limit) and "rmem_max" in socket_advice(limit)
    assert not subscriber_environment({}, limit.with_name("absent"))


@pytest.mark.parametrize(
    "own",
    [
        {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"},
        {"ROS_LOCALHOST_ONLY": "1"},
    ],
)
def test_the_users_variables_win(limit, own):
    assert not subscriber_environment(own, limit)


def test_the_users_default_profile_file_wins(limit):
    assert publisher_environment({})
    limit.with_name("DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert not publisher_environment({}) and not subscriber_environment({}, limit)


def test_fast_dds_takes_the_large_buffer():
    rmw = pytest.importorskip("rclpy.utilities", reason="ROS 2 is not installed")
    if not subscriber_environment() or "fast" not in rmw.get_rmw_implementation_identifier():
        pytest.skip("the profile does not apply on this machine")
    environment = {**os.environ, **subscriber_environment()}
    size = subprocess.check_output([sys.executable, "-c", LARGEST_BUFFER], env=environment)
    assert int(size) >= 4 * 2**20
