"""Real pairs of frames as SIFT matches with their true motion, kept on disk between runs."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from gdc_vo.experiments.correspondences import describe, label_top_matches
from gdc_vo.experiments.paper_figures import BINS, bin_of
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.recordings.opening import open_recording

# Each frame that is used is paired with this many of the next ones.
_MAX_GAP = 20
# With fewer matches, the last bin would hold pairs that have only a handful of true ones.
_MIN_MATCHES = 100
# Far apart, the true pose is off by more than the paper's 8 px. Its labels would then put pairs
# with many good matches in the hard bins, so here a match is true if it lands this near.
_TRUE_WITHIN_M = 0.06


class Pair(NamedTuple):
    """Ranked matches between two frames, with the true motion from the first to the second."""

    points1_m: Array
    points2_m: Array
    truth: Array
    camera: Camera
    """Without distortion, which the points are free of."""

    @property
    def true(self) -> Array:
        misses_m = rigid.apply(self.truth, self.points1_m) - self.points2_m
        true: Array = np.linalg.norm(misses_m, axis=1) <= _TRUE_WITHIN_M
        return true


def binned_pairs(path: Path, frames: slice, cache: Path) -> dict[str, list[Pair]]:
    """By outlier ratio, in a fixed random order."""
    key = hashlib.sha256(repr((str(path.resolve()), frames)).encode()).hexdigest()[:12]
    file = cache / f"pairs_{key}.npz"
    if not file.exists():
        _save(_match(path, frames), file)
    binned: dict[str, list[Pair]] = {name: [] for name in BINS}
    for pair in _load(file):
        if name := bin_of(int((~pair.true).sum()), len(pair.points1_m)):
            binned[name].append(pair)
    return {name: pairs for name, pairs in binned.items() if pairs}


def _match(path: Path, frames: slice) -> list[Pair]:
    recording = open_recording(path)
    captures = (load() for load in tqdm(list(recording.loaders())[frames], desc="features"))
    views = [
        (describe(capture.frame), pose)
        for capture in captures
        if (pose := recording.true_pose_at(capture.stamp_s)) is not None
    ]
    indices = [
        (i, j) for i in range(len(views)) for j in range(i + 1, min(i + _MAX_GAP + 1, len(views)))
    ]
    pairs = []
    for i, j in tqdm(np.random.default_rng(0).permutation(indices), desc="matches"):
        (first, first_pose), (second, second_pose) = views[i], views[j]
        truth = rigid.invert(second_pose) @ first_pose
        matches = label_top_matches(first, second, truth).matches
        if len(matches.points1_m) >= _MIN_MATCHES:
            pairs.append(Pair(matches.points1_m, matches.points2_m, truth, second.camera))
    if not pairs:
        raise SystemExit(f"no two frames of {path} have ground truth and {_MIN_MATCHES} matches")
    return pairs


def _save(pairs: list[Pair], file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_suffix(".partial.npz")
    np.savez(
        partial,
        points_m=np.vstack([np.hstack([pair.points1_m, pair.points2_m]) for pair in pairs]),
        counts=[len(pair.points1_m) for pair in pairs],
        truths=[pair.truth for pair in pairs],
        pinholes=[(p.camera.fx, p.camera.fy, p.camera.cx, p.camera.cy) for p in pairs],
    )
    partial.replace(file)


def _load(file: Path) -> list[Pair]:
    with np.load(file) as saved:
        blocks = np.split(saved["points_m"], np.cumsum(saved["counts"])[:-1])
        return [
            Pair(block[:, :3].copy(), block[:, 3:].copy(), truth, Camera(*pinhole.tolist()))
            for block, truth, pinhole in zip(
                blocks, saved["truths"], saved["pinholes"], strict=True
            )
        ]
