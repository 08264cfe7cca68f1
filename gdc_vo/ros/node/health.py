"""Counts what happens, warns once in a while, and reports both on /diagnostics."""

import time
from collections import Counter
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from gdc_vo.errors import InputError
from gdc_vo.tracking.result import Result

_REPEAT_S = 10.0
_STALE_S = 2.0


@dataclass
class Latest:
    """How the last tracked frame went."""

    state: str = "waiting"
    matcher: str = ""
    rests_on: tuple[str, ...] = ()
    inliers: int = 0
    delay_ms: float = 0.0
    at_s: float = field(default_factory=time.monotonic)


class Health:
    """The node's counts and warnings, for the log and for /diagnostics."""

    def __init__(self, node: Node) -> None:
        self.counts: Counter[str] = Counter()
        self.latest = Latest()
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged_s: dict[str, float] = {}
        self._problems: dict[str, tuple[float, str]] = {}
        self._reported_s, self._reported_counts = time.monotonic(), self.counts.copy()

    def warn(self, kind: str, text: str) -> None:
        """By the wall clock, which runs even when simulated time does not."""
        now_s = time.monotonic()
        self._problems[kind] = now_s, text
        if now_s - self._logged_s.get(kind, -_REPEAT_S) >= _REPEAT_S:
            self._logged_s[kind] = now_s
            self._node.get_logger().warning(text)

    def count_output(self, result: Result, delay_s: float) -> None:
        self.counts.update(output=1, lost=int(result.lost))
        state = "lost" if result.lost else "tracking"
        self.latest = Latest(
            state, result.matcher, result.rests_on, result.inlier_count, delay_s * 1e3
        )

    def count_unusable(self, error: InputError) -> None:
        self.counts["unusable"] += 1
        # Its first letters tell one cause from another, whatever numbers it quotes.
        cause = "".join(filter(str.isalpha, str(error)))[:16]
        self.warn(f"unusable {cause}", f"skipping frames: {error}")

    def report(self, paused: bool) -> None:
        now_s, counts, latest = time.monotonic(), self.counts.copy(), self.latest
        rates_hz = {
            name: (counts[name] - self._reported_counts[name]) / (now_s - self._reported_s)
            for name in ("colour", "depth", "output")
        }
        self._reported_s, self._reported_counts = now_s, counts
        state = (
            "paused" if paused else "waiting" if now_s - latest.at_s > _STALE_S else latest.state
        )
        problems = [
            text for at_s, text in self._problems.copy().values() if now_s - at_s < _STALE_S
        ]
        values = {
            "state": state,
            "input_rate_hz": f"{rates_hz['colour']:.1f}",
            "depth_input_rate_hz": f"{rates_hz['depth']:.1f}",
            "output_rate_hz": f"{rates_hz['output']:.1f}",
            "dropped_frames": counts["overtaken"] + counts["out of order"] + counts["unusable"],
            "unpaired_images": counts["colour"] + counts["depth"] - 2 * counts["pairs"],
            "lost_frames": counts["lost"],
            "matcher": latest.matcher,
            "rests_on": ", ".join(latest.rests_on),
            "inliers": latest.inliers,
            "delay_ms": f"{latest.delay_ms:.1f}",
        }
        level = (
            DiagnosticStatus.OK if state == "tracking" and not problems else DiagnosticStatus.WARN
        )
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if state == "lost" else level,
            name=f"{self._node.get_fully_qualified_name()}: visual odometry",
            message="; ".join([state, *problems]),
            hardware_id="none",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
