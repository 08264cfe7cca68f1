"""Stamps and frame names."""

from gdc_vo.messages.types import Stamp


def stamp_seconds(stamp: Stamp) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def split_stamp(stamp_s: float) -> dict[str, int]:
    """To the microsecond, which is what a float holds of today's dates."""
    sec, microseconds = divmod(round(stamp_s * 1e6), 10**6)
    return {"sec": sec, "nanosec": microseconds * 1000}


def frame_name(frame_id: str) -> str:
    """ROS 1 wrote frames with a leading slash, which tf2 refuses."""
    return frame_id.lstrip("/")
