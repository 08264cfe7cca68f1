"""Each odometry system behind one call: a frame in, its live pose out, or None when lost."""

import ctypes
import gzip
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import gdc_vo
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.frame import Frame

_M_PERTURB = -6
Tracker = Callable[[Frame], "Array | None"]


def ours(preset: str, seed: int = 0) -> Tracker:
    odometry = gdc_vo.Odometry(gdc_vo.Settings.from_preset(preset, seed=seed))

    def track(frame: Frame) -> "Array | None":
        result = odometry.track(frame)
        return None if result.lost else result.world_from_camera

    return track


def orb_slam3(first: Frame, rate_hz: float, vocabulary: Path) -> Tracker:
    """With the values of its own TUM RGB-D example, and loop closing off."""
    import pyorbslam3

    camera = first.camera
    lens = (*camera.distortion, 0, 0, 0, 0, 0)
    reals = {f"Camera1.{name}": getattr(camera, name) for name in ("fx", "fy", "cx", "cy")}
    reals |= {f"Camera1.{name}": lens[i] for i, name in enumerate(("k1", "k2", "p1", "p2", "k3"))}
    reals |= {"Stereo.ThDepth": 40, "Stereo.b": 0.07732, "RGBD.DepthMapFactor": 1}
    reals |= {"ORBextractor.scaleFactor": 1.2}
    viewer = "KeyFrameSize KeyFrameLineWidth GraphLineWidth PointSize CameraSize CameraLineWidth"
    reals |= {f"Viewer.{name}": 1 for name in [*viewer.split(), *(f"Viewpoint{a}" for a in "XYZF")]}
    others = {
        "File.version": '"1.0"',
        "Camera.type": '"PinHole"',
        "Camera.width": first.grey.shape[1],
        "Camera.height": first.grey.shape[0],
        "Camera.fps": max(1, round(rate_hz)),
        "Camera.RGB": 1,
        "ORBextractor.nFeatures": 1000,
        "ORBextractor.nLevels": 8,
        "ORBextractor.iniThFAST": 20,
        "ORBextractor.minThFAST": 7,
        "loopClosing": 0,
    }
    lines = ["%YAML:1.0", *(f"{name}: {value:.6f}" for name, value in reals.items())]
    lines += [f"{name}: {value}" for name, value in others.items()]
    with tempfile.TemporaryDirectory() as folder:
        settings, words = Path(folder, "settings.yaml"), Path(folder, "vocabulary.txt")
        settings.write_text("\n".join(lines) + "\n")
        data = vocabulary.read_bytes()
        words.write_bytes(gzip.decompress(data) if vocabulary.suffix == ".gz" else data)
        # Its start-up crashes on a used heap, so it gets zeroed memory for that long.
        ctypes.CDLL(None).mallopt(_M_PERTURB, 0xFF)
        slam = pyorbslam3.Slam(words, settings, pyorbslam3.Sensor.RGBD)
        ctypes.CDLL(None).mallopt(_M_PERTURB, 0)

    world_from_map, world_from_camera = np.eye(4), np.eye(4)

    def track(frame: Frame) -> "Array | None":
        nonlocal world_from_map, world_from_camera
        result = slam.track_rgbd(frame.grey, frame.depth_m, frame.stamp_s)
        if not result.pose_valid:
            return None
        map_from_camera = np.array(result.pose_wc, float)
        if np.allclose(map_from_camera, np.eye(4)):  # A new map goes on from the held pose.
            world_from_map = world_from_camera
        world_from_camera = world_from_map @ map_from_camera
        return np.asarray(world_from_camera)

    return track


def opencv_rgbd_icp(first: Frame) -> Tracker:
    contrib: Any = cv2
    odometry = contrib.rgbd.RgbdICPOdometry_create(first.camera.matrix.astype(np.float32))

    def prepare(frame: Frame) -> Any:
        return contrib.rgbd.OdometryFrame_create(
            frame.grey, np.where(frame.depth_m > 0, frame.depth_m, np.float32("nan"))
        )

    def previous_from_current(previous: Any, current: Any) -> "Array | None":
        found, transform = odometry.compute2(current, previous)
        return np.asarray(transform) if found else None

    return _frame_to_frame(prepare, previous_from_current)


def open3d_hybrid(first: Frame) -> Tracker:
    import open3d

    geometry, odometry = open3d.t.geometry, open3d.t.pipelines.odometry
    matrix = open3d.core.Tensor(first.camera.matrix)

    def prepare(frame: Frame) -> Any:
        colour = cv2.cvtColor(frame.grey, cv2.COLOR_GRAY2RGB)
        return geometry.RGBDImage(geometry.Image(colour), geometry.Image(frame.depth_m))

    def previous_from_current(previous: Any, current: Any) -> "Array | None":
        try:
            result = odometry.rgbd_odometry_multi_scale(
                current, previous, matrix, depth_scale=1.0, depth_max=8.0
            )
        except RuntimeError:
            return None
        return np.array(result.transformation.numpy())

    return _frame_to_frame(prepare, previous_from_current)


def _frame_to_frame(
    prepare: Callable[[Frame], Any], previous_from_current: Callable[[Any, Any], "Array | None"]
) -> Tracker:
    previous, world_from_camera = None, np.eye(4)

    def track(frame: Frame) -> "Array | None":
        nonlocal previous, world_from_camera
        current = prepare(frame)
        motion = np.eye(4) if previous is None else previous_from_current(previous, current)
        previous = current
        if motion is None:
            return None
        world_from_camera = world_from_camera @ motion
        return world_from_camera

    return track
