"""Settings of the tracker, and their presets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gdc_vo.options import option, refuse_unknown
from gdc_vo.pose.settings import RansacSettings

PRESETS: Mapping[str, Mapping[str, Any]] = {
    "default": {},
    "paper": {"matcher": "sift", "local_map": False, "gdc": "pixel", "guided": False},
}


@dataclass(frozen=True)
class Settings(RansacSettings):
    matcher: str = option(
        "auto",
        "Optical flow with descriptors taking over when needed, or one descriptor always.",
        choices=("auto", "orb", "sift"),
    )
    local_map: bool = option(True, "Refine against a local map. Otherwise go frame to frame.")
    use_shape: bool = option(True, "Also refine on the depth's surfaces, which needs no texture.")
    max_keyframes: int = option(16, "Keyframes kept for finding the place again.", 1, 200)
    max_landmarks: int = option(2400, "Landmarks kept, and as many surface samples.", 1000, 50_000)
    max_pixels: int = option(
        450_000, "Larger images are scaled down by a whole factor.", 50_000, 4096 * 4096
    )
    recovery_s: float = option(
        2.0, "How long after a loss the old map is still searched.", 0.0, 60.0
    )

    @classmethod
    def from_preset(cls, preset: str = "default", **overrides: Any) -> "Settings":
        refuse_unknown([preset], PRESETS, "preset")
        refuse_unknown(overrides, cls.declared())
        return cls(**{**PRESETS[preset], **overrides})
