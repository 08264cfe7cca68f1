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
    Explanation,
    Misalignment,
)
from gdc_vo.tracking.calibration.outlines import Outlines, find_outlines
from gdc_vo.tracking.calibration.pace import Pace
from gdc_vo.tracking.motion.posed_view import PosedView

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
    """Samples a view now and then. A choice stands until later views clearly contradict it."""

    def __init__(self) -> None:
        self.timing: Notice | None = None
        self.registration: Notice | None = None
        self._pace = Pace(first_rest=3)
        self._views: deque[Outlines] = deque(maxlen=_MAX_VIEWS)
        self._views_until_verdict = _MIN_VIEWS
        self._world_from_sampled: Array = np.zeros((4, 4))
        self._reported = Errors()

    def look_at(self, placed: PosedView, width_px: int) -> None:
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
        if best.fits and best.beats(outlines.given(self._reported)):
            self.timing = self.registration = None
        if delay := _delay_in_words(outlines, best, learnt_delay_s):
            self.timing, self._reported = _timing_notice(delay), best.errors
        if _is_misregistered(outlines, best):
            self.registration = _registration_notice(outlines, best.errors.delay_s, width_px)
            self._reported = best.errors


def _delay_in_words(outlines: Misalignment, best: Explanation, learnt_delay_s: float) -> str:
    """Or "" if there is no clear one. In a steady turn a shift would look the same."""
    delay_s = best.errors.delay_s
    is_confirmed = delay_s * learnt_delay_s > 0 and abs(learnt_delay_s) > _MAX_DELAY_S
    if abs(delay_s) <= (_MAX_DELAY_S if is_confirmed else _CERTAIN_DELAY_S):
        return ""
    otherwise = outlines.explain((*REGISTRATION, SWELL))
    if not (best.exceeds(otherwise) if is_confirmed else best.beats(otherwise)):
        return ""
    way = "later" if delay_s > 0 else "earlier"
    if best.fits:
        return f"about {abs(delay_s) * 1e3:.0f} ms {way}"
    # Over a long delay the velocity changes, and so the outlines cannot measure it.
    if is_confirmed and abs(learnt_delay_s) > _CERTAIN_DELAY_S:
        return f"at least {_CERTAIN_DELAY_S * 1e3:.0f} ms {way}"
    return ""


def _is_misregistered(outlines: Misalignment, best: Explanation) -> bool:
    """Where all outlines face one way, a swell would look the same as a shift."""
    is_far_off = outlines.moved_bins(best.errors, REGISTRATION) > _MAX_MISREGISTRATION_BINS
    return best.fits and is_far_off and best.beats(outlines.explain((DELAY, SWELL)))


def _timing_notice(delay: str) -> Notice:
    return Notice(
        "depth timing",
        f"the depth and the colour are out of step: each depth image was taken {delay}, relative "
        "to its colour image, than the stamps say, which spoils the pose in fast motion. Turn on "
        "the driver's frame synchronisation, and have it stamp both with the time of capture",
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
