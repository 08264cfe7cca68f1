"""What a robot's camera meets, laid over any frames so that their ground truth still holds.

Each maker returns a function from a frame's number and the frame to the changed frame.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import cv2
import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame

Hazard = Callable[[int, Frame], Frame]


def during(frames: range, hazard: Hazard) -> Hazard:
    return lambda index, frame: hazard(index, frame) if index in frames else frame


def darkness(level: float = 8.0, grain: float = 3.0) -> Hazard:
    """Only the colour sensor's noise is left."""

    def lay(index: int, frame: Frame) -> Frame:
        noise = np.random.default_rng(index).normal(level, grain, frame.grey.shape)
        return replace(frame, grey=_bytes(np.asarray(noise)))

    return lay


def static() -> Hazard:
    """Both images are pure noise."""

    def lay(index: int, frame: Frame) -> Frame:
        grey, depth = np.random.default_rng(index).random((2, *frame.grey.shape), np.float32)
        return replace(frame, grey=_bytes(255 * grey), depth_m=0.5 + 4 * depth)

    return lay


def depth_up_to(range_m: float) -> Hazard:
    """With a range of 0, there is no depth at all."""
    return lambda _, frame: replace(frame, depth_m=frame.depth_m * (frame.depth_m < range_m))


def depth_every(period: int) -> Hazard:
    return lambda index, frame: depth_up_to(0)(index, frame) if index % period else frame


