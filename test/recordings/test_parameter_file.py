import pytest
import yaml

from gdc_vo import InputError
from gdc_vo.recordings.parameter_file import read_parameter_file
from gdc_vo.robot.settings import NodeSettings
from support.scenes import ROOT


def test_the_example_files():
    assert NodeSettings(**read_parameter_file(ROOT / "config" / "odometry.yaml")) == NodeSettings()
    assert read_parameter_file(ROOT / "config" / "robot_localization.yaml", "") == {
        "publish_tf": False
    }


def test_the_most_specific_section_wins(tmp_path):
    sections = {
        "/left/odometry_node": {"a": 1},
        "/right/odometry_node": {"a": 2},
        "/**": {"a": 0, "b": 0},
    }
    path = tmp_path / "parameters.yaml"
    path.write_text(
        yaml.dump({name: {"ros__parameters": values} for name, values in sections.items()})
    )
    assert read_parameter_file(path, "left") == {"a": 1, "b": 0}
    path.write_text("rgbd_odometry:\n  ros__parameters:\n    a: 1\n")
    with pytest.raises(InputError, match="rgbd_odometry, but none for odometry_node"):
        read_parameter_file(path, "")
