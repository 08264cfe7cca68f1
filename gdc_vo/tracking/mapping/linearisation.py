"""Linearised measurements, with names for the parts of their one buffer."""

from typing import NamedTuple

from gdc_vo.geometry.arrays import Array


class Linearisation(NamedTuple):
    """One column for each measurement, scaled to unit noise.

    Derivatives and residuals share a buffer, so that one product gives the normal equations.
    """

    buffer: Array

    @property
    def jacobian(self) -> Array:
        """By all unknowns. The first six are a small motion of the points."""
        return self.buffer[:-1]

    @property
    def by_motion(self) -> Array:
        return self.buffer[:6]

    @property
    def normals_per_m(self) -> Array:
        """The derivatives by a shift, which are the normals of the measured planes."""
        return self.buffer[:3]

    @property
    def residuals(self) -> Array:
        residuals: Array = self.buffer[-1]
        return residuals
