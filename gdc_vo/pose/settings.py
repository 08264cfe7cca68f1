"""Settings of the relative-pose estimator."""

from dataclasses import dataclass

from gdc_vo.errors import InputError
from gdc_vo.options import Options, option


@dataclass(frozen=True)
class RansacSettings(Options):
    """How triplets are drawn and tested, when the search stops, and what counts as agreeing."""

    sampling: str = option(
        "doubly_nested",
        "Which pools the three matches of a triplet come from.",
        choices=("classic", "nested", "doubly_nested"),
    )
    gdc: str = option(
        "metric",
        "The consistency test: in metres with depth noise, Proposition 1 in pixels, or none.",
        choices=("metric", "pixel", "off"),
    )
    guided: bool = option(
        True, "Draw only triplets that pass GDC. Otherwise draw blindly and filter, as the paper."
    )
    first_pool: int = option(100, "Top matches that the anchor is drawn from.", 1, 2000)
    second_pool: int = option(150, "Top matches that the second is drawn from.", 2, 2000)
    third_pool: int = option(250, "Top matches that are used at all.", 3, 2000)
    confidence: float = option(
        0.99, "Stop when a true triplet was drawn with this probability.", 0.5, 0.999999
    )
    max_iterations: int = option(100_000, "Most triplets drawn for one pose.", 1, 100_000_000)
    min_inliers: int = option(5, "Fewest distinct matches that a pose may rest on.", 3, 2000)
    tolerance_m: float = option(0.013, "Error allowed for a point at zero range.", 0.0001, 1.0)
    tolerance_per_m2: float = option(
        0.0025, "Further error allowed, in metres, for each square metre of range.", 0.0, 1.0
    )
    curve_tolerance_px: float = option(
        3.0, "Distance allowed from a match to its curve, for the pixel test.", 0.1, 100.0
    )
    seed: int = option(0, "Seed of the random draws.", 0, 2**31 - 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.first_pool <= self.second_pool <= self.third_pool:
            raise InputError(
                "first_pool, second_pool and third_pool must not decrease, but they are "
                f"{self.first_pool}, {self.second_pool} and {self.third_pool}"
            )

    def pools(self, match_count: int) -> tuple[int, int, int]:
        third = min(self.third_pool, match_count)
        first = third if self.sampling == "classic" else min(self.first_pool, third)
        second = min(self.second_pool, third) if self.sampling == "doubly_nested" else third
        return first, second, third
