import os
import subprocess
import sys

import pytest

from gdc_vo.ros.fast_dds import publisher_environment, subscriber_environment
from gdc_vo.ros.shared_memory import large_segment_environment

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
    assert subscriber_environment({}, limit)
    limit.write_text("212992\n")
    assert not subscriber_environment({}, limit)
    assert not subscriber_environment({}, limit.with_name("absent"))


@pytest.mark.parametrize(
    "own",
    [
        {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"},
        {"ROS_LOCALHOST_ONLY": "1"},
        {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"},
    ],
)
def test_the_users_variables_win(limit, own):
    assert not subscriber_environment(own, limit)


def test_the_users_default_profile_file_wins(limit):
    assert publisher_environment(limit.parent, {})
    limit.with_name("DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert not publisher_environment(limit.parent, {}) and not subscriber_environment({}, limit)


def test_fast_dds_takes_the_large_buffer():
    rmw = pytest.importorskip("rclpy.utilities", reason="ROS 2 is not installed")
    if not subscriber_environment() or "fast" not in rmw.get_rmw_implementation_identifier():
        pytest.skip("the profile does not apply on this machine")
    environment = {**os.environ, **subscriber_environment()}
    size = subprocess.check_output([sys.executable, "-c", LARGEST_BUFFER], env=environment)
    assert int(size) >= 4 * 2**20


@pytest.mark.parametrize(
    ("distribution", "name"), [("humble", "heartbeatPeriod"), ("kilted", "heartbeat_period")]
)
def test_each_distribution_gets_the_names_that_it_knows(limit, distribution, name):
    variables = publisher_environment(limit.parent, {"ROS_DISTRO": distribution})
    with open(variables["FASTDDS_DEFAULT_PROFILES_FILE"]) as profile:
        assert f"<{name}>" in profile.read()


def test_the_player_runs_with_a_large_segment_and_no_complaint(request, room_folder, tmp_path):
    rmw = pytest.importorskip("rclpy.utilities", reason="ROS 2 is not installed")
    if not large_segment_environment() or "fast" not in rmw.get_rmw_implementation_identifier():
        pytest.skip("the profile does not apply on this machine")
    rig = request.getfixturevalue("rig")
    player = rig.start("player_node", bag=str(room_folder), output=str(tmp_path / "out.tum"))
    rig.wait_for_log("waiting for the odometry node")
    with open(f"/proc/{player.pid}/maps") as maps:
        spans = [line.split()[0].split("-") for line in maps if "/dev/shm/" in line]
    assert max(int(end, 16) - int(start, 16) for start, end in spans) >= 32 * 2**20
    assert "XMLPARSER" not in rig.log and "WARN" not in rig.log
