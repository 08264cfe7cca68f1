"""Settings of the tracker, and their presets."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gdc_vo.errors import InputError
from gdc_vo.options import option, refuse_unknown
from gdc_vo.pose.settings import RansacSettings

PRESETS: Mapping[str, Mapping[str, Any]] = {
    "default": {},
    "paper": {"matcher": "sift", "local_map": False, "gdc": "pixel", "guided": False},
}


@dataclass(frozen=True)
class Settings(RansacSettings):
    """All that can be set of the tracker, the estimator's settings included."""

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
        2.0, "How long the old map is searched after a loss, once the camera sees.", 0.0, 60.0
    )
    mask: str = option("", "An image of the camera's shape, black where nothing may be used.")
    min_depth_m: float = option(0.0, "Nothing nearer is used, as depth or as texture.", 0.0, 1000.0)
    max_depth_m: float = option(
        0.0,
        "Nothing farther is used as depth. Its texture still counts. 0 is no limit.",
        0.0,
        1000.0,
    )

    def __post_init__(self) -> None:
        if isinstance(mask := getattr(self, "mask"), os.PathLike):  # noqa: B009
            object.__setattr__(self, "mask", os.fspath(mask))
        super().__post_init__()
        if 0 < self.max_depth_m <= self.min_depth_m:
            raise InputError(
                f"max_depth_m is {self.max_depth_m}; it must be above min_depth_m, which is "
                f"{self.min_depth_m}, or 0 for no limit"
            )

    @classmethod
    def from_preset(cls, preset: str = "default", **overrides: Any) -> "Settings":
        refuse_unknown([preset], PRESETS, "preset")
        refuse_unknown(overrides, cls.declared())
        return cls(**{**PRESETS[preset], **overrides})
