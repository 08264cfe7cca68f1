"""Reports the node's health on /diagnostics: one status for the whole, and one for each camera."""

import time
from collections import Counter
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.messages.types import Stamp
from gdc_vo.robot.pipeline import CameraState
from gdc_vo.ros.node.health import STALE_S, Health, Latest

# Only these can tell how far the robot goes while no camera does.
_CARRIERS = {"wheels", "accelerometer"}
# A pose is overdue after this long, or after a few of a slow camera's intervals.
_OVERDUE_S, _OVERDUE_INTERVALS = 1.0, 2.5


class Diagnostics:
    """Turns counts into rates, and the latest results into words."""

    def __init__(self, node: Node, health: Health) -> None:
        self._node = node
        self._name, self._health = node.get_fully_qualified_name(), health
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._reported_s = time.monotonic()
        self._reported: dict[str, Counter[str]] = {name: Counter() for name in health.counts}
        self._reported_without_frame, self._reported_error = 0, False

    def has_new_error(self, stamp: Stamp, paused: bool) -> bool:
        """A robot may have to stop on it, so it should not wait for the next report."""
        return not self._reported_error and bool(self._error(stamp, paused))

    def report(self, stamp: Stamp, paused: bool, cameras: Mapping[str, CameraState]) -> None:
        health, now_s = self._health, time.monotonic()
        counts = {name: Counter(dict.copy(item)) for name, item in health.counts.items()}
        new = {name: counts[name] - self._reported[name] for name in counts}
        interval_s = now_s - self._reported_s
        self._reported_s, self._reported = now_s, counts

        without_frame = health.poses_without_frame - self._reported_without_frame
        self._reported_without_frame += without_frame
        all_new = sum(new.values(), Counter(output=without_frame))

        latest, state = health.latest_pose, "paused" if paused else "waiting"
        if not paused and latest and now_s - latest.at_s <= STALE_S:
            state = "lost" if latest.estimate.lost else "tracking"
        values = {
            **_flow(sum(counts.values(), Counter()), all_new, interval_s),
            **_vision(health.latest_frame),
            "sensors": ", ".join(latest.estimate.rests_on) if latest else "",
            "imu_samples": health.imu_samples,
            "wheel_samples": health.wheel_samples,
        }
        each = []
        for name in filter(None, counts):
            its_latest = health.latest_by_camera.get(name)
            its_state = values[f"camera {name}"] = _camera_state(cameras[name], its_latest, paused)
            its_values = {**_flow(counts[name], new[name], interval_s), **_vision(its_latest)}
            each.append(self._status(f"camera {name}", its_state, [], its_values))
        unwell = [item for item in each if item.level != DiagnosticStatus.OK and not paused]
        remarks = [f"{item.name.rpartition(': ')[2]}: {item.message}" for item in unwell]
        error = self._error(stamp, paused)
        whole = self._status("visual odometry", state, error + remarks + health.problems(), values)
        self._reported_error = bool(error)
        if error:
            whole.level = DiagnosticStatus.ERROR

        message = DiagnosticArray(status=[whole, *each])
        message.header.stamp = stamp
        self._publisher.publish(message)

    def _error(self, stamp: Stamp, paused: bool) -> list[str]:
        """Why the pose no longer follows the robot, if it does not."""
        if paused or (latest := self._health.latest_pose) is None:
            return []
        interval_s = min(latest.estimate.interval_s, STALE_S)
        age_s = time.monotonic() - latest.at_s
        # A simulator may be slow or paused. While its time stands, so does its robot.
        if self._node.get_parameter("use_sim_time").value and (clock_s := stamp_seconds(stamp)):
            age_s = min(age_s, clock_s - latest.estimate.stamp_s)
        if age_s > max(_OVERDUE_S, _OVERDUE_INTERVALS * interval_s):
            return ["nothing left to go by: no sensor gives a pose"]
        if latest.estimate.lost and _CARRIERS.isdisjoint(latest.estimate.rests_on):
            return ["nothing left to go by: no camera sees, and the position is held"]
        return []

    def _status(
        self, part: str, state: str, problems: list[str], values: Mapping[str, object]
    ) -> DiagnosticStatus:
        well = state == "tracking" and not problems
        return DiagnosticStatus(
            level=DiagnosticStatus.OK if well else DiagnosticStatus.WARN,
            name=f"{self._name}: {part}",
            message="; ".join([state, *problems]),
            hardware_id="none",
            values=[
                KeyValue(key=key, value=str(value))
                for key, value in {"state": state, **values}.items()
            ],
        )


def _camera_state(camera: CameraState, latest: Latest | None, paused: bool) -> str:
    if paused:
        return "paused"
    # The pipeline goes by the other cameras' stamps, so it cannot tell when all fall silent.
    return "silent" if latest and time.monotonic() - latest.at_s > STALE_S else camera.state


def _flow(counts: Counter[str], new: Counter[str], interval_s: float) -> dict[str, object]:
    return {
        "input_rate_hz": f"{new['colour'] / interval_s:.1f}",
        "depth_input_rate_hz": f"{new['depth'] / interval_s:.1f}",
        "output_rate_hz": f"{new['output'] / interval_s:.1f}",
        "dropped_frames": counts["overtaken"] + counts["out of order"] + counts["unusable"],
        "unpaired_images": counts["colour"] + counts["depth"] - 2 * counts["pairs"],
        "lost_frames": counts["lost"],
    }


def _vision(latest: Latest | None) -> dict[str, object]:
    result = latest.estimate.result if latest else None
    mask = result.left_out_mask if result else None
    return {
        "matcher": result.matcher if result else "",
        "rests_on": ", ".join(result.rests_on) if result else "",
        "inliers": result.inlier_count if result else 0,
        "left_out_points": len(result.left_out_pixels) if result else 0,
        "left_out_percent": f"{0 if mask is None else 100 * mask.mean():.0f}",
        "delay_ms": f"{latest.delay_s * 1e3 if latest else 0:.1f}",
    }
