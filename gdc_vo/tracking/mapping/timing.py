"""Learns when each pixel was really measured.

Most RGB-D cameras expose their rows one after another, and take depth at another moment than
colour. At 60°/s, 30 ms is 16 px. Nobody has these figures at hand, so they are estimated while
the camera moves, from zero. A camera with a global shutter leaves them there.
"""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array, unthreaded_product
from gdc_vo.tracking.mapping.linearisation import Linearisation

# Seconds: the colour's readout from top to bottom, the depth's, and the error of its stamp.
UNKNOWNS = 3
_PRIOR_SIGMAS_S = np.array([0.02, 0.02, 0.015])
_LIMIT_S = 0.05
# A frame's errors are far from independent, so it counts for less than its rows claim.
_FRAME_WEIGHT = 0.2
_MEMORY = 0.995
# Landmarks soak up part of a wrong timing, so early frames understate it and are soon forgotten.
_HASTE = 2


class SensorTiming:
    """The running estimate of the three times, which fades so that it can follow a change."""

    def __init__(self) -> None:
        self.seconds = np.zeros(UNKNOWNS)
        self.proven_s = 0.0
        """The largest of them, less its standard deviation: early estimates are mostly noise."""
        self._information = np.zeros((UNKNOWNS, UNKNOWNS))
        self._frames = 0

    def learn(self, frame: Linearisation, by_timing: Array, weights: Array, prior: Array) -> None:
        """`frame` has the derivatives by the frame's own unknowns, which are eliminated here.

        `prior` is the normal equations of what else is known about those.
        """
        own = len(prior)
        rows = np.vstack([frame.jacobian, by_timing, frame.residuals])
        normal = unthreaded_product(rows * weights, rows.T)
        normal[:own, :own] += prior[:, :-1]
        normal[:own, -1] += prior[:, -1]
        by_own = cv2.invert(normal[:own, :own], flags=cv2.DECOMP_CHOLESKY)[1] @ normal[:own, own:]
        reduced = (normal[own:-1, own:] - normal[own:-1, :own] @ by_own) * _FRAME_WEIGHT
        self._frames += 1
        memory = min(_MEMORY, self._frames / (self._frames + _HASTE))
        self._information = memory * self._information + reduced[:, :-1]
        covariance = cv2.invert(self._information + np.diag(_PRIOR_SIGMAS_S**-2))[1]
        self.seconds = np.clip(self.seconds - covariance @ reduced[:, -1], -_LIMIT_S, _LIMIT_S)
        self.proven_s = max(0.0, *(np.abs(self.seconds) - np.sqrt(covariance.diagonal())).tolist())
