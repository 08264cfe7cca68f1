"""What a noisy robot's sensors add. Gazebo's own noise would differ from run to run."""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

GYRO_SIGMA_RAD_PER_S, GYRO_BIAS_SIGMA_RAD_PER_S = 0.002, 0.004
ACCELEROMETER_SIGMA_M_PER_S2, ACCELEROMETER_BIAS_SIGMA_M_PER_S2 = 0.02, 0.05
COLOUR_SIGMA = 2.0
DEPTH_SIGMA_PER_M = 0.002
"""Times the depth squared, as in a stereo camera."""
_DEPTH_GRAIN_PX = 4


class Noise:
    """Each draw follows from the seed and the stamp, whatever order the readings come in."""

    def __init__(self, seed: list[int]) -> None:
        self._seed = seed
        sigmas = [[GYRO_BIAS_SIGMA_RAD_PER_S], [ACCELEROMETER_BIAS_SIGMA_M_PER_S2]]
        self._imu_bias = self._rng("bias", 0).normal(0, sigmas, (2, 3))

    def imu(self, stamp_ns: int, spin_and_acceleration: Array) -> Array:
        sigmas = [[GYRO_SIGMA_RAD_PER_S], [ACCELEROMETER_SIGMA_M_PER_S2]]
        white = self._rng("imu", stamp_ns).normal(0, sigmas, (2, 3))
        return np.asarray(spin_and_acceleration + self._imu_bias + white)

    def colour(self, topic: str, stamp_ns: int, image: Array) -> Array:
        grain = self._rng(topic, stamp_ns).standard_normal(image.shape, np.float32)
        return np.asarray(np.rint(image + COLOUR_SIGMA * grain).clip(0, 255), np.uint8)

    def depth_m(self, topic: str, stamp_ns: int, depth_m: Array) -> Array:
        """Neighbours share their error, as they do after stereo matching."""
        rows, columns = depth_m.shape
        cells = (rows // _DEPTH_GRAIN_PX, columns // _DEPTH_GRAIN_PX)
        coarse = self._rng(topic, stamp_ns).standard_normal(cells, np.float32)
        grain = cv2.resize(coarse, (columns, rows), interpolation=cv2.INTER_CUBIC)
        seen_m = np.where(np.isfinite(depth_m), depth_m, 0)
        return np.asarray(depth_m + DEPTH_SIGMA_PER_M * seen_m**2 * grain, np.float32)

    def _rng(self, stream: str, stamp_ns: int) -> np.random.Generator:
        return np.random.default_rng([*self._seed, stamp_ns, *stream.encode()])
