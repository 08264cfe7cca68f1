"""The three-cue labels of matches, under their public name."""

from gdc_vo.experiments.correspondences import (
    MAX_RELATIVE_DEPTH,
    MAX_REPROJECTION_PX,
    MIN_SIMILARITY,
    TOP_MATCHES,
    Described,
    LabelledMatches,
    agree_in_space,
    confusion,
    depth_ranges_m,
    describe,
    label_top_matches,
    similarity,
)

__all__ = [
    "MAX_RELATIVE_DEPTH",
    "MAX_REPROJECTION_PX",
    "MIN_SIMILARITY",
    "TOP_MATCHES",
    "Described",
    "LabelledMatches",
    "agree_in_space",
    "confusion",
    "depth_ranges_m",
    "describe",
    "label_top_matches",
    "similarity",
]
