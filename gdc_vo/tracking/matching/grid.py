"""A grid over the image, which keeps features spread out."""

import math

import numpy as np

from gdc_vo.geometry.arrays import Array


class Grid:
    """About so many square cells, numbered row by row."""

    def __init__(self, width: int, height: int, cell_count: int) -> None:
        # Even, so that cells fall on whole pixels of the half-size image too.
        self.cell_px = max(8, 2 * round(math.sqrt(width * height / cell_count) / 2))
        self.columns, self.rows = -(-width // self.cell_px), -(-height // self.cell_px)
        self.size = self.columns * self.rows

    def cells(self, pixels: Array) -> Array:
        whole = (pixels / self.cell_px).astype(np.intp)
        cells: Array = whole[:, 1] * self.columns + whole[:, 0]
        return cells

    def one_per_cell(self, pixels: Array) -> Array:
        """The index of the last pixel in each cell that has any."""
        winners = np.full(self.size, -1)
        winners[self.cells(pixels)] = np.arange(len(pixels))
        return winners[winners >= 0]

    def empty_cells(self, pixels: Array) -> Array:
        return np.flatnonzero(
            np.bincount(self.cells(pixels), minlength=self.size)[: self.size] == 0
        )

    def corners_px(self, cells: Array) -> Array:
        """The top left of each cell."""
        return np.asarray(
            np.column_stack([cells % self.columns, cells // self.columns]) * self.cell_px
        )
