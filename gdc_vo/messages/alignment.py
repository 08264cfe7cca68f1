"""What TF's transform between a depth frame and a colour frame means for their pixels."""

import math

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera

# The two sensors of one camera look the same way to within a few degrees.
_MAX_TURN_RAD = math.radians(45)
_SAME_PLACE_M, _SAME_WAY_RAD = 1e-4, 1e-4
_SAME_PIXEL = 0.3


def between_optical_frames(colour_from_depth: Array, colour_has_x_forward: bool) -> "Array | None":
    """Simulators often name a frame with x forward, although the pixels are an optical frame's.

    None if the two frames look different ways, however their axes are taken.
    """
    optical, body = rigid.identity(), rigid.BODY_FROM_OPTICAL
    for colour_axes in (body, optical) if colour_has_x_forward else (optical, body):
        for depth_axes in (optical, body):
            candidate: Array = rigid.invert(colour_axes) @ colour_from_depth @ depth_axes
            if rigid.rotation_angle_rad(candidate) < _MAX_TURN_RAD:
                return candidate
    return None


def is_same_place(colour_from_depth: Array) -> bool:
    return (
        rigid.distance_m(colour_from_depth) < _SAME_PLACE_M
        and rigid.rotation_angle_rad(colour_from_depth) < _SAME_WAY_RAD
    )


def is_same_view(
    colour: Camera, colour_shape: tuple[int, ...], depth: Camera, depth_shape: tuple[int, ...]
) -> bool:
    """Whether the two images differ in their resolution at most."""
    scaled = colour.scaled(depth_shape[1] / colour_shape[1], depth_shape[0] / colour_shape[0])
    lenses = [np.trim_zeros(camera.distortion, "b") for camera in (colour, depth)]
    return bool(np.abs(scaled.matrix - depth.matrix).max() < _SAME_PIXEL and lenses[0] == lenses[1])
