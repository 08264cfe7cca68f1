"""Gathers the outlines of many views, and speaks when the depth is misplaced or mistimed."""

from collections import deque

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.notices import Notice
from gdc_vo.tracking.calibration.misalignment import (
    BASELINE,
    DELAY,
    REGISTRATION,
    SHIFT,
    SPREAD,
    SWELL,
    Cause,
    Errors,
    Misalignment,
)
from gdc_vo.tracking.calibration.outlines import Outlines, find_outlines
from gdc_vo.tracking.calibration.pace import Pace
from gdc_vo.tracking.placement import Placement

# In m or rad. The same view again would only repeat its accidents.
_MIN_MOVE = 0.025
_MIN_VIEWS, _MAX_VIEWS, _VIEWS_PER_VERDICT = 16, 32, 12
# A sound Kinect's depth is 20 ms older than its stamp, and a frame at 30 Hz is 33 ms.
_MAX_DELAY_S = 0.027
# Outlines measure it to about 10 ms, so below this the tracker's own timing must agree.
_CERTAIN_DELAY_S = 0.04
# 5 px in an image of 640. Factory calibrations leave up to 3 px.
_MAX_MISREGISTRATION_BINS = 2.5
_BASELINE_ADVANTAGE = 1.05


class AlignmentCheck:
    """Samples a view now and then. A verdict stands until later views clearly contradict it."""

    def __init__(self) -> None:
        self.timing: Notice | None = None
        self.registration: Notice | None = None
        self._pace = Pace(first_rest=3)
        self._views: deque[Outlines] = deque(maxlen=_MAX_VIEWS)
        self._views_until_verdict = _MIN_VIEWS
        self._world_from_sampled: Array = np.zeros((4, 4))
        self._reported = Errors()

    def look_at(self, placed: Placement, width_px: int) -> None:
        """`width_px` is the image's width as the user knows it."""
        pose = placed.world_from_camera
        if not self._pace.is_due() or np.abs(pose - self._world_from_sampled).max() < _MIN_MOVE:
            return
        self._pace.rest()
        self._world_from_sampled = pose
        if outlines := find_outlines(placed):
            self._views.append(outlines)
            self._views_until_verdict -= 1
        if not self._views_until_verdict:
            self._views_until_verdict = _VIEWS_PER_VERDICT
            self._judge(Misalignment(self._views), float(placed.view.timing_s[2]), width_px)

    def _judge(self, outlines: Misalignment, learnt_delay_s: float, width_px: int) -> None:
        best = outlines.explain((DELAY, *REGISTRATION))
        # With two faults at once, neither fits alone. The tracker's own timing gives a lead.
        if abs(learnt_delay_s) > _MAX_DELAY_S:
            led = outlines.explain(REGISTRATION, learnt_delay_s)
            best = led if led.strength > best.strength else best
        if not best.fits:
            return
        if best.beats(outlines.given(self._reported)):
            self.timing = self.registration = None
        # In a steady turn a delay looks like a shift, and so does a swell where all outlines face
        # one way. So a cause is named only if it beats all that the others can do.
        delay_s = best.errors.delay_s
        is_confirmed = delay_s * learnt_delay_s > 0 and abs(learnt_delay_s) > _MAX_DELAY_S
        limit_s = _MAX_DELAY_S if is_confirmed else _CERTAIN_DELAY_S
        if abs(delay_s) > limit_s and best.beats(outlines.explain((*REGISTRATION, SWELL))):
            self.timing, self._reported = _timing_notice(delay_s), best.errors
        is_far_off = outlines.moved_bins(best.errors, REGISTRATION) > _MAX_MISREGISTRATION_BINS
        if is_far_off and best.beats(outlines.explain((DELAY, SWELL))):
            self.registration = _registration_notice(outlines, delay_s, width_px)
            self._reported = best.errors


def _timing_notice(delay_s: float) -> Notice:
    return Notice(
        "depth timing",
        f"the depth and the colour are out of step: each depth image was taken about "
        f"{abs(delay_s) * 1e3:.0f} ms {'later' if delay_s > 0 else 'earlier'}, relative to its "
        "colour image, than the stamps say, which spoils the pose in fast motion. Turn on the "
        "driver's frame synchronisation, and have it stamp both images with the time of capture",
    )


def _registration_notice(outlines: Misalignment, delay_s: float, width_px: int) -> Notice:
    # Where all things are about as far, a baseline cannot be told from the plainer shift.
    shifted, beside = (outlines.explain((cause, SPREAD), delay_s) for cause in (SHIFT, BASELINE))
    best = beside if beside.strength > _BASELINE_ADVANTAGE * shifted.strength else shifted
    sizes = {cause: outlines.moved_bins(best.errors, (cause,)) for cause in REGISTRATION}
    main = [cause for cause, size in sizes.items() if size > max(sizes.values()) / 2]
    symptoms = ", and ".join(_symptom(cause, best.errors, width_px) for cause in main)
    return Notice(
        "depth registration",
        f"the depth is not registered to the colour image: {symptoms}. Use the driver's aligned "
        "depth (align_depth.enable on a RealSense), or give the depth its own frame, CameraInfo "
        "and TF, so that it is registered here. If it is aligned already, calibrate the camera",
    )


def _symptom(cause: Cause, errors: Errors, width_px: int) -> str:
    if cause == SHIFT:
        ways = (errors.shift_x, "to the left", "to the right"), (errors.shift_y, "up", "down")
        most = max(abs(errors.shift_x), abs(errors.shift_y))
        return "it is shifted about " + " and ".join(
            f"{abs(share) * width_px:.0f} px {forth if share > 0 else back}"
            for share, back, forth in ways
            if abs(share) > most / 3
        )
    if cause == BASELINE:
        baseline_m = float(np.hypot(errors.baseline_x_m, errors.baseline_y_m))
        return f"near things are displaced as if seen from about {baseline_m * 1e3:.0f} mm away"
    size = 1 / (1 - errors.spread)
    return (
        f"it has a {'narrower' if size > 1 else 'wider'} field of view, and shows things at about "
        f"{size * 100:.0f} % of their size in the image"
    )
