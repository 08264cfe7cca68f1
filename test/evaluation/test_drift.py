import math

import numpy as np
import pytest

from gdc_vo.errors import InputError
from gdc_vo.evaluation.drift import measure_drift
from gdc_vo.geometry import rigid
from gdc_vo.geometry.trajectory import Trajectory


def along_x(places_m):
    poses = [rigid.compose(np.eye(3), np.array([x_m, 0, 0])) for x_m in places_m]
    return Trajectory(0.1 * np.arange(len(poses)), np.array(poses))


def test_a_case_worked_out_by_hand():
    # The second of three steps is 0.3 m too long, and the last pose is turned by 6 degrees.
    estimate = along_x([0, 1, 2.3, 3.3])
    estimate.world_from_camera[3] = estimate.world_from_camera[3] @ rigid.from_euler(
        0, 0, math.radians(6)
    )
    drift = measure_drift(estimate, along_x([0, 1, 2, 3]), lengths_m=(1, 2, 5))
    # Three sub-paths of 1 m, and two of 2 m.
    assert drift.translation_percent == pytest.approx((0 + 30 + 0 + 15 + 15) / 5)
    assert drift.rotation_deg_per_m == pytest.approx((0 + 0 + 6 + 0 + 3) / 5)
    assert (
        str(drift) == "drift 12.00 % and 1.800 deg/m, over sub-paths of 1, 2 m in a path of 3.0 m"
    )


def test_a_wrong_heading_at_the_start_of_a_sub_path_moves_its_end():
    estimate = along_x([0, 10])
    estimate.world_from_camera[0] = rigid.from_euler(0, 0, math.radians(60))
    assert measure_drift(estimate, along_x([0, 10])).translation_percent == pytest.approx(100)


def test_a_scale_error_is_the_drift_from_any_origin():
    truth, scaled = along_x(np.arange(0, 35, 0.7)), along_x(1.02 * np.arange(0, 35, 0.7))
    elsewhere = rigid.from_vector(np.array([3, -2, 1, 0.3, 1.0, -0.5]))
    summary = measure_drift(
        Trajectory(scaled.stamps_s, elsewhere @ scaled.world_from_camera), truth
    ).summary()
    assert summary.pop("drift_lengths_m") == [10, 20, 30]
    assert summary == pytest.approx(
        {"drift_percent": 2, "drift_deg_per_m": 0, "path_m": 34.3}, abs=1e-5
    )


def test_poses_without_ground_truth_are_left_out():
    drift = measure_drift(along_x([*range(12), 500]), along_x(range(12)))
    assert (drift.translation_percent, drift.path_m) == (0, 11)


@pytest.mark.parametrize(("delay_s", "path"), [(0, "9.00"), (100, "0.00")])
def test_too_short_a_run_says_so(delay_s, path):
    truth = along_x(range(10))
    drift = measure_drift(Trajectory(truth.stamps_s + delay_s, truth.world_from_camera), truth)
    assert drift.summary()["drift_percent"] is None and drift.summary()["drift_lengths_m"] == []
    assert str(drift) == f"no drift figure: it needs 10 m of path, and there are {path} m"


@pytest.mark.parametrize("lengths_m", [(), (0,), (5, math.nan)])
def test_senseless_lengths_are_refused(lengths_m):
    with pytest.raises(InputError, match="sub-path lengths"):
        measure_drift(along_x([0, 1]), along_x([0, 1]), lengths_m)
