"""The options that rerun the tests of accuracy do change what they claim to."""

import numpy as np
import pytest

from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame
from gdc_vo.messages.imu import ImuSamples
from support import variation


def test_other_seeds_give_other_numbers_that_still_repeat(monkeypatch):
    usual = np.random.default_rng(0).random()
    monkeypatch.setattr(np.random, "default_rng", np.random.default_rng)
    variation.use_other_seeds(1001)
    assert np.random.default_rng(0).random() == np.random.default_rng(0).random() != usual


def test_about_half_of_the_depths_and_readings_move_by_one_bit(monkeypatch):
    depth_m = np.linspace(0, 4, 1600, dtype=np.float32).reshape(40, 40)
    readings = np.linspace(1, 2, 300).reshape(100, 3)
    monkeypatch.setattr(Frame, "__post_init__", Frame.__post_init__)
    monkeypatch.setattr(ImuSamples, "__new__", ImuSamples.__new__)
    variation.change_last_bits(1001)
    frame = Frame(np.zeros((40, 40), np.uint8), depth_m, 0.0, Camera(40, 40, 20, 20))
    samples = ImuSamples("imu", np.arange(100.0), readings, readings)
    for given, changed in ((depth_m, frame.depth_m), (readings, samples.gyro_rad_per_s)):
        assert np.mean(given != changed) == pytest.approx(0.5, abs=0.15)
        assert np.all(np.abs(given - changed) <= np.spacing(given))
    assert frame.depth_m[0, 0] == 0
