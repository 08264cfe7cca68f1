"""Wheel or leg odometry, from a topic or from TF."""

import math

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.transforms import SAME_STAMP_S, TransformLookup
from gdc_vo.messages.wheels import WheelSamples
from gdc_vo.notices import Notice
from gdc_vo.robot.increments import UNMEASURED_VARIANCE, Increment, sizes, to_increment
from gdc_vo.robot.sensors.clock import ClockOffset
from gdc_vo.robot.sensors.running_sum import CLOCK_STEP_S, RunningSum
from gdc_vo.robot.settings import NodeSettings

# Variances along x, y and z and about z, for each metre driven, radian turned and second. The
# wheels know nothing of roll and pitch, and little of bumps.
_VARIANCES_PER_M = np.array([0.005, 0.005, 0.02, 0, 0, 0.01]) ** 2
_VARIANCES_PER_RAD = np.array([0.005, 0.005, 0.005, 0, 0, 0.02]) ** 2
_VARIANCES_PER_S = np.array([0.001, 0.001, 0.002, 0, 0, 0.001]) ** 2
_OF_ROLL_AND_PITCH = np.array([0, 0, 0, 1, 1, 0]) * UNMEASURED_VARIANCE
# No robot is faster than this, in m/s and rad/s, or changes speed by more than the second pair at
# once plus the third for each second. Stamps jitter, so the sudden change is generous.
_MAX_SPEEDS, _MAX_SUDDEN_CHANGES, _MAX_ACCELERATIONS = (15.0, 15.0), (1.5, 3.0), (10.0, 40.0)
# TF is read this often, and a topic's poses are thinned to no more than twice that.
_PERIOD_S, _KEPT = 0.02, 1024
# The last speed holds for the first of these times. After the second, the wheels are silent.
_REACH_S, _MAX_GAP_S = 0.05, 0.6
# A jump is measured against the twist of about this long, which then stands in for it.
_SMOOTHING_S = 0.1
_CLOCK_AXES = [0, 1, 5]
# Wheels whose newest stamp is farther from an image's are warned of.
_MAX_DELAY_S, _MAX_LEAD_S = 0.3, 2.0
_JUMPED = (
    "wheel odometry jumped, and that step is left out. If its driver did not restart, check that "
    "only one node publishes it"
)


