"""The paper's formulas for the number of iterations and for the savings."""

import math


def iterations_for_chance(true_triplet_chance: float, confidence: float = 0.99) -> float:
    """Draws needed to see one true triplet, rounded up; infinite if there is none."""
    if true_triplet_chance <= 0:
        return math.inf
    if true_triplet_chance >= 1:
        return 1
    return math.ceil(math.log1p(-confidence) / math.log1p(-true_triplet_chance))


def iterations(outlier_ratios: tuple[float, float, float], confidence: float = 0.99) -> float:
    """From the outlier ratios of the three pools."""
    return iterations_for_chance(math.prod(1 - ratio for ratio in outlier_ratios), confidence)


def filter_saving(outlier_ratio: float, filtered_outlier_ratio: float) -> float:
    """μ: how many times fewer iterations the lower outlier ratio after GDC needs."""
    return nesting_saving(outlier_ratio, filtered_outlier_ratio, *[filtered_outlier_ratio] * 2)


def nesting_saving(
    outlier_ratio: float, first: float, second: float | None = None, third: float | None = None
) -> float:
    """ν: how many times fewer iterations pools with these outlier ratios need.

    A pool that is not given has the overall ratio.
    """
    pools = [outlier_ratio if ratio is None else ratio for ratio in (first, second, third)]
    if not 0 < outlier_ratio < 1 or not all(0 <= ratio <= 1 for ratio in pools):
        raise ValueError(f"outlier ratios must lie between 0 and 1: {outlier_ratio}, {pools}")
    chance = math.prod(1 - ratio for ratio in pools)
    if chance == 1:
        return math.inf
    return math.log1p(-chance) / math.log1p(-((1 - outlier_ratio) ** 3))
