"""Paints the building's surfaces in grey. Row 0 of an upright surface is at the floor."""

from enum import IntEnum

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array

TEXELS_PER_M = 128
WIDTH_M = 24.0
"""Every material repeats after this."""
CEILING_M = 2.75
_WIDTH = round(WIDTH_M * TEXELS_PER_M)
_WALL_ROWS = round(CEILING_M * TEXELS_PER_M)
_PAINT = 175


class Material(IntEnum):
    """Indexes what `paint_materials` returns."""

    FLOOR = 0
    CEILING = 1
    BARE_WALL = 2
    FURNITURE = 3
    CLOTH = 4
    WALL = 5
    """The first of `WALL_COUNT` walls with doors and notices."""


WALL_COUNT = 3


def paint_materials(rng: np.random.Generator) -> list[Array]:
    walls = [_used_wall(rng) for _ in range(WALL_COUNT)]
    images = [_floor(rng), _ceiling(), _bare_wall(), _furniture(rng), _cloth(rng), *walls]
    return [np.clip(image + 0.5, 0, 255).astype(np.uint8) for image in images]


def _mottle(rows: int, grain_m: float, sigma: float, rng: np.random.Generator) -> Array:
    grain = grain_m * TEXELS_PER_M
    coarse = rng.standard_normal((round(rows / grain) + 1, round(_WIDTH / grain)), np.float32)
    return cv2.resize(sigma * coarse, (_WIDTH, rows), interpolation=cv2.INTER_CUBIC)


def _patch(image: Array, x_m: float, y_m: float, width_m: float, height_m: float) -> Array:
    """A view, to paint on."""
    left, low, right, high = (
        max(0, round(metres * TEXELS_PER_M)) for metres in (x_m, y_m, x_m + width_m, y_m + height_m)
    )
    return image[low:high, left:right]


def _scuff(image: Array, count: int, top_m: float, rng: np.random.Generator) -> None:
    for _ in range(count):
        place_m, size_m = rng.uniform(0, (WIDTH_M, top_m)), rng.uniform(0.01, (0.12, 0.04))
        _patch(image, *place_m, *size_m)[:] *= rng.uniform(0.7, 0.95)


def _floor(rng: np.random.Generator) -> Array:
    """Vinyl tiles, which differ a little in shade, and are faintly flecked."""
    rows, tile = 768, rng.choice([48, 64, 96])
    shades = rng.normal(rng.uniform(100, 130), 3, (rows // tile, _WIDTH // tile))
    image: Array = shades.astype(np.float32).repeat(tile, axis=0).repeat(tile, axis=1)
    image += _mottle(rows, 0.025, rng.uniform(4, 8), rng) + _mottle(rows, 0.12, 2.5, rng)
    image[::tile] *= 0.8
    image[:, ::tile] *= 0.8
    _scuff(image, 300, rows / TEXELS_PER_M, rng)
    return image


def _ceiling() -> Array:
    image = np.full((384, _WIDTH), 170, np.float32)
    image[::96], image[:, ::96] = 120, 120
    for x_m in np.arange(0, WIDTH_M, 3):
        _patch(image, x_m, 0, 0.75, 0.75)[:] = 255
    return image


def _bare_wall() -> Array:
    """One even shade above a plain skirting board."""
    image = np.full((_WALL_ROWS, _WIDTH), _PAINT, np.float32)
    _patch(image, 0, 0, WIDTH_M, 0.08)[:] = 80
    return image


def _used_wall(rng: np.random.Generator) -> Array:
    image = _bare_wall() + _mottle(_WALL_ROWS, 0.15, 1, rng)
    _scuff(image, 60, 1.1, rng)
    x_m = 0.3
    while x_m < WIDTH_M - 1.5:
        fitting = (_door, _door, _notice, _notice, _radiator, _socket)[rng.integers(6)]
        x_m += fitting(image, x_m, rng) + rng.uniform(0.3, 1.6)
    return image


def _door(image: Array, x_m: float, rng: np.random.Generator) -> float:
    """Returns the width, as the other fittings do."""
    _patch(image, x_m, 0, 1.04, 2.1)[:] = rng.uniform(50, 110)
    leaf = _patch(image, x_m + 0.07, 0.01, 0.9, 2.02)
    leaf[:] = rng.uniform(90, 200) + rng.normal(0, 3, leaf.shape[1])
    _patch(leaf, 0.03, 0.03, 0.84, 0.2)[:] = rng.uniform(120, 210)
    _patch(leaf, 0.72, 1, 0.14, 0.03)[:] = 40
    _patch(leaf, 0.82, 0.9, 0.04, 0.2)[:] = 60
    _print(_patch(leaf, 0.3, 1.45, 0.3, 0.18), rng)
    return 1.04


def _notice(image: Array, x_m: float, rng: np.random.Generator) -> float:
    width_m = rng.uniform(0.4, 1.3)
    _print(_patch(image, x_m, rng.uniform(0.8, 1.2), width_m, rng.uniform(0.5, 0.9)), rng)
    return width_m


def _radiator(image: Array, x_m: float, rng: np.random.Generator) -> float:
    width_m = rng.uniform(0.6, 1.2)
    ribs = _patch(image, x_m, 0.18, width_m, 0.55)
    ribs[:] = 205
    ribs[3:-3, 3::8] = 110
    return width_m


def _socket(image: Array, x_m: float, rng: np.random.Generator) -> float:
    plate = _patch(image, x_m, rng.choice([0.3, 1.05]), 0.15, 0.09)
    plate[:] = 225
    plate[4:8, 4:7] = plate[4:8, 12:15] = 60
    return 0.15


def _print(sheet: Array, rng: np.random.Generator) -> None:
    """Pictures and lines of text."""
    sheet[:] = rng.choice([90, 215, 230])
    size_m = np.array(sheet.shape[::-1]) / TEXELS_PER_M
    for _ in range(3 + sheet.size // 500):
        block_m = rng.uniform(0.02, (0.25, rng.choice([0.03, 0.2])))
        _patch(sheet, *rng.uniform(0.02, 0.9 * size_m), *block_m)[:] = rng.uniform(30, 200)


def _furniture(rng: np.random.Generator) -> Array:
    """Cupboard doors and drawers, some with a label."""
    image = np.full((_WALL_ROWS, _WIDTH), 45, np.float32)
    for x_m in np.arange(0, WIDTH_M, 0.5):
        shade, height_m = rng.uniform(80, 190), rng.choice([0.3, 0.45, 0.9])
        for y_m in np.arange(0.05, CEILING_M - 0.3, height_m):
            front = _patch(image, x_m, y_m, 0.485, height_m - 0.015)
            front[:] = shade
            _patch(front, 0.18, height_m - 0.1, 0.13, 0.025)[:] = 50
            if rng.random() < 0.3:
                _print(_patch(front, rng.uniform(0.03, 0.25), 0.03, 0.2, 0.14), rng)
    return image


def _cloth(rng: np.random.Generator) -> Array:
    """Folds and patterns, with more corners than the walls have."""
    return np.asarray(95 + _mottle(256, 0.6, 25, rng) + _mottle(256, 0.05, 18, rng))
