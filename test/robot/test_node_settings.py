import pytest

from gdc_vo import InputError
from gdc_vo.robot.settings import NodeSettings


@pytest.mark.parametrize(
    "values",
    [
        {"frame_id": "odom"},
        {"frame_id": "/base"},
        {"initial_pose": [1.0]},
        {"intrinsics": "1 2"},
        {"planar": 1},
    ],
)
def test_bad_node_settings_are_named(values):
    with pytest.raises(InputError, match=next(iter(values))):
        NodeSettings(**values)
