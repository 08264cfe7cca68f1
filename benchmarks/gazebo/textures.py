"""Paints the pictures that surfaces repeat. Each is square, and its last row is at the floor."""

from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array


class Texture(NamedTuple):
    bgr: Array
    period_m: float


def tiles(rng: np.random.Generator) -> Texture:
    """Every tile is the same, with grout between."""
    image = np.full((128, 128, 3), rng.uniform(170, 235) + rng.uniform(-15, 15, 3), np.uint8)
    grout = int(rng.integers(3, 7))
    image[:grout] = image[:, :grout] = rng.uniform(60, 130)
    return Texture(image, float(rng.choice([0.15, 0.2, 0.3, 0.45])))


def cartons(rng: np.random.Generator) -> Texture:
    """One bay of a shelf, with two levels of labelled cartons."""
    image = np.full((256, 256, 3), 35, np.uint8)
    for floor in (120, 248):
        image[floor : floor + 8] = (30, 110, 220)
        for left in (16, 96, 176):
            top, right = floor - int(rng.integers(55, 105)), left + int(rng.integers(55, 74))
            image[top:floor, left:right] = np.array([95, 145, 185]) * rng.uniform(0.75, 1.2)
            image[top + 12 : top + 30, left + 10 : left + 38] = 235
            image[top + 16 : top + 26, left + 13 : left + 35 : 4] = 20
    image[:, :9] = (150, 70, 30)
    return Texture(image, rng.uniform(0.9, 1.2))


def blotches(rng: np.random.Generator, period_m: float, patches: int) -> Texture:
    """Mottled at several scales, with coloured rectangles for posters, labels and stains."""
    size = 1024
    image = np.full((size, size, 3), rng.uniform(130, 190) + rng.uniform(-20, 20, 3), np.float32)
    for cells in (12, 64, 256):
        grain = rng.normal(0, 9, (cells, cells)).astype(np.float32)
        image += cv2.resize(grain, (size, size), interpolation=cv2.INTER_CUBIC)[..., None]
    for longest in np.geomspace(110, 10, patches):
        (top, left), (rows, columns) = rng.integers(size, size=2), rng.integers(4, longest, 2)
        patch = image[top : top + rows, left : left + columns]
        patch[:] = 0.3 * patch + 0.7 * (rng.uniform(30, 230) + rng.uniform(-40, 40, 3))
    return Texture(image.clip(0, 255).astype(np.uint8), period_m)
