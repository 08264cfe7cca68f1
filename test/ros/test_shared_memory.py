import json
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from gdc_vo.ros.shared_memory import PROFILE, large_segment_environment, room_advice

# The largest segment that the process has mapped, and the addresses of its UDP sockets.
PROBE = """
import json, os, socket, rclpy
rclpy.init()
node = rclpy.create_node("probe")
spans = [line.split()[0].split("-") for line in open("/proc/self/maps") if "/dev/shm/" in line]
addresses = []
for number in map(int, os.listdir("/proc/self/fd")):
    try:
        addresses.append(socket.fromfd(number, socket.AF_INET, socket.SOCK_DGRAM).getsockname()[0])
    except OSError:
        pass
print(json.dumps([max(int(end, 16) - int(start, 16) for start, end in spans), sorted(addresses)]))
"""


@pytest.fixture
def room(tmp_path, monkeypatch):
    room = SimpleNamespace(free=2**30)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: room)
    return room


@pytest.mark.parametrize(
    ("distribution", "variables"),
    [
        ("humble", {"FASTRTPS", "FASTDDS"}),
        ("jazzy", {"FASTRTPS", "FASTDDS"}),
        ("kilted", {"FASTDDS"}),
    ],
)
def test_each_distribution_gets_the_variable_that_it_reads(room, tmp_path, distribution, variables):
    expected = {f"{name}_DEFAULT_PROFILES_FILE": str(PROFILE) for name in variables}
    assert large_segment_environment({"ROS_DISTRO": distribution}, 1, tmp_path) == expected


@pytest.mark.parametrize(
    "own",
    [
        {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"},
        {"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"},
        {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"},
    ],
)
def test_the_users_configuration_is_left_alone(room, tmp_path, own):
    assert not large_segment_environment(own, 1, tmp_path)
    room.free = 0
    assert not room_advice(own, 1, tmp_path)


def test_a_profile_in_the_working_folder_is_left_alone(room, tmp_path):
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert not large_segment_environment({}, 1, tmp_path)


def test_too_little_shared_memory_gets_advice_in_place_of_a_segment(room, tmp_path):
    assert large_segment_environment({}, 4, tmp_path) and not room_advice({}, 4, tmp_path)
    assert not large_segment_environment({}, 5, tmp_path)
    room.free = 64 * 2**20
    assert not large_segment_environment({}, 1, tmp_path)
    assert "--shm-size" in room_advice({}, 1, tmp_path)


def test_fast_dds_takes_the_segment_and_opens_no_other_socket():
    rmw = pytest.importorskip("rclpy.utilities", reason="ROS 2 is not installed")
    if not large_segment_environment() or "fast" not in rmw.get_rmw_implementation_identifier():
        pytest.skip("the profile does not apply on this machine")

    def probe(variables):
        command, environment = [sys.executable, "-c", PROBE], {**os.environ, **variables}
        return json.loads(subprocess.check_output(command, env=environment))

    _, stock_addresses = probe({})
    segment_bytes, addresses = probe(large_segment_environment())
    assert segment_bytes >= 32 * 2**20 and addresses == stock_addresses
