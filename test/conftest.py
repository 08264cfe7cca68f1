import logging
import os

import pytest

from gdc_vo.ros.loopback import loopback_environment
from gdc_vo.simulation import synthetic
from support import robots, scenes, variation

os.environ.update(loopback_environment())
# Importing launch turns this off for every later logger, which would blind caplog.
logging.getLogger("gdc_vo").propagate = True


def pytest_addoption(parser):
    for flag, effect in (
        ("--other-seed", "give the tracker, the simulated noise and the scenes other seeds"),
        ("--last-bit", "change the last bit of every depth and IMU reading"),
    ):
        parser.addoption(flag, type=int, default=0, metavar="N", help=f"{effect}; N from 1")


def pytest_configure(config):
    if variant := config.getoption("--other-seed"):
        variation.use_other_seeds(variant)
    if variant := config.getoption("--last-bit"):
        variation.change_last_bits(variant)


@pytest.fixture(scope="session")
def room_folder(tmp_path_factory):
    """A short TUM folder. Tests that change it must copy it."""
    folder = tmp_path_factory.mktemp("recordings") / "room"
    synthetic.write_tum_folder(folder, scenes.walk()[:12])
    return folder


@pytest.fixture(scope="session")
def desk_folder():
    return scenes.shared("rgbd_dataset_freiburg1_desk")


@pytest.fixture(scope="session")
def icl_folder():
    return scenes.shared("living_room_traj2_frei_png")


@pytest.fixture(scope="session")
def drive_bag(tmp_path_factory):
    """A robot's bag with a mount, wheel odometry and an IMU."""
    pytest.importorskip("rosbags")
    from support.bags import Messages

    messages = Messages()
    return messages.write(tmp_path_factory.mktemp("bags") / "drive", robots.drive_entries(messages))


@pytest.fixture(scope="session")
def unplugged_bag(tmp_path_factory):
    """The same drive with the wheels on a topic, and a gap in its images."""
    pytest.importorskip("rosbags")
    from support.bags import Messages

    messages, folder = Messages(), tmp_path_factory.mktemp("bags")
    return messages.write(folder / "unplugged", robots.unplugged_drive_entries(messages))
