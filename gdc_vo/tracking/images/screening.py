"""Takes out of a frame what must not be used: by the user's settings, and a projector's dots."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame, check_image_size
from gdc_vo.geometry.image_header import claimed_size
from gdc_vo.notices import Notice
from gdc_vo.tracking.images.bands import BandFilter
from gdc_vo.tracking.images.dots import DotFilter
from gdc_vo.tracking.images.masks import grown, resized_mask, united
from gdc_vo.tracking.images.repeats import Repeats
from gdc_vo.tracking.settings import Settings

_MAX_MASK_BYTES = 64_000_000
# Of the brightest value in the mask. JPEG's ripples stay below it.
_BLACK_SHARE = 0.25
_CELL_PX = 4
# A landmark's patch reaches this far, and must not touch what is masked.
_MARGIN_CELLS = 3
# A colour camera at a quarter of the depth's rate.
_MAX_REPEATS = 3
_FROZEN = Notice(
    "frozen colour",
    "the colour image stays the same while the depth changes, so only the depth is used. Check the "
    "colour stream, and restart the driver if it has stalled",
)
# Each new try of the colour costs a lost frame and a few centimetres.
_FRAMES_OF_SHUNNING = 150
_FIXED_PATTERN = Notice(
    "fixed pattern",
    "the colour image shows little but a pattern that is not on the surfaces, so only the depth "
    "is used for a while. Clean the lens, turn the infrared emitter or other moving lights off, "
    "check that the depth is registered to the colour, or give a `mask`",
)
_DOTS = Notice(
    "projector dots",
    "the image shows a projector's dots, which are filtered out at some cost in precision. Turn "
    "the infrared emitter off (depth_module.emitter_enabled on a RealSense), or use the colour "
    "image",
)


class Screened(NamedTuple):
    """A frame's images, as copies that hold only what may be used."""

    grey: Array
    depth_m: Array
    left_out: "Array | None"
    """A small boolean image, true where no point may be taken."""
    is_repeat: bool
    """Whether the colour image is the one from a moment ago."""
    warnings: tuple[Notice, ...]


class Screen:
    """Applies `mask`, `min_depth_m` and `max_depth_m`, and filters out dots when it sees them."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._dots, self._repeats = settings, DotFilter(), Repeats()
        self._mask = read_mask(Path(settings.mask).expanduser()) if settings.mask else None
        self._fitted: tuple[Array, Array] | None = None
        self._shunned_frames, self._bands = 0, BandFilter()

    def shun_colour(self) -> None:
        """For when all that the colour shows slides over the surfaces."""
        self._shunned_frames = _FRAMES_OF_SHUNNING if self._settings.use_shape else 0

    def check_shape(self, frame: Frame) -> None:
        if self._mask is None:
            return
        (height, width), (rows, columns) = frame.grey.shape, self._mask.shape
        if abs(columns * height / (rows * width) - 1) > 0.02:
            raise InputError(
                f"the mask {self._settings.mask} is {columns} x {rows} and the image {width} x "
                f"{height}: a mask is scaled, but it must have the image's aspect ratio"
            )

    def apply(self, frame: Frame) -> Screened:
        # Copies, since views are kept while the caller may reuse its buffers.
        grey, depth_m, left_out = frame.grey.copy(), frame.depth_m.copy(), None
        if self._mask is not None:
            masked, left_out = self._fitted_mask(self._mask, grey.shape)
            # As bright as the rest, so that in the dark its rim does not pass for texture.
            grey[masked], depth_m[masked] = round(cv2.mean(grey, (~masked).view(np.uint8))[0]), 0
        if self._settings.max_depth_m:
            depth_m[depth_m > self._settings.max_depth_m] = 0
        if self._settings.min_depth_m:
            near = (depth_m > 0) & (depth_m < self._settings.min_depth_m)
            depth_m[near] = 0
            left_out = united(left_out, _with_margin(near))
        repeats = self._repeats
        repeats.look_at(grey, depth_m)
        is_repeat = 0 < repeats.count <= _MAX_REPEATS
        if repeats.frozen and not is_repeat:
            return Screened(np.zeros_like(grey), depth_m, left_out, False, (_FROZEN,))
        if self._shunned_frames:
            self._shunned_frames -= 1
            return Screened(np.zeros_like(grey), depth_m, left_out, False, (_FIXED_PATTERN,))
        grey = self._dots.apply(self._bands.apply(grey))
        return Screened(grey, depth_m, left_out, is_repeat, (_DOTS,) if self._dots.active else ())

    def _fitted_mask(self, mask: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        if self._fitted is None or self._fitted[0].shape != shape:
            masked = resized_mask(mask, shape).view(bool)
            self._fitted = masked, _with_margin(masked)
        return self._fitted


def _with_margin(mask: Array) -> Array:
    return grown(mask[::_CELL_PX, ::_CELL_PX].copy(), _MARGIN_CELLS)


def read_mask(path: Path) -> Array:
    """True where the image is black."""
    try:
        if path.stat().st_size > _MAX_MASK_BYTES or not path.is_file():
            raise InputError(f"the mask {path} must be an image file of at most 64 MB")
        if size := claimed_size(data := path.read_bytes()):
            check_image_size(*size)
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED) if size else None
    except (OSError, cv2.error) as error:
        raise InputError(f"cannot read the mask {path}: {error}") from error
    if image is None:
        raise InputError(f"the mask {path} is not an image; save it as a PNG")
    if image.ndim == 3:
        # Black that is painted on a transparent layer masks only where it is opaque.
        clear = image[:, :, 3] == 0 if image.shape[2] == 4 else np.zeros(image.shape[:2], bool)
        brightness = image[:, :, :3].max(axis=2)
        image = clear.view(np.uint8) if not brightness.any() else brightness
    if not image.any():
        raise InputError(f"the mask {path} is all black, which leaves nothing; white is used")
    black: Array = image <= _BLACK_SHARE * image.max()
    return black
