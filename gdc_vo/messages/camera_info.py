"""Cameras from CameraInfo messages, and back."""

import re
from typing import Any

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.sensor_window import Size, Window, same_shape
from gdc_vo.messages.types import CameraInfo

# Other programs' names, and the blank that drivers leave for a plain pinhole.
_MODEL_ALIASES = {
    "": "plumb_bob",
    "none": "plumb_bob",
    "brown conrady": "plumb_bob",
    "modified brown conrady": "plumb_bob",
    "inverse brown conrady": "plumb_bob",
    "kannala brandt4": "equidistant",
    "fisheye": "equidistant",
    "equi": "equidistant",
    "kannalabrandt8": "equidistant",
    "radtan": "plumb_bob",
    "radial tangential": "plumb_bob",
    "plumb bob": "plumb_bob",
    "pinhole": "plumb_bob",
    "rectified": "plumb_bob",
    "opencv": "plumb_bob",
}


def is_rectified_topic(topic: str) -> bool:
    """By the naming of image_proc and the drivers: image_rect_color, color/rect/image."""
    return any(word in ("rect", "rectified") for word in topic.replace("/", "_").split("_"))


def camera_from_info(info: CameraInfo, width: int, height: int, rectified: bool) -> Camera:
    """The camera of a `width` x `height` image, from a ROS 1 or ROS 2 CameraInfo."""
    return fitted_to_info(stated_camera(info, rectified), info, (width, height), rectified)


def stated_camera(info: CameraInfo, rectified: bool) -> Camera:
    """The camera as the message has it, which is that of the whole sensor."""
    matrix, projection, distortion = (
        np.ravel(getattr(info, name if hasattr(info, name) else name.upper())) for name in "kpd"
    )
    has_matrix, has_projection = (np.isfinite(m).all() and m[0] > 0 for m in (matrix, projection))
    if not has_matrix and not has_projection:
        found = "is all zeros" if not matrix.any() else f"has the focal length {matrix[0]:g}"
        raise InputError(
            f"the CameraInfo {found if np.isfinite(matrix).all() else 'holds NaN'}: calibrate the "
            "camera, or give the intrinsics yourself (intrinsics, or --intrinsics)"
        )
    if (rectified and has_projection) or not has_matrix:
        return camera_from_matrix(projection, (), "")
    lens = () if rectified else tuple(distortion)
    return camera_from_matrix(matrix, lens, "" if rectified else info.distortion_model)


def window_of(info: CameraInfo) -> Window | None:
    """None if the message speaks of the whole sensor at its full resolution."""
    if not hasattr(info, "roi"):
        return None
    roi = info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height
    return Window.stated((info.width, info.height), roi, (info.binning_x, info.binning_y))


def fitted_to_info(camera: Camera, info: CameraInfo, image: Size, rectified: bool) -> Camera:
    """The image's camera, from the whole sensor's and the message's `roi` and binning."""
    stated, window = (info.width, info.height), window_of(info)
    if window and rectified and info.roi.do_rectify and window.image_size != image:
        # image_proc keeps the raw window's size. Other sizes come from the rectified window.
        undistorted = window.rectified(stated_camera(info, rectified=False), camera)
        if np.abs(np.subtract(undistorted.image_size, image)).max() <= 2:
            return undistorted.camera(camera)
    if window := window and window.as_shown(camera, stated, image):
        return fitted_to_image(window.camera(camera), window.image_size, image)
    return fitted_to_image(camera, stated, image)


def fitted_to_image(camera: Camera, calibrated: Size, actual: Size) -> Camera:
    """Scales a calibration made at another (width, height). Zeros stand for an unknown size."""
    if calibrated == actual or not all(calibrated + actual):
        return camera
    if not same_shape(calibrated, actual):
        raise InputError(
            f"the calibration is for {calibrated[0]} x {calibrated[1]}, but the image is "
            f"{actual[0]} x {actual[1]}, which has another shape. Calibrate at that size, or give "
            "its numbers with intrinsics (--intrinsics)"
        )
    return camera.scaled(actual[0] / calibrated[0], actual[1] / calibrated[1])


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


def camera_from_matrix(values: Array, distortion: tuple[float, ...], model: str) -> Camera:
    """From the numbers of a 3 x 3, 3 x 4 or 4 x 4 matrix, written by rows or by columns."""
    model = _MODEL_ALIASES.get(re.sub("[-_]", " ", model.lower()), model.lower())
    if not any(distortion) and model != "equidistant":
        distortion, model = (), "plumb_bob"
    shape = {9: (3, 3), 12: (3, 4), 16: (4, 4)}[len(values)]
    # MATLAB, Eigen and Open3D write by columns. The zeros below the diagonal tell which it is.
    for matrix in (np.reshape(values, shape), np.reshape(values, shape, order="F")):
        if not np.tril(matrix[:3, :3], -1).any() and matrix[1, 1]:
            (fx, _, cx), (_, fy, cy) = matrix[:2, :3]
            return Camera(fx, fy, cx, cy, distortion, model)
    raise InputError(
        f"[{' '.join(f'{value:g}' for value in values)}] is not a camera matrix, which is "
        "[fx 0 cx 0 fy cy 0 0 1] by rows or by columns"
    )
