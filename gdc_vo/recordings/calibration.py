"""Reads a camera's calibration from a file, in the forms that the usual programs write."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import MIN_SIDE_PX
from gdc_vo.messages.camera_info import camera_from_matrix
from gdc_vo.messages.sensor_window import Size, Window
from gdc_vo.recordings.text import MAX_YAML_BYTES, parse_yaml, read_numbers, read_text

# Names are compared in lower case, without anything but their letters and digits.
_MATRIX = "cameramatrix intrinsicmatrix intrinsicsmatrix k camk mtx intrinsics intrinsic m1 k1"
_LENS = (
    "distortioncoefficients distortioncoeffs distcoeffs distcoeff distcoef distortionparameters "
    "distortionparams distortion dist coeffs d d1"
)
_LENS_TERMS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
_MAX_NESTING = 3
_FORMS = (
    "it needs a camera matrix (camera_matrix, intrinsic_matrix or K), or fx, fy, cx and cy. For "
    "any other form, give those four numbers with --intrinsics"
)


class CalibrationFile(NamedTuple):
    """What a calibration file says."""

    camera: Camera
    size: Size = (0, 0)
    """The width and height that the camera is for, or zeros."""
    depth_units_per_m: float | None = None


def read_calibration(path: Path) -> CalibrationFile:
    """The form is told by the content, whatever the file's name."""
    text = read_text(path, MAX_YAML_BYTES).strip()
    is_numbers = not re.search(r"^[^#\n]*[:={<]", text, re.MULTILINE)
    content: Any = read_numbers(path) if is_numbers else _structure(text, path)
    try:
        return _from_numbers(content) if is_numbers else _only_camera(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a calibration ({error}): {_FORMS}") from error


def _structure(text: str, path: Path) -> Any:
    try:
        if text.startswith("<"):
            if "<!ENTITY" in text:  # A few of them can stand for gigabytes.
                raise InputError(f"{path}: XML entities are not supported")
            return _from_xml(ElementTree.fromstring(text))
        if re.match(r'{\s*"', text):
            return json.loads(text)
    except InputError:
        raise
    except (ElementTree.ParseError, RecursionError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    # A pasted `ros2 topic echo` may have its command, many messages, and a ^C.
    text = re.sub(r"(?m)^(\^C.*|[^:\n]*(:\S*)?\$ .*|ros2? ?topic echo .*)$", "", read_text(path))
    text = re.sub(r"(?m)^(\s*\w+)\s*=\s*", r"\1: ", text)
    return parse_yaml(text, str(path), only_first=True)


def _from_xml(element: ElementTree.Element) -> Any:
    if len(element):
        return {child.tag: _from_xml(child) for child in element}
    words = (element.text or "").split()
    return words[0] if len(words) == 1 else words


def _from_numbers(values: Array) -> CalibrationFile:
    """A matrix, or fx, fy, cx and cy with any distortion or the image's size after them."""
    if len(values) in (9, 12, 16) and values[1] < values[0] / 10:
        return CalibrationFile(camera_from_matrix(values, (), ""))
    if len(values) == 6 and (values[4:] >= MIN_SIDE_PX).all() and not (values[4:] % 1).any():
        camera = camera_from_matrix(_matrix_of(values[:4]), (), "")
        return CalibrationFile(camera, (int(values[4]), int(values[5])))
    if len(values) not in (4, 8, 9, 12, 18) or np.abs(values[4:]).max(initial=0) > 100:
        raise InputError(f"{len(values)} numbers are not a calibration: {_FORMS}")
    return CalibrationFile(camera_from_matrix(_matrix_of(values[:4]), tuple(values[4:]), ""))


def _only_camera(content: dict[Any, Any]) -> CalibrationFile:
    found = dict(_camera_sections(content, "", {}))
    for preferred in ("colou?r|rgb", "^(?!.*(depth|fisheye|infra))"):
        found = {name: found[name] for name in found if re.search(preferred, name.lower())} or found
    if not found:
        raise InputError(f"this is not a calibration: {_FORMS}")
    cameras = {_camera(fields) for fields in found.values()}
    if len(cameras) > 1:
        raise InputError(
            f"it has several cameras ({', '.join(found)}); keep only the colour camera's part, "
            "or give --intrinsics"
        )
    return cameras.pop()


def _camera_sections(
    content: dict[Any, Any], name: str, outer: dict[str, Any], depth: int = 0
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each part that has a camera, with the entries of the parts around it."""
    # ORB-SLAM writes Camera.fx or Camera1.fx, and RGBD.DepthMapFactor.
    own = {
        re.sub(r"^(camera1?|rgbd)\.|[^a-z0-9]", "", str(key).lower()): value
        for key, value in content.items()
    }
    if _stated_matrix(own) is not None:
        yield name, outer | own
    elif depth < _MAX_NESTING:
        for key, value in content.items():
            if isinstance(value, dict):
                yield from _camera_sections(value, f"{name} {key}".strip(), outer | own, depth + 1)


def _stated_matrix(fields: dict[str, Any]) -> "Array | None":
    for name in _MATRIX.split():
        value = fields.get(name)
        if isinstance(value, list) or (isinstance(value, dict) and "data" in value):
            numbers = _numbers(value)
            if len(numbers) not in (4, 9, 12, 16):
                raise InputError(f"its camera matrix has {len(numbers)} numbers, not nine")
            return _matrix_of(numbers) if len(numbers) == 4 else numbers
    terms = [_first(fields, names) for names in ("fx flx", "fy fly", "cx ppx", "cy ppy")]
    if any(term is None for term in terms):
        return None
    fx, fy, cx, cy = map(float, terms)
    return np.array([fx, 0, cx, 0, fy, cy, 0, 0, 1])


def _matrix_of(four: Array) -> Array:
    """OpenLORIS lists fx, cx, fy, cy. The two focal lengths are the pair that is nearly equal."""
    fx, fy, cx, cy = four
    if abs(cx - fx) < 0.02 * fx and abs(fy - fx) > 0.1 * fx:
        fy, cx = cx, fy
    return np.array([fx, 0, cx, 0, fy, cy, 0, 0, 1])


def _camera(fields: dict[str, Any]) -> CalibrationFile:
    matrix = _stated_matrix(fields)
    assert matrix is not None
    if str(fields.get("cameramodel", "")).lower() in ("omni", "ds", "eucm"):
        raise InputError(
            f"the camera model {fields['cameramodel']} is not a pinhole; calibrate one"
        )
    model = _first(fields, "distortionmodel distortiontype cameramodel model type")
    model = re.sub(r"^distortion\.", "", model) if isinstance(model, str) else ""
    camera = camera_from_matrix(matrix, _lens(fields, model), model)

    size = _size(fields)
    roi = [
        int(fields.get("roi", {}).get(n, 0)) for n in ("x_offset", "y_offset", "width", "height")
    ]
    binning = int(fields.get("binningx", 0)), int(fields.get("binningy", 0))
    if window := Window.stated(size, (roi[0], roi[1], roi[2], roi[3]), binning):
        camera, size = window.camera(camera), window.image_size

    scale = float(_first(fields, "depthscale depthmapfactor pngdepthscale scale") or 0)
    # Programs differ in whether it is units a metre or metres a unit. Either is far from 1.
    return CalibrationFile(
        camera, size, scale if scale >= 100 else 1 / scale if 0 < scale <= 0.01 else None
    )


def _lens(fields: dict[str, Any], model: str) -> tuple[float, ...]:
    if isinstance(listed := _first(fields, _LENS), dict) and "data" not in listed:
        return _lens({str(name).lower(): value for name, value in listed.items()}, model)
    if listed is not None:
        return tuple(_numbers(listed))
    if "radialdistortion" in fields:  # MATLAB's.
        radial = _numbers(fields["radialdistortion"])
        return (*radial[:2], *_numbers(fields.get("tangentialdistortion", [0, 0])), *radial[2:])
    is_fisheye = re.search("kannala|fisheye|equi", model.lower())
    terms = [name for name in _LENS_TERMS if not (is_fisheye and name[0] == "p")]
    return tuple(np.trim_zeros([float(fields.get(name, 0)) for name in terms], "b"))


def _size(fields: dict[str, Any]) -> Size:
    if isinstance(both := _first(fields, "resolution imagesize"), (list, dict)):
        width, height = _numbers(both)
        if "radialdistortion" in fields:  # MATLAB has the rows first.
            width, height = height, width
    else:
        width, height = (_first(fields, f"image{n} {n} {n[0]}") or 0 for n in ("width", "height"))
    if min(float(width), float(height)) < 0:
        raise InputError(f"the image size {width} x {height} is negative")
    return int(float(width)), int(float(height))


def _first(fields: dict[str, Any], names: str) -> Any:
    return next((fields[name] for name in names.split() if fields.get(name) is not None), None)


def _numbers(value: Any) -> Array:
    """From a list, a list of rows, or a matrix with its numbers as `data`."""
    return np.array(value["data"] if isinstance(value, dict) else value, float).ravel()
