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
        {"cameras": ["left", "left"]},
        {"cameras": ["/left"]},
        {"cameras": [1, 2]},
        {"cameras": list("abcdefghi")},
        {"masks": ["a.png"], "cameras": "left right"},
    ],
)
def test_bad_node_settings_are_named(values):
    with pytest.raises(InputError, match=next(iter(values))):
        NodeSettings(**values)


@pytest.mark.parametrize("given", [["left", "right"], "left right", "[left, right]"])
def test_cameras_are_a_list_or_one_text(given):
    assert NodeSettings(cameras=given).camera_names == ("left", "right")


@pytest.mark.parametrize("given", [[], "", None])
def test_no_names_mean_one_camera(given):
    assert NodeSettings(cameras=given).camera_names == ("",)


def test_a_list_of_numbers_may_have_quoted_ones():
    assert NodeSettings(intrinsics=["500", 500, 320.5, "240"]).intrinsics == (500, 500, 320.5, 240)