class Wheels:
    """Keeps the wheels' motion, and reads it over any interval of the cameras' clock."""

    def __init__(self, transforms: TransformLookup, settings: NodeSettings) -> None:
        self._transforms, self._settings = transforms, settings
        self._sums, self._last_pose = RunningSum(6, _KEPT), rigid.identity()
        self.clock = ClockOffset(self._sums, _CLOCK_AXES)
        self._twist, self._twist_s = np.zeros(6), -math.inf
        self._child = settings.frame_id
        self._news: dict[str, str] = {}
        self._missed_at_s: float | None = None
        """TF's newest stamp when it last failed to reach a frame's."""
        self._is_silent, self._first_frame_s = False, math.inf

    @property
    def end_s(self) -> float:
        return self._sums.end_s - self.clock.offset_s

    @property
    def newest_pose(self) -> "Array | None":
        return self._last_pose if self._sums.end_s > -math.inf else None

    def add(self, samples: WheelSamples) -> None:
        base, topic = self._settings.frame_id, self._settings.wheel_topic
        if not len(samples.stamps_s):
            return
        child = samples.child_frame_id or base
        child_from_base = rigid.identity()
        if child != base:
            found, text = self._transforms.look_up(child, base), f"'{topic}' follows '{child}'"
            if found is None:
                remedy = f"which has no TF to '{base}', so it is left out. Publish that TF"
                self._news["wheel frame"] = f"{text}, {remedy}"
                return
            if child != self._child:
                self._news["wheel frame"] = f"{text} and not '{base}', which TF allows for"
            child_from_base = found
        for stamp_s, position_m, quaternion in zip(*samples[2:], strict=True):
            is_finite = math.isfinite(stamp_s + math.hypot(*position_m))
            if is_finite and abs(math.hypot(*quaternion) - 1) < 0.05:
                pose = rigid.from_quaternion(quaternion, position_m).dot(child_from_base)
                self._take(float(stamp_s), pose, _PERIOD_S / 2 - 1e-4)
            else:
                self._news["wheel numbers"] = (
                    f"'{topic}' has a pose with a NaN or a quaternion that is no rotation, and it "
                    "is left out. Check the wheels' driver"
                )
        self._child = child

    def poll(self, stamp_s: float | None = None) -> None:
        """Takes in what TF has. `stamp_s` is that of a frame, which may wait for it."""
        guess, base = self._settings.guess_frame_id, self._settings.frame_id
        if not guess:
            return
        newest_s, end_s = (
            self._transforms.newest_stamp_s(guess, base) or -math.inf,
            self._sums.end_s,
        )
        if stamp_s is not None:
            newest_s = self._await(stamp_s + min(self.clock.offset_s, 0), newest_s)
        has_stepped_back = stamp_s is not None and -math.inf < newest_s < end_s - CLOCK_STEP_S
        if newest_s <= end_s and not has_stepped_back:
            self._is_silent |= stamp_s is not None and stamp_s - newest_s > _MAX_GAP_S
            return
        # TF would draw a straight line across a silence.
        start_s = newest_s if self._is_silent else max(end_s, newest_s - _KEPT * _PERIOD_S / 4)
        first, last = (math.floor(at_s / _PERIOD_S + 1e-3) for at_s in (start_s, newest_s))
        grid_s = [index * _PERIOD_S for index in range(first + 1, last + 1)]
        if start_s >= newest_s or max([end_s, *grid_s]) < (stamp_s or 0):
            grid_s.append(newest_s)
        for at_s in grid_s:
            if (pose := self._transforms.look_up(guess, base, at_s)) is not None:
                self._take(at_s, pose, _PERIOD_S / 20)
        self._is_silent = False

    def read(self, start_s: float, end_s: float) -> Increment | None:
        offset_s = self.clock.offset_s
        if not (pieces := self._sums.pieces(start_s + offset_s, end_s + offset_s, _REACH_S)):
            return None
        lengths_s, twists = pieces
        vector = lengths_s.dot(twists)
        distance_m, angle_rad = sizes(vector)
        variances = _VARIANCES_PER_M * distance_m + _VARIANCES_PER_RAD * angle_rad
        variances += _VARIANCES_PER_S * (end_s - start_s) + _OF_ROLL_AND_PITCH
        # Where the speed changes, it matters when exactly it did.
        variances += ((twists[-1] - twists[0]) * (self.clock.sigma_s + _PERIOD_S / 8)) ** 2
        return Increment(vector, np.diag(variances))

    def compare_clock(self, start_s: float, end_s: float, seen: Increment) -> None:
        if len(self._sums.stamps_s):
            variances = seen.covariance.diagonal() + _VARIANCES_PER_M * sum(sizes(seen.vector))
            self.clock.add(start_s, end_s, seen.vector[_CLOCK_AXES], variances[_CLOCK_AXES])

    def guess_from_base(self, stamp_s: float) -> "Array | None":
        guess, base = self._settings.guess_frame_id, self._settings.frame_id
        return self._transforms.look_up(guess, base, stamp_s) if guess else None

    def notices(self, stamp_s: float) -> list[Notice]:
        """What has happened since the last call, and whether the wheels reach to that stamp."""
        settings, news, self._news = self._settings, self._news, {}
        if not (settings.guess_frame_id or settings.wheel_topic):
            return []
        # The first image often comes just before the wheels' first message.
        self._first_frame_s = min(self._first_frame_s, stamp_s)
        is_waiting = self._sums.end_s == -math.inf and stamp_s - self._first_frame_s < 0.1
        ahead_s = self.end_s - stamp_s
        if (
            not is_waiting
            and not -_MAX_DELAY_S < ahead_s < _MAX_LEAD_S
            and "wheel frame" not in news
        ):
            news["guess"] = self._why_absent(ahead_s)
        found = [Notice(kind, text) for kind, text in news.items()]
        return found + self.clock.notices("wheel offset", "the wheels'")

    def _await(self, wanted_s: float, newest_s: float) -> float:
        """How far TF reaches. After a wait in vain, it waits again only once that has changed."""
        settings, missed_s = self._settings, self._missed_at_s
        self._missed_at_s, wait_s = None, settings.wait_for_transform
        if newest_s >= wanted_s - SAME_STAMP_S:
            return newest_s
        if not (missed_s is None or (missed_s != newest_s and wanted_s - newest_s < wait_s)):
            wait_s = 0.0
        pose = self._transforms.look_up(
            settings.guess_frame_id, settings.frame_id, wanted_s, wait_s
        )
        self._missed_at_s = newest_s if pose is None else None
        return newest_s if pose is None else wanted_s

    def _why_absent(self, ahead_s: float) -> str:
        guess, base = self._settings.guess_frame_id, self._settings.frame_id
        source = f"TF from '{guess}' to '{base}'" if guess else f"'{self._settings.wheel_topic}'"
        if ahead_s == -math.inf:
            name = "guess_frame_id" if guess else "wheel_topic"
            return f"no {source} has come; going on without wheel odometry. Check {name}"
        if -1 < ahead_s < 0:
            remedy = ". If it is only late, raise wait_for_transform" if guess else ""
            return f"{source} is late or has stopped; going on without wheel odometry{remedy}"
        cause = "has another clock" if ahead_s > 0 else "has stopped or has another clock"
        return (
            f"the newest stamp of {source} is {ahead_s:+.1f} s from the image's, so it {cause}; "
            "going on without wheel odometry. Stamp the wheels and the camera with one clock"
        )

    def _take(self, stamp_s: float, pose: Array, min_interval_s: float) -> None:
        interval_s = stamp_s - self._sums.end_s
        if interval_s < -CLOCK_STEP_S or interval_s == math.inf:
            self._sums.restart(stamp_s)
            self._twist_s = -math.inf
        elif interval_s < min_interval_s:
            return
        elif interval_s > _MAX_GAP_S:
            self._sums.append(stamp_s, None)
        else:
            vector = to_increment(rigid.invert(self._last_pose).dot(pose))
            if self._is_possible(vector, interval_s, since_s := stamp_s - self._twist_s):
                share = 1 - math.exp(-since_s / _SMOOTHING_S)
                self._twist = self._twist + share * (vector / interval_s - self._twist)
                self._twist_s = stamp_s
            else:
                vector = self._twist * interval_s
                if since_s == interval_s or since_s > _MAX_GAP_S:
                    self._news["wheel jump"] = _JUMPED
            self._sums.append(stamp_s, vector if stamp_s - self._twist_s < _MAX_GAP_S else None)
        self._last_pose = pose

    def _is_possible(self, vector: Array, interval_s: float, since_s: float) -> bool:
        surplus = sizes(vector - self._twist * interval_s)
        for part, size in enumerate(sizes(vector)):
            change = _MAX_SUDDEN_CHANGES[part] + _MAX_ACCELERATIONS[part] * since_s
            if size > _MAX_SPEEDS[part] * interval_s or surplus[part] > change * interval_s:
                return False
        return True
