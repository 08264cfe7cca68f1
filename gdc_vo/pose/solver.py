"""Solves and scores batches of pose hypotheses."""

import numpy as np

from gdc_vo.geometry.arrays import Array, row_cross, row_dot, unthreaded_product

# A triangle flatter than this leaves the rotation about its long side to noise.
_MIN_HEIGHT_M = 0.005
_MIN_HEIGHT_PER_SIDE = 0.02


def solve_triplets(triplets1_m: Array, triplets2_m: Array) -> tuple[Array, Array]:
    """Rotations and translations for (K, 3, 3) triplets, leaving out degenerate ones.

    Each triangle gives a right-handed frame, so the rotation between two is always proper.
    """
    count = len(triplets1_m)
    first, second, third = np.concatenate([triplets1_m, triplets2_m]).swapaxes(0, 1)
    axes = np.empty((2 * count, 3, 3))
    axes[:, 0], other_side = second - first, third - first
    axes[:, 1] = row_cross(axes[:, 0], other_side)
    axes[:, 2] = row_cross(axes[:, 0], axes[:, 1])
    lengths = np.sqrt(np.einsum("kij,kij->ki", axes, axes))
    longest = np.maximum(lengths[:, 0], np.sqrt(row_dot(other_side, other_side)))
    sound = lengths[:, 1] > longest * np.maximum(_MIN_HEIGHT_M, _MIN_HEIGHT_PER_SIDE * longest)
    axes /= lengths[:, :, None] + 1e-30
    rotations = axes[count:].swapaxes(1, 2) @ axes[:count]
    centres_m = (first + second + third) / 3
    translations_m = centres_m[count:] - np.einsum("kij,kj->ki", rotations, centres_m[:count])
    sound = sound[:count] & sound[count:]
    return rotations[sound], translations_m[sound]


class MatchedPoints:
    """The matches of one problem, with how far apart each may land if it is true.

    It scores every hypothesis against every match in one matrix product, which works because
    |R p + t - q|² is linear in R, in t, in Rᵀt and in |t|².
    """

    def __init__(self, points1_m: Array, points2_m: Array, tolerances_m: Array) -> None:
        self.points1_m, self.points2_m, self.tolerances_m = points1_m, points2_m, tolerances_m
        terms = np.empty((17, len(points1_m)))
        terms[:9] = (points2_m.T[:, None] * points1_m.T).reshape(9, -1)
        terms[9:12], terms[12:15] = points2_m.T, points1_m.T
        terms[:12] *= -2
        terms[12:15] *= 2
        terms[15] = 1
        terms[16] = row_dot(points1_m, points1_m) + row_dot(points2_m, points2_m)
        terms /= -(tolerances_m * tolerances_m)
        terms[16] += 1
        self._terms = terms

    def __len__(self) -> int:
        return len(self.tolerances_m)

    def support(self, rotations: Array, translations_m: Array) -> Array:
        """(K, N): 1 for an exact match, falling to 0 at its tolerance."""
        hypotheses = np.ones((len(rotations), 17))
        hypotheses[:, :9], hypotheses[:, 9:12] = rotations.reshape(-1, 9), translations_m
        hypotheses[:, 12:15] = (translations_m[:, None] @ rotations)[:, 0]
        hypotheses[:, 15] = row_dot(translations_m, translations_m)
        support = unthreaded_product(hypotheses, self._terms)
        np.maximum(support, 0, out=support)
        return support

    def support_of(self, transform: Array) -> Array:
        """The same for one 4 x 4 transform."""
        rotation, translation_m = transform[:3, :3], transform[:3, 3]
        products = translation_m @ rotation, (translation_m @ translation_m, 1.0)
        support: Array = np.concatenate([rotation.ravel(), translation_m, *products]) @ self._terms
        np.maximum(support, 0, out=support)
        return support
