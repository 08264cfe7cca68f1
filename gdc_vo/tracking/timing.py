"""Learns when each pixel was really measured.

Most RGB-D cameras expose their rows one after another, and take depth at another moment than
colour. At 60°/s, 30 ms is 16 px. Nobody has these figures at hand, so they are estimated while
the camera moves, from zero. A camera with a global shutter leaves them there.
"""

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

# Seconds: the colour's readout from top to bottom, the depth's, and the error of its stamp.
UNKNOWNS = 3
_PRIOR_SIGMAS_S = np.array([0.02, 0.01, 0.005])
_LIMIT_S = 0.05
# A frame's errors are far from independent, so it counts for less than its rows claim.
_FRAME_WEIGHT = 0.2
_MEMORY = 0.98
_DAMPING = np.eye(6) * 1e-2


class SensorTiming:
    def __init__(self) -> None:
        self.seconds = np.zeros(UNKNOWNS)
        self._information = np.zeros((UNKNOWNS, UNKNOWNS))

    def learn(self, weighted_rows: Array, rows: Array) -> None:
        """The rows hold derivatives by the pose, then by the unknowns, then the residual."""
        normal = weighted_rows @ rows.T
        by_pose = (
            cv2.invert(normal[:6, :6] + _DAMPING, flags=cv2.DECOMP_CHOLESKY)[1] @ normal[:6, 6:]
        )
        reduced = (normal[6:-1, 6:] - normal[6:-1, :6] @ by_pose) * _FRAME_WEIGHT
        self._information = _MEMORY * self._information + reduced[:, :-1]
        step_s = cv2.invert(self._information + np.diag(_PRIOR_SIGMAS_S**-2))[1] @ reduced[:, -1]
        self.seconds = np.clip(self.seconds - step_s, -_LIMIT_S, _LIMIT_S)
