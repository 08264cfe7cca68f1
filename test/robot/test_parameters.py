import pytest

from gdc_vo import InputError
from gdc_vo.robot.parameters import understand_parameters


def test_rtabmaps_names_are_taken_or_answered():
    values, remarks, unknown = understand_parameters(
        {
            "frame_id": "base_footprint",
            "initial_pose": "",
            "use_sim_time": True,
            "Reg/Force3DoF": "true",
            "Vis/MaxDepth": "4.0",
            "Odom/Strategy": "1",
            "approx_sync": True,
            "OdomF2M/MaxSize": "1000",
            "OdomFovis/FastThreshold": "20",
        }
    )
    assert values == {
        "frame_id": "base_footprint",
        "planar": True,
        "max_depth_m": 4,
        "local_map": False,
    }
    assert not unknown and len(remarks) == 6
    assert "approx_sync_max_interval" in remarks[3] and "max_landmarks" in remarks[4]


def test_our_own_name_wins():
    values, (remark,), _ = understand_parameters({"Reg/Force3DoF": "true", "planar": False})
    assert values == {"planar": False} and "ignored" in remark


def test_other_names_are_unknown():
    assert understand_parameters({"planer": True, "wheel_radius": 1, 7: 1}).unknown == [
        "unknown parameter 'planer'; the nearest name is 'planar'",
        "unknown parameter 'wheel_radius'",
        "unknown parameter 7",
    ]


def test_a_strategy_that_we_lack_is_refused():
    with pytest.raises(InputError, match="Odom/Strategy is 5.*local_map"):
        understand_parameters({"Odom/Strategy": "5"})
