"""Cameras from CameraInfo messages, and back."""

from typing import Any

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.types import CameraInfo

# The RealSense SDK's names, and the blank that drivers leave for a plain pinhole.
_MODEL_ALIASES = {
    "": "plumb_bob",
    "none": "plumb_bob",
    "brown conrady": "plumb_bob",
    "modified brown conrady": "plumb_bob",
    "inverse brown conrady": "plumb_bob",
    "kannala brandt4": "equidistant",
    "fisheye": "equidistant",
}


def is_rectified_topic(topic: str) -> bool:
    """By the naming of image_proc and the drivers: image_rect_color, color/rect/image."""
    return any(word in ("rect", "rectified") for word in topic.replace("/", "_").split("_"))


def camera_from_info(info: CameraInfo, width: int, height: int, rectified: bool) -> Camera:
    """The camera of a `width` x `height` image, from a ROS 1 or ROS 2 CameraInfo."""
    matrix, projection, distortion = (
        np.ravel(getattr(info, name if hasattr(info, name) else name.upper())) for name in "kpd"
    )
    if not matrix.any() and not projection.any():
        raise InputError(
            "the CameraInfo is all zeros: calibrate the camera, or give the intrinsics yourself"
        )
    if (rectified and projection[0] > 0) or not matrix.any():
        camera = Camera(projection[0], projection[5], projection[2], projection[6])
    else:
        lens = () if rectified else tuple(distortion)
        camera = camera_from_matrix(matrix, lens, "" if rectified else info.distortion_model)
    return fitted_to_image(camera, (info.width, info.height), (width, height))


def fitted_to_image(camera: Camera, calibrated: tuple[int, int], actual: tuple[int, int]) -> Camera:
    """Scales a calibration made at another (width, height). Zeros stand for an unknown size."""
    if calibrated == actual or not all(calibrated + actual):
        return camera
    scale_x, scale_y = actual[0] / calibrated[0], actual[1] / calibrated[1]
    if abs(scale_x / scale_y - 1) > 0.02:
        raise InputError(
            f"the calibration is for {calibrated[0]} x {calibrated[1]}, "
            f"but the image is {actual[0]} x {actual[1]}"
        )
    return camera.scaled(scale_x, scale_y)


def info_fields(camera: Camera, width: int, height: int) -> dict[str, Any]:
    """The fields of the CameraInfo that describes the camera."""
    lens_length = {"plumb_bob": 5, "rational_polynomial": 8, "equidistant": 4}[camera.model]
    return {
        "width": width,
        "height": height,
        "distortion_model": camera.model,
        "d": np.array(camera.distortion + (0.0,) * (lens_length - len(camera.distortion))),
        "k": camera.matrix.ravel(),
        "r": np.eye(3).ravel(),
        "p": np.column_stack([camera.matrix, np.zeros(3)]).ravel(),
    }


def camera_from_matrix(matrix: Array, distortion: tuple[float, ...], model: str) -> Camera:
    model = _MODEL_ALIASES.get(model.lower(), model)
    if not any(distortion) and model != "equidistant":
        distortion, model = (), "plumb_bob"
    return Camera(matrix[0], matrix[4], matrix[2], matrix[5], distortion, model)
