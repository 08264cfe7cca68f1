"""All that a robot's sensors gave, as plain arrays that any commit's pipeline can be fed from."""

import pickle
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame

BASE, WHEELS, IMU = "base_link", "wheels", "imu_link"
ALIGNED, FROM_START, CLOSED_LOOP = "ATE", "worst", "end gap"


class Poses(NamedTuple):
    """A path of the base."""

    stamps_s: Array
    world_from_base: Array


class ImuTable(NamedTuple):
    """An IMU's samples, and its mount."""

    stamps_s: Array
    gyro_rad_per_s: Array
    force_m_per_s2: Array
    base_from_imu: Array


class Shot(NamedTuple):
    """One frame, whose images lie in the scene's file of images."""

    camera: str
    stamp_s: float
    depth_delay_s: float
    shape: tuple[int, ...]
    offset: int
    is_blind: bool = False


@dataclass
class Scene:
    """Decoding costs more than tracking, so a scene is decoded once and kept on the disk."""

    measure: str
    """How its error is taken: ALIGNED, FROM_START or CLOSED_LOOP."""
    base_from_cameras: dict[str, Array]
    depth_units_per_m: float = 1000.0
    truth: Poses | None = None
    imu: ImuTable | None = None
    wheels: Poses | None = None
    wheels_lead_s: float = 0.0
    """How far the wheels' stamps are ahead of the time at which they arrive."""
    troubles: frozenset[str] = frozenset()
    """What is really wrong in it, in the words of `scoring.SUBJECTS`."""
    slow_frames: range = range(0)
    """A stretch in which the camera is nearly still, whose drawn path is of interest."""
    shots: list[Shot] = field(default_factory=list)
    lenses: dict[str, tuple[float, float, float, float, tuple[float, ...], str]] = field(
        default_factory=dict
    )

    def keep_images(self, folder: Path, frames: Iterable[tuple[str, Frame]]) -> None:
        with (folder / "images").open("wb") as images:
            for name, frame in frames:
                lens, shape = frame.camera, frame.grey.shape
                self.lenses[name] = lens.fx, lens.fy, lens.cx, lens.cy, lens.distortion, lens.model
                self.shots.append(
                    Shot(name, frame.stamp_s, frame.depth_delay_s, shape, images.tell())
                )
                units = np.rint(frame.depth_m * self.depth_units_per_m)
                depth = np.where((units > 0) & (units < 2**16), units, 0).astype(np.uint16)
                images.write(depth.tobytes() + frame.grey.tobytes())

    def frame(self, images: Array, shot: Shot, has_colour: bool) -> Frame:
        size = shot.shape[0] * shot.shape[1]
        both = images[shot.offset : shot.offset + 3 * size]
        depth_m = both[: 2 * size].view(np.uint16) / np.float32(self.depth_units_per_m)
        grey = both[2 * size :]
        return Frame(
            (grey if has_colour and not shot.is_blind else np.zeros_like(grey)).reshape(shot.shape),
            (np.zeros_like(depth_m) if shot.is_blind else depth_m).reshape(shot.shape),
            shot.stamp_s,
            Camera(*self.lenses[shot.camera]),
            shot.depth_delay_s,
        )

    def save(self, folder: Path) -> None:
        (folder / "scene.pickle").write_bytes(pickle.dumps(self))


def load_scene(folder: Path) -> Scene:
    scene: Scene = pickle.loads((folder / "scene.pickle").read_bytes())
    return scene


def load_images(folder: Path) -> Array:
    return np.asarray(np.memmap(folder / "images", np.uint8, "r"))