def speckled_depth(share: float = 0.5, speck_px: int = 4) -> Hazard:
    """Square holes, in other places in each frame."""

    def lay(index: int, frame: Frame) -> Frame:
        height, width = frame.grey.shape
        lots = np.random.default_rng(index).random((height // speck_px + 1, width // speck_px + 1))
        kept = (lots >= share).repeat(speck_px, axis=0).repeat(speck_px, axis=1)
        return replace(frame, depth_m=frame.depth_m * kept[:height, :width])

    return lay


def deck(
    across: tuple[float, float] = (0.0, 1.0),
    down: tuple[float, float] = (0.8, 1.0),
    range_m: tuple[float, float] = (0.6, 0.35),
) -> Hazard:
    """A patterned part of the robot, over these shares of the view, from its top to its bottom."""
    return lambda index, frame: _with_panel(frame, index, across, down, range_m, 0)


def walker(width: float = 0.4, range_m: float = 0.7, period: int = 130) -> Hazard:
    """Someone in a patterned coat keeps ahead of the camera, and sways from side to side."""

    def lay(index: int, frame: Frame) -> Frame:
        left = (1 - width) * (0.5 + 0.4 * math.sin(2 * math.pi * index / period))
        bob_px = round(frame.grey.shape[0] * 0.015 * (1 + math.sin(0.35 * index)))
        ranges_m = range_m, range_m + 0.05
        return _with_panel(frame, index, (left, left + width), (0, 1), ranges_m, bob_px)

    return lay


def crowd(count: int = 4, width: float = 0.2, seed: int = 0) -> Hazard:
    """Several people cross the view to either side, each at a pace and a range of their own."""
    rng = np.random.default_rng(seed)
    starts, paces = rng.random(count), rng.uniform(0.004, 0.014, count) * (-1) ** np.arange(count)

    def lay(index: int, frame: Frame) -> Frame:
        for person, range_m in enumerate(np.linspace(0.8, 0.5, count).tolist()):
            left = (starts[person] + paces[person] * index) % 1 * (1 + width) - width
            top = 0.1 + 0.012 * math.sin(index / 3 + person)
            across, ranges_m = (left, left + width), (range_m, range_m + 0.04)
            frame = _with_panel(
                frame, index, across, (top, 1), ranges_m, 97 * person % len(frame.grey)
            )
        return frame

    return lay


def banding(dimming: float = 0.45, period_px: float = 56.5, roll_rad: float = 0.9) -> Hazard:
    """Flickering light under a rolling shutter: dark bands that roll on by a phase each frame."""

    def lay(index: int, frame: Frame) -> Frame:
        phases = np.arange(len(frame.grey)) * (2 * math.pi / period_px) + roll_rad * index
        gains = np.where(np.sin(phases) > 0, 1 - dimming, 1.0)
        return replace(frame, grey=_bytes(frame.grey * gains[:, None]))

    return lay


def headlamp(reach: float = 0.3, ring_depth: float = 0.25, ring_spacing: float = 0.09) -> Hazard:
    """The robot's own lamp in the dark: a ringed beam that fades with range. Sizes are shares of
    the image's width."""

    @lru_cache(maxsize=1)
    def beam(height: int, width: int) -> Array:
        rows, columns = np.indices((height, width), np.float32)
        radii = np.hypot(columns - width / 2, rows - 0.55 * height) / width
        rings = 1 + ring_depth * np.sin(2 * math.pi * radii / ring_spacing)
        return np.asarray(1.5 * rings * np.exp(-np.square(radii / reach)))

    def lay(index: int, frame: Frame) -> Frame:
        ranges_m = cv2.blur(np.where(frame.depth_m > 0, frame.depth_m, np.float32(2.5)), (9, 9))
        lit = frame.grey * beam(*frame.grey.shape) / np.square(np.maximum(ranges_m, 0.6))
        grain = np.random.default_rng(index).standard_normal(lit.shape, np.float32)
        return replace(frame, grey=_bytes(lit + 4 + 2.5 * grain))

    return lay


def moving_light(share: float = 0.7, px_per_frame: int = 3) -> Hazard:
    """A bold pattern of light, as from a projector or off water, that drifts across the view."""

    def lay(index: int, frame: Frame) -> Frame:
        height, width = frame.grey.shape
        light = np.roll(_pattern(width, height)[:height], px_per_frame * index, axis=1)
        return replace(frame, grey=_bytes((1 - share) * frame.grey + share * light))

    return lay


def projector(spacing_px: float = 10.0, brightness: float = 100.0, size_px: float = 1.0) -> Hazard:
    """An infrared image with the emitter on."""

    @lru_cache(maxsize=1)
    def dots(shape: tuple[int, ...]) -> Array:
        lit = np.random.default_rng(1).random(shape) < spacing_px**-2
        spots = cv2.GaussianBlur(lit.astype(np.float32), (0, 0), size_px)
        return np.asarray(spots * (brightness * 2 * math.pi * size_px**2))

    return lambda _, frame: replace(frame, grey=_bytes(0.6 * frame.grey + dots(frame.grey.shape)))


def dirty_lens(count: int = 50) -> Hazard:
    """Dark specks, and a clock that is burnt into a corner."""

    def lay(index: int, frame: Frame) -> Frame:
        (height, width), grey = frame.grey.shape, frame.grey.copy()
        for x, y, size in np.random.default_rng(2).random((count, 3)).tolist():
            radius_px = round(width * (0.004 + 0.01 * size))
            cv2.circle(
                grey, (round(x * width), round(y * height)), radius_px, (20,), -1, cv2.LINE_AA
            )
        text, corner = f"CAM 1  12:00:{index // 30 % 60:02d}", (width // 30, height // 10)
        cv2.putText(grey, text, corner, cv2.FONT_HERSHEY_SIMPLEX, width / 600, (255,), 2)
        return replace(frame, grey=grey)

    return lay


def _with_panel(
    frame: Frame,
    index: int,
    across: tuple[float, float],
    down: tuple[float, float],
    range_m: tuple[float, float],
    bob_px: int,
) -> Frame:
    (height, width), grey, depth_m = frame.grey.shape, frame.grey.copy(), frame.depth_m.copy()
    left, top = round(across[0] * width), round(down[0] * height)
    hidden_px, right = max(0, -left), left + round((across[1] - across[0]) * width)
    area = np.s_[top : round(down[1] * height), left + hidden_px : max(0, right)]
    rows, columns = grey[area].shape
    pattern = _pattern(width, height)[bob_px : bob_px + rows, hidden_px : hidden_px + columns]
    grain, ripple = np.random.default_rng(index).standard_normal((2, rows, columns), np.float32)
    grey[area] = _bytes(pattern + 2 * grain)
    inverse_depths = np.linspace(1 / range_m[0], 1 / range_m[1], rows)
    depth_m[area] = 1 / inverse_depths[:, None] + 0.001 * ripple
    return replace(frame, grey=grey, depth_m=depth_m)


@lru_cache(maxsize=2)
def _pattern(width: int, height: int) -> Array:
    """Overlapping rectangles, bolder than most rooms."""
    pattern = np.full((2 * height, width), 128, np.uint8)
    for x, y, wide, high, shade in np.random.default_rng(3).random((4000, 5)).tolist():
        left, top = int(x * width), int(2 * y * height)
        pattern[
            top : top + int(4 + high * width / 16), left : left + int(4 + wide * width / 16)
        ] = int(255 * shade)
    return cv2.GaussianBlur(pattern, (0, 0), 0.8)


def _bytes(values: Array) -> Array:
    return np.asarray(np.clip(values, 0, 255).astype(np.uint8))
