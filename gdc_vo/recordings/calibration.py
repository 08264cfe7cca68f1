"""Reads ROS calibration files."""

from pathlib import Path

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.camera_info import camera_from_matrix
from gdc_vo.recordings.text import read_yaml


def read_calibration(path: Path) -> tuple[Camera, tuple[int, int]]:
    """The camera and its image size, from the YAML that camera_calibration writes."""
    content = read_yaml(path)
    try:
        matrix = np.array(content["camera_matrix"]["data"], float).reshape(9)
        lens = np.array(content.get("distortion_coefficients", {"data": []})["data"], float)
        size = int(content.get("image_width", 0)), int(content.get("image_height", 0))
        return camera_from_matrix(
            matrix, tuple(lens), str(content.get("distortion_model", ""))
        ), size
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not a ROS calibration file: it needs camera_matrix with nine numbers as "
            f"data, and may have distortion_coefficients, image_width and image_height ({error})"
        ) from error
