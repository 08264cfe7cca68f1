"""The part of its sensor that an image shows, from a CameraInfo's `roi` and binning."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.camera import Camera

Size = tuple[int, int]
# A lens's centre is within a few hundredths of the middle of its sensor.
_CENTRE_TOLERANCE = 1.1


class Window(NamedTuple):
    """A rectangle in the whole sensor's pixels, and how many of them make one of the image's."""

    left: int
    top: int
    width: int
    height: int
    binning: Size = (1, 1)

    @classmethod
    def stated(cls, sensor: Size, roi: tuple[int, int, int, int], binning: Size) -> "Window | None":
        """None for the whole sensor. `roi` is left, top, width and height, or zeros."""
        left, top, width, height = roi
        window = cls(
            left,
            top,
            width or max(sensor[0] - left, 0),
            height or max(sensor[1] - top, 0),
            (max(binning[0], 1), max(binning[1], 1)),
        )
        return None if window == cls(0, 0, *sensor) else window

    @property
    def image_size(self) -> Size:
        return self.width // self.binning[0], self.height // self.binning[1]

    def camera(self, whole: Camera) -> Camera:
        """From the camera of the whole sensor."""
        shifted = replace(whole, cx=whole.cx - self.left, cy=whole.cy - self.top)
        if self.binning == (1, 1):
            return shifted
        return shifted.scaled(1 / self.binning[0], 1 / self.binning[1])

    def as_shown(self, camera: Camera, stated: Size, image: Size) -> "Window | None":
        """The window that the image really shows, or None if `camera` is the image's already.

        By the message's definition, `camera` and the `stated` size are the whole sensor's. Some
        drivers put the image's size there, and then only the lens's centre tells which it is.
        """
        if stated != image and all(stated):
            crops = self[:4] != (0, 0, *stated)
            only_whole_fits = same_shape(stated, image) and not same_shape(self.image_size, image)
            return None if crops and only_whole_fits else self
        width, height = image[0] * self.binning[0], image[1] * self.binning[1]
        if self[2:4] not in ((width, height), image, (0, 0)) and self.image_size != image:
            return None  # The image is whole, and `roi` only marks a part of it.
        fits_on_sensor = (
            self.left + width <= 2 * camera.cx * _CENTRE_TOLERANCE
            and self.top + height <= 2 * camera.cy * _CENTRE_TOLERANCE
        )
        return self._replace(width=width, height=height) if fits_on_sensor else None

    def rectified(self, raw: Camera, rectified: Camera) -> "Window":
        """The rectangle between this one's undistorted corners, as `do_rectify` asks for."""
        right, bottom = self.left + self.width, self.top + self.height
        corners = [[self.left, self.top], [right, self.top], [self.left, bottom], [right, bottom]]
        x, y = rectified.project(raw.rays(np.array(corners, float))).T
        left, top = int(np.ceil(min(x[0], x[2]))), int(np.ceil(min(y[0], y[1])))
        right, bottom = int(max(x[1], x[3])), int(max(y[2], y[3]))
        return Window(left, top, right - left, bottom - top, self.binning)


def same_shape(first: Size, second: Size) -> bool:
    """Whether one is the other scaled, within what rounding to whole pixels does."""
    return abs(first[0] * second[1] - first[1] * second[0]) <= 0.02 * first[1] * second[0]
