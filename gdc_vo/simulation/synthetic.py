"""A textured room with furniture, rendered with exact poses and a Kinect's kind of noise."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import yaml

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.recordings.folders import tum
from gdc_vo.recordings.pose_file import pose_line
from gdc_vo.recordings.recording import Capture

RATE_HZ = 30
_TEXELS_PER_M = 160
_TEXTURE_SIDE = 1536
_INVERSE_DEPTH_SIGMA = 0.0012
_INVERSE_DEPTH_STEP = 0.0028
# BGR for the room and for each box, shaded by the side that a face is on.
_TINTS = (235, 240, 245), (40, 110, 200), (200, 120, 50), (90, 180, 120), (150, 90, 190)
_PAINTS = np.array(
    [np.multiply(tint, shade) for tint in _TINTS for shade in (1, 0.9, 0.6, 0.7, 0.35, 1)], np.uint8
)


class Box(NamedTuple):
    """Corners in the world, whose x is forward and z up."""

    low_m: tuple[float, float, float]
    high_m: tuple[float, float, float]


ROOM = Box((-2.5, -2.2, -1.0), (3.0, 2.2, 1.5))
FURNITURE = (
    Box((1.7, 0.3, -1.0), (2.5, 1.3, -0.1)),
    Box((2.2, -1.5, -1.0), (3.0, -0.6, 0.8)),
    Box((1.4, -0.5, -1.0), (1.8, -0.1, -0.45)),
    Box((-1.9, 1.2, -1.0), (-0.9, 2.2, 0.4)),
)


def pinhole(width: int = 640, height: int = 480) -> Camera:
    focal_px = 525 * width / 640
    return Camera(focal_px, focal_px, (width - 1) / 2, (height - 1) / 2)


def hand_held_pose(time_s: float) -> Array:
    """world_from_camera of someone who looks about the room."""
    x, y, z, roll, pitch, yaw = np.sin(time_s * np.array([0.9, 1.3, 1.7, 1.9, 1.1, 0.8]))
    body = rigid.from_euler(0.08 * roll, 0.15 + 0.12 * pitch, 0.55 * yaw)
    body[:3, 3] = 0.35 * x, 0.3 * y, 0.1 * z
    world_from_camera: Array = body @ rigid.BODY_FROM_OPTICAL
    return world_from_camera


def render(
    world_from_camera: Array,
    stamp_s: float = 0.0,
    size: tuple[int, int] = (640, 480),
    camera: Camera | None = None,
    boxes: Sequence[Box] = FURNITURE,
) -> Capture:
    """Without noise. A box carries its texture with it when it moves."""
    camera = camera or pinhole(*size)
    origin_m = world_from_camera[:3, 3:].astype(np.float32)
    rays = np.einsum("ij,jn->in", world_from_camera[:3, :3].astype(np.float32), _rays(camera, size))
    rays[rays == 0] = 1e-9
    corners_m = np.array([ROOM, *boxes], np.float32)[..., None] - origin_m
    depth_m = np.zeros(rays.shape[1], np.float32)
    owner, axis = np.zeros((2, rays.shape[1]), np.intp)
    for index, (low_m, high_m) in enumerate(corners_m):
        crossings = low_m / rays, high_m / rays
        entries, exits = np.minimum(*crossings), np.maximum(*crossings)
        faces, hit_m = (exits, exits.min(axis=0)) if index == 0 else (entries, entries.max(axis=0))
        seen = (hit_m > 0) & (hit_m < exits.min(axis=0)) & (hit_m < depth_m) if index else hit_m > 0
        np.copyto(depth_m, hit_m, where=seen)
        np.copyto(owner, index, where=seen)
        np.copyto(axis, np.where(faces[0] == hit_m, 0, 2 - (faces[1] == hit_m)), where=seen)

    x, y, z = (rays * depth_m - corners_m[:, 0, :, 0].T.take(owner, axis=1)) * _TEXELS_PER_M
    face_index = 6 * owner + 2 * axis + (np.choose(axis, rays) > 0)
    face = face_index.astype(np.float32)
    u, v = (
        np.where(axis == 0, y, x) + (411 * face) % _TEXTURE_SIDE,
        np.where(axis == 2, y, z) + (263 * face) % _TEXTURE_SIDE,
    )
    maps = (np.reshape(values, size[::-1]) for values in (u, v))
    colour = cv2.remap(_texture(), next(maps), next(maps), cv2.INTER_LINEAR, None, cv2.BORDER_WRAP)
    paint = _PAINTS.take(face_index, axis=0, mode="wrap").reshape(colour.shape)
    colour = cv2.addWeighted(colour, 0.55, paint, 0.45, 0)
    return Capture(colour, depth_m.reshape(size[::-1]), stamp_s, camera)


def with_noise(capture: Capture, rng: np.random.Generator) -> Capture:
    """Disparity is noisy and comes in steps, and depth has holes along its edges."""
    shape = capture.depth_m.shape
    inverse = 1 / capture.depth_m + _INVERSE_DEPTH_SIGMA * rng.standard_normal(shape, np.float32)
    depth_m = 1 / (np.maximum(np.rint(inverse / _INVERSE_DEPTH_STEP), 1) * _INVERSE_DEPTH_STEP)
    jump_m = cv2.morphologyEx(capture.depth_m, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    depth_m[jump_m > 0.1 * capture.depth_m] = 0
    grain = 2 * rng.standard_normal((*shape, 1), np.float32)
    colour = np.clip(capture.colour + grain + 0.5, 0, 255).astype(np.uint8)
    return Capture(colour, depth_m, capture.stamp_s, capture.camera)


def film(
    frame_count: int,
    pose_at: Callable[[float], Array] = hand_held_pose,
    size: tuple[int, int] = (640, 480),
    camera: Camera | None = None,
) -> Iterable[tuple[Capture, Array]]:
    """Noisy captures with their true poses. Stamps start at 1 s, since TF takes 0 for "latest"."""
    rng = np.random.default_rng(0)
    for index in range(frame_count):
        pose = pose_at(index / RATE_HZ)
        yield with_noise(render(pose, 1 + index / RATE_HZ, size, camera), rng), pose


def write_tum_folder(folder: Path, shots: Iterable[tuple[Capture, Array]]) -> None:
    lines: dict[str, list[str]] = {"rgb": [], "depth": [], "groundtruth": []}
    for capture, pose in shots:
        depth = np.rint(capture.depth_m * tum.DEPTH_UNITS_PER_M).astype(np.uint16)
        for kind, image in (("rgb", capture.colour), ("depth", depth)):
            name = f"{kind}/{capture.stamp_s:.6f}.png"
            (folder / kind).mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(cv2.imencode(".png", image)[1].tobytes())
            lines[kind].append(f"{capture.stamp_s:.6f} {name}\n")
        lines["groundtruth"].append(pose_line(capture.stamp_s, pose))
    for kind, content in lines.items():
        (folder / f"{kind}.txt").write_text("".join(content))
    calibration = {
        "image_width": depth.shape[1],
        "image_height": depth.shape[0],
        "camera_matrix": {"rows": 3, "cols": 3, "data": capture.camera.matrix.ravel().tolist()},
        "distortion_model": capture.camera.model,
        "distortion_coefficients": {"data": list(capture.camera.distortion)},
    }
    (folder / tum.CALIBRATION_FILE).write_text(yaml.safe_dump(calibration, default_flow_style=None))


@lru_cache(maxsize=2)
def _rays(camera: Camera, size: tuple[int, int]) -> Array:
    return camera.image_rays(*size).T.astype(np.float32, order="C")


@cache
def _texture() -> Array:
    rng = np.random.default_rng(7)
    wash = rng.integers(70, 200, (12, 12, 3), np.uint8)
    texture = cv2.resize(wash, (_TEXTURE_SIDE, _TEXTURE_SIDE), interpolation=cv2.INTER_CUBIC)
    for radius in np.sort(rng.uniform(2, 6, 9000) ** 2)[::-1]:
        corners = rng.uniform(0, _TEXTURE_SIDE, 2) + rng.uniform(-radius, radius, (4, 2))
        colour = np.clip(rng.uniform(30, 225) + rng.uniform(-35, 35, 3), 0, 255).tolist()
        cv2.fillConvexPoly(texture, cv2.convexHull(corners.astype(np.int32)), colour, cv2.LINE_AA)
    return cv2.GaussianBlur(texture, (0, 0), 0.8)
