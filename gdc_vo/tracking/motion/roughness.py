"""The noise of a real camera's steps, from how unevenly they follow each other.

Stamps jitter, exposures vary, and blur and a rolling shutter bend the image in ways that no fit
sees in its own residuals. Real motion is smooth from one frame to the next, and these are not.
"""

import numpy as np

from gdc_vo.geometry.arrays import Array

_RATE = 0.1
# White noise in the poses makes this difference of three steps ten times a step's own variance.
_NOISE_GAIN = 10.0
# A hand really does shake, and more in rotation. These shares of the deviation are our error, as
# measured against motion capture on fr1/desk and fr1/xyz.
_OUR_SHARES = np.array([0.8] * 3 + [0.62] * 3)
# So much of a sudden change, and of the step itself, may be an error of the stamp.
_JERK_SHARE, _STEP_SHARE = 0.25, 0.06
# A camera whose timing is exact to well under this is a simulator, and its jerks are true.
_INEXACT_S = 0.01


class Roughness:
    """Keeps the last two velocities, and the running covariance of their differences."""

    def __init__(self) -> None:
        self._velocities: list[Array] = []
        self._covariance, self._count = np.zeros((6, 6)), 0
        self._interval_s = self._jitter_s = 0.0

    def interrupt(self) -> None:
        """The next step does not follow on from the last."""
        self._velocities = []

    def of(self, step: Array, interval_s: float, mistiming_s: float, by_shape: bool) -> Array:
        """The covariance to add to that of a step. Depth alone is never exact in time."""
        velocity, before = step / interval_s, self._velocities
        jerk = (velocity - before[-1]) * interval_s if before else np.zeros(6)
        if len(before) == 2:
            unevenness = (jerk - (before[1] - before[0]) * interval_s) * _OUR_SHARES
            self._count += 1
            rate = max(_RATE, 1 / self._count)
            self._covariance += rate * (
                np.outer(unevenness, unevenness / _NOISE_GAIN) - self._covariance
            )
            self._jitter_s += _RATE * (abs(interval_s - self._interval_s) - self._jitter_s)
        self._velocities, self._interval_s = [*before[-1:], velocity], interval_s

        inexact_s = max(3 * self._jitter_s, mistiming_s)
        mistimed = min(1.0, (inexact_s / _INEXACT_S) ** 4)
        jerk_error, step_error = _JERK_SHARE * jerk, _STEP_SHARE * step
        uneven = self._covariance + np.outer(jerk_error, jerk_error)
        share = 2.0 if by_shape else mistimed
        return np.asarray(share * uneven + mistimed * np.outer(step_error, step_error))
