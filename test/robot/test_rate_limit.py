import numpy as np
import pytest

from gdc_vo.robot.sensors.rate_limit import RateLimit


def passed(limit, stamps_s):
    return [at for at in stamps_s if limit.allows(at) and not limit.count(at)]


@pytest.mark.parametrize(("rate_hz", "count"), [(0, 300), (60, 300), (20, 200), (15, 150), (1, 10)])
def test_a_jittery_camera_is_thinned_to_the_limit(rate_hz, count):
    stamps_s = np.arange(300) / 30 + np.random.default_rng(0).normal(0, 0.001, 300)
    assert len(passed(RateLimit(rate_hz), stamps_s)) == pytest.approx(count, abs=1)


def test_a_clock_that_steps_back_holds_nothing_up():
    assert passed(RateLimit(1), [50, 50.5, 3, 3.5, 4]) == [50, 3, 4]
