"""Watches the tracked frames for signs of a wrong calibration."""

import math

from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame
from gdc_vo.notices import Notice
from gdc_vo.tracking.calibration.alignment_check import AlignmentCheck
from gdc_vo.tracking.calibration.focal_check import FocalCheck
from gdc_vo.tracking.mapping.fit import MapFit

# Fewer landmarks with a depth give neither a velocity nor a focal length to judge by.
_MIN_WITH_DEPTH = 10
# A lens that focuses changes its calibration by less than this share.
_SAME_FOCAL = 0.02


class CalibrationCheck:
    """Says when the focal length, the depth's registration or its timing is clearly off."""

    def __init__(self) -> None:
        self._focal, self._alignment = FocalCheck(), AlignmentCheck()
        self._camera: Camera | None = None

    def notices(self, frame: Frame, fit: MapFit | None) -> tuple[Notice, ...]:
        """All that stand after this frame. `fit` is None if its pose is not to be judged by."""
        camera = frame.camera
        if not (self._camera and math.isclose(camera.fx, self._camera.fx, rel_tol=_SAME_FOCAL)):
            self._focal, self._alignment, self._camera = FocalCheck(), AlignmentCheck(), camera
        if fit and fit.depth_count >= _MIN_WITH_DEPTH and not fit.placed.view.is_relief:
            self._focal.look_at(fit, camera)
            self._alignment.look_at(fit.placed, frame.grey.shape[1])
        standing = self._focal.notice, self._alignment.registration, self._alignment.timing
        return tuple(notice for notice in standing if notice)
