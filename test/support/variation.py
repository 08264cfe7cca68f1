"""Changes what a test of accuracy must not depend on: the seeds, and the last bit of the inputs.

Both hold within pytest's own process, and not in a node that a test starts.
"""

import numpy as np

from gdc_vo.geometry.frame import Frame
from gdc_vo.messages.imu import ImuSamples


def use_other_seeds(variant):
    """Every seeded generator gives other numbers: the tracker's, the noise's and the scenes'."""
    default_rng = np.random.default_rng

    def other_rng(seed=None):
        if not isinstance(seed, (int, np.integer, list, tuple)):
            return default_rng(seed)
        return default_rng(np.random.SeedSequence(seed, spawn_key=(variant,)))

    np.random.default_rng = other_rng


def with_other_last_bit(values, variant):
    """Each last bit follows from the number's other bits, so equal numbers stay equal."""
    values = np.asarray(values)
    if values.dtype.kind != "f":
        return values
    bits = values.view(f"u{values.itemsize}")
    mixed = ((bits >> 1).astype(np.uint64) + np.uint64(variant)) * np.uint64(0x9E3779B97F4A7C15)
    changed = (bits >> 1 << 1) | (mixed >> np.uint64(63)).astype(bits.dtype)
    return np.where(np.isfinite(values) & (values != 0), changed.view(values.dtype), values)


def change_last_bits(variant):
    """Depths and IMU readings differ as they might after another processor's rounding."""
    check_frame, new_samples = Frame.__post_init__, ImuSamples.__new__

    def changed_frame(frame):
        check_frame(frame)
        object.__setattr__(frame, "depth_m", with_other_last_bit(frame.depth_m, variant))

    def changed_samples(cls, *arguments, **keywords):
        frame_id, stamps_s, *readings = new_samples(cls, *arguments, **keywords)
        readings = [with_other_last_bit(part, variant) for part in readings]
        return new_samples(cls, frame_id, stamps_s, *readings)

    Frame.__post_init__, ImuSamples.__new__ = changed_frame, changed_samples
