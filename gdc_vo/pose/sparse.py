"""The pose when only a small share of the matches agree.

The largest consensus is then often not the true one, and its few matches fix the pose badly.
So several motions are weighed against chance, and the winner is fitted to all that is known.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median, row_dot
from gdc_vo.pose.chance import accident_rate, count_distinct, log_false_alarms
from gdc_vo.pose.refinement import DAMPING, Fit, match_rows, robust_weights
from gdc_vo.pose.search import Consensus
from gdc_vo.pose.solver import MatchedPoints
from gdc_vo.pose.surfaces import Surfaces

# Accidents point anywhere, so they mostly turn the camera by over 90°. Views that share features
# seldom do. Each radian costs this much evidence, so a half turn needs one to three more matches.
_EVIDENCE_PER_RAD = 2.0

# Far from a cluster of inliers, the first pose misses true matches by more than their tolerance,
# and those are the ones that fix its rotation. Surfaces, which cover the view, lie further yet.
_MATCH_REACH, _SURFACE_REACH = 2.5, 3.0
# Widths of the robust kernels, in standard deviations.
_MATCH_WIDTH, _SURFACE_WIDTH = 4.0, 5.0
# The kernels start this much wider, since the first pose is rough. Later they follow the noise,
# up to a limit, because false matches make the noise seem larger.
_FIRST_WIDENING, _MAX_WIDENING = 2.0, 1.5
# Some six points share each plane, and with it its error, so they count as one.
_SURFACE_TRUST = 1 / 6
# On real pairs, further rounds gain nothing.
_ROUNDS = 3
# The median length of a 3D vector of unit Gaussians.
_MEDIAN_MISS = 1.54
# A few matches can fit well by luck, so no sensor is taken to be cleaner than this.
_LEAST_NOISE = 0.25
_DAMPED = DAMPING * np.eye(6)


class Contender(NamedTuple):
    """A motion, with the evidence for it."""

    transform: Array
    inliers: Array
    evidence: float
    """Minus the logarithm of how many accidents as good to expect, less the cost of its turn."""


def weigh(matches: MatchedPoints, consensus: Consensus, prior: "Array | None") -> Contender:
    """A consensus counts for less where points crowd, and the further it turns from the prior."""
    transform, inliers = consensus.transform, consensus.support > 0
    distinct = count_distinct(matches, inliers)
    rate = accident_rate(matches, transform, distinct)
    turn = transform if prior is None else transform @ rigid.invert(prior)
    cost = _EVIDENCE_PER_RAD * rigid.rotation_angle_rad(turn)
    return Contender(transform, inliers, -log_false_alarms(distinct, len(matches), rate) - cost)


class SparseFit(NamedTuple):
    """A pose from few matches and the surfaces, with two signs of how far to trust it."""

    fit: Fit
    weakest_sigma_m: float
    """Of the position, in its worst direction, without the match that it most depends on."""
    disagreement_m: float
    """How far from here the matches alone would put the camera."""


def fit_with_surfaces(matches: MatchedPoints, transform: Array) -> SparseFit:
    """Fits the matches that nearly agree, and lays all other points on the second's surfaces.

    At least three matches must agree with `transform`.
    """
    surfaces, widening = Surfaces(matches.points2_m), _FIRST_WIDENING
    for _ in range(_ROUNDS):
        moved_m = rigid.apply(transform, matches.points1_m)
        near = nearly_agreeing(matches, moved_m)
        if np.count_nonzero(near) < 3:
            break
        solved = _solve_round(
            match_rows(transform, matches.points1_m[near], matches.points2_m[near]),
            surfaces.rows(moved_m[~near], _SURFACE_REACH * matches.tolerances_m[~near]),
            widening,
        )
        transform = rigid.from_vector(solved.step) @ transform
        # On a clean sensor the kernels narrow, which shuts out near misses on repeated texture.
        widening = min(solved.noise, _MAX_WIDENING)
    pull = _pull_of_matches(solved)
    # As for a large consensus, the covariance never claims a cleaner sensor than the model's.
    covariance = max(solved.noise, 1.0) ** 2 * _inverse(solved.information) + np.outer(pull, pull)
    return SparseFit(Fit(transform, covariance), _weakest_sigma_m(solved), math.hypot(*pull[:3]))


def nearly_agreeing(matches: MatchedPoints, moved_m: Array) -> Array:
    """Which matches the fit takes in, given their first points moved to the second frame."""
    misses_m = moved_m - matches.points2_m
    near: Array = row_dot(misses_m, misses_m) < np.square(_MATCH_REACH * matches.tolerances_m)
    return near


class _Round(NamedTuple):
    """One linearised fit. The matches' part is weighted, and has three rows for each match."""

    step: Array
    information: Array
    """6 x 6, from the matches and the surfaces."""
    match_derivatives: Array
    """(N, 3, 6)."""
    match_residuals: Array
    """(N, 3), after the step."""
    noise: float
    """The matches' noise, as a multiple of the model's."""


def _solve_round(of_matches: Array, of_surfaces: Array, widening: float) -> _Round:
    rows, split = np.hstack([of_matches, of_surfaces]), of_matches.shape[1]
    derivatives, residuals = rows[:6], rows[6]
    for _ in range(2):
        by_match = robust_weights(_lengths(residuals[:split]), _MATCH_WIDTH * widening)
        by_surface = robust_weights(residuals[split:], _SURFACE_WIDTH * widening)
        weights = np.concatenate([by_match, by_match, by_match, _SURFACE_TRUST * by_surface])
        normal = (derivatives * weights).dot(rows.T)
        step = -_inverse(normal[:, :6]).dot(normal[:, 6])
        residuals = rows[6] + np.einsum("i,in->n", step, derivatives)
    count, roots = split // 3, np.sqrt(by_match)
    # The pose has absorbed two matches' worth of the misses.
    noise = median(_lengths(residuals[:split])) / _MEDIAN_MISS * math.sqrt(count / (count - 2))
    return _Round(
        step,
        normal[:, :6],
        (derivatives[:, :split].reshape(6, 3, count) * roots).T,
        (residuals[:split].reshape(3, count) * roots).T,
        max(noise, _LEAST_NOISE),
    )


def _pull_of_matches(solved: _Round) -> Array:
    """The step that the matches alone would take. It is long if one is false, or depth is off."""
    derivatives = solved.match_derivatives.reshape(-1, 6)
    gradient = solved.match_residuals.ravel().dot(derivatives)
    pull: Array = -_inverse(derivatives.T.dot(derivatives)).dot(gradient)
    return pull


def _weakest_sigma_m(solved: _Round) -> float:
    """A lone match far from the others can turn the pose as it likes, and may be false."""
    shares = solved.match_derivatives.swapaxes(1, 2) @ solved.match_derivatives
    variance_m2 = max(
        cv2.eigen(_inverse(solved.information - share)[:3, :3])[1][0, 0] for share in shares
    )
    return solved.noise * math.sqrt(variance_m2)


def _inverse(information: Array) -> Array:
    inverse = cv2.invert(information + _DAMPED, flags=cv2.DECOMP_CHOLESKY)[1]
    return np.asarray((inverse + inverse.T) / 2)


def _lengths(residuals: Array) -> Array:
    """Each match's three residuals as one length, so that a false match loses all of them."""
    lengths: Array = np.sqrt(np.square(residuals).reshape(3, -1).sum(axis=0))
    return lengths
