"""Finds the outlines of things in the depth, and looks across each for its edge in the image."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.depth import MAX_DEPTH_M, MIN_DEPTH_M
from gdc_vo.tracking.images.view import View
from gdc_vo.tracking.motion.posed_view import PosedView

# Offsets from an outline are counted in bins. So many of them span the image's width.
BINS_ACROSS = 320
REACH_BINS = 40
_COLUMNS = 160
_MIN_POINTS, _MAX_POINTS = 16, 56
# An outline stands before its background by this share of the inverse depth.
_MIN_JUMP = 0.08
# The surfaces on its two sides are measured this many columns away.
_SIDE = 5
# A straight outline has 15, and a speck has 0.
_MIN_ONE_SIDEDNESS = 10
# The inverse depth of a hole: so near that it is never taken for a background.
_UNKNOWN = 1e3
_INSTANT_S = 0.001
_SQUARE, _SHADOW = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)
_AROUND_Y, _AROUND_X = (axis.ravel() for axis in np.mgrid[-2:3, -2:3])
_ACROSS_BINS = np.arange(-REACH_BINS - 1, REACH_BINS + 2, dtype=np.float32)
# A sum along the outline keeps the edges that run the same way, and weakens other texture.
_ALONG_BINS = np.array([-3, 0, 3], np.float32)


class Outlines(NamedTuple):
    """Points on the depth's outlines in one view."""

    strengths: Array
    """(N, 2 * REACH_BINS + 1): how much more of an edge than usual the image has at each offset."""
    slopes: Array
    """(N, 7): by how many bins each error of `misalignment.Errors` moves the point outwards."""


def find_outlines(placed: PosedView) -> Outlines | None:
    """None if the view has too few."""
    view = placed.view
    pixels, normals, nearness_per_m = _outline_points(view)
    if len(pixels) < _MIN_POINTS:
        return None
    camera, bin_px = view.camera, view.width / BINS_ACROSS
    from_centre_px = pixels - (camera.cx, camera.cy)
    points_m = np.column_stack([from_centre_px / camera.focal_px, np.ones(len(pixels))])
    points_m /= nearness_per_m[:, None]
    # The velocity that the tracker solves for is bent by the very faults that are sought.
    velocities = replace(placed, velocity=placed.mean_velocity).point_velocities(points_m)
    flow_px = view.shifts_px(points_m, points_m + _INSTANT_S * velocities)
    outward_px_per_s = (flow_px * normals).sum(axis=1) / _INSTANT_S
    slopes = np.column_stack(
        [
            outward_px_per_s,
            normals * view.width,
            normals * camera.focal_px * nearness_per_m[:, None],
            (from_centre_px * normals).sum(axis=1),
            np.full(len(pixels), view.width),
        ]
    )
    # The delay that the stamps tell of is no fault: the tracker allows for it.
    pixels = pixels - normals * (outward_px_per_s * view.depth_delay_s)[:, None]
    return Outlines(_edge_strengths(view, pixels, normals * bin_px), slopes / bin_px)


def _outline_points(view: View) -> tuple[Array, Array, Array]:
    """Their pixels, their normals towards the background, and their inverse depths."""
    step = max(1, round(view.width / _COLUMNS))
    depth_m = np.ascontiguousarray(view.depth_m[::step, ::step])
    present = (depth_m > MIN_DEPTH_M) & (depth_m < MAX_DEPTH_M)
    measured = 1 / np.where(present, depth_m, np.float32(1 / _UNKNOWN))
    # The hole beside an outline is a shadow on the background.
    nearness = np.where(present, measured, cv2.erode(measured, _SHADOW))
    jumps = nearness - cv2.erode(nearness, _SQUARE)
    found = present & (jumps > _MIN_JUMP * nearness)
    found[:_SIDE] = found[-_SIDE:] = found[:, :_SIDE] = found[:, -_SIDE:] = False
    cells, columns = _thinned(np.flatnonzero(found), 6 * _MAX_POINTS), depth_m.shape[1]
    own = nearness.take(cells)
    around = nearness.take(cells + (_AROUND_Y * columns + _AROUND_X)[:, None])
    behind = (around < own - jumps.take(cells) / 2).astype(np.float32)
    normals = np.column_stack([np.dot(_AROUND_X, behind), np.dot(_AROUND_Y, behind)])
    lengths = np.hypot(*normals.T)
    normals /= np.maximum(lengths, 1)[:, None]
    # A floor falls away too, most of all across a hole, but it rises as fast on the other side.
    aside = np.rint(_SIDE * normals).astype(np.intp).dot((1, columns))
    fall, rise = own - measured.take(cells + aside), measured.take(cells - aside) - own
    is_step = (fall - 2 * np.maximum(rise, 0) > _MIN_JUMP * own) & (lengths > _MIN_ONE_SIDEDNESS)
    pixels = np.column_stack([cells % columns, cells // columns]) * step
    kept = _thinned(np.flatnonzero(is_step & view.usable(pixels)), _MAX_POINTS)
    return pixels[kept] + normals[kept] * (step / 2), normals[kept], own[kept]


def _thinned(values: Array, most: int) -> Array:
    return values if len(values) <= most else values[np.arange(most) * len(values) // most]


def _edge_strengths(view: View, pixels: Array, bins_px: Array) -> Array:
    """`bins_px` is one bin's step along each normal."""
    x, y = ((pixels - 0.5) / 2).T.astype(np.float32)[:, None, :, None]
    step_x, step_y = (bins_px / 2).T.astype(np.float32)[:, None, :, None]
    along = _ALONG_BINS[:, None, None]
    map_x = (x - step_y * along + step_x * _ACROSS_BINS).reshape(-1, len(_ACROSS_BINS))
    map_y = (y + step_x * along + step_y * _ACROSS_BINS).reshape(map_x.shape)
    lines = cv2.remap(view.half, map_x, map_y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    grey = lines.reshape(len(along), len(pixels), -1).sum(axis=0, dtype=np.float32)
    edges = np.abs(grey[:, 2:] - grey[:, :-2])
    # Each point has one vote, however bold its surroundings are. Noise alone has hardly any.
    edges /= edges + (3 * edges.mean(axis=1, keepdims=True) + 10)
    return np.asarray(edges - edges.mean(axis=1, keepdims=True))
