"""Checks the three-cue labels against the synthetic scene, where the answer is known."""

from typing import Any

import cv2
import numpy as np

from gdc_vo.experiments.correspondences import confusion, describe, label_top_matches
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.recordings.recording import Capture
from gdc_vo.simulation import synthetic

_TIMES_S = ((0.0, 0.5), (0.0, 1.2), (1.0, 4.0), (2.0, 4.4), (3.0, 4.8))
# SIFT finds the same spot of a surface again to about two pixels, which at 3 m is a centimetre.
_SAME_SPOT_M = 0.02


def check_labels() -> list[dict[str, Any]]:
    """Confusion matrices. Labelling sees noisy frames; the answer comes from the clean ones."""
    rng = np.random.default_rng(0)
    by_cues, by_similarity, exact = [], [], []
    for times_s in _TIMES_S:
        poses = [synthetic.hand_held_pose(time_s) for time_s in times_s]
        clean = [synthetic.render(pose) for pose in poses]
        first, second = (describe(synthetic.with_noise(capture, rng).frame) for capture in clean)
        matches, true, similar = label_top_matches(first, second, rigid.invert(poses[1]) @ poses[0])
        spots1_m, spots2_m = map(_world_points_m, clean, poses, matches[:2])
        by_cues.append(true)
        by_similarity.append(similar)
        exact.append(np.linalg.norm(spots1_m - spots2_m, axis=1) < _SAME_SPOT_M)
    return [
        {"labels": name, **confusion(np.concatenate(labels), np.concatenate(exact))}
        for name, labels in (("three cues", by_cues), ("similarity alone", by_similarity))
    ]


def _world_points_m(clean: Capture, world_from_camera: Array, pixels: Array) -> Array:
    x, y = pixels.T.astype(np.float32)[:, :, None]
    depth_m = cv2.remap(clean.depth_m, x, y, cv2.INTER_LINEAR)
    return rigid.apply(world_from_camera, clean.camera.rays(pixels) * depth_m)
