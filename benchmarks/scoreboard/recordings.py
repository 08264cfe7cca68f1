"""The real recordings and the hazards laid over them, as scenes. docs/benchmarks.md lists them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.geometry.frame import Frame
from gdc_vo.recordings.opening import open_recording
from gdc_vo.recordings.recording import ReadOptions
from gdc_vo.simulation import hazards
from scoreboard.scene import ALIGNED, CLOSED_LOOP, ImuTable, Poses, Scene
from scoreboard.scoring import IMAGE_FAULT, MOVING_THINGS

Maker = Callable[[Path], Scene]
"""Writes a scene's images into the folder, and returns the rest."""
_DESK, _XYZ = "rgbd_dataset_freiburg1_desk", "rgbd_dataset_freiburg1_xyz"
_HAZARD_FRAMES = 300
HAZARDS: dict[str, tuple[hazards.Hazard, str]] = {
    "clean": (lambda _, frame: frame, ""),
    "deck": (hazards.deck(), MOVING_THINGS),
    "walker": (hazards.walker(), MOVING_THINGS),
    "crowd": (hazards.crowd(), MOVING_THINGS),
    "dots": (hazards.projector(), IMAGE_FAULT),
    "dirt": (hazards.dirty_lens(), MOVING_THINGS),
    "dark": (hazards.during(range(100, 190), hazards.darkness()), ""),
    "banding": (hazards.banding(), IMAGE_FAULT),
    "headlamp": (hazards.headlamp(), IMAGE_FAULT),
    "moving-light": (hazards.moving_light(), IMAGE_FAULT),
    "no-depth": (hazards.during(range(100, 130), hazards.depth_up_to(0)), ""),
    "short-range": (hazards.depth_up_to(0.9), ""),
    "holes": (hazards.speckled_depth(), ""),
    "rare-depth": (hazards.depth_every(3), ""),
}
_MOUNT = {"": rigid.BODY_FROM_OPTICAL}
# A phone's IMU has x to the right of the upright screen, y up it, and z out of it.
_OPTICAL_FROM_PHONE = rigid.compose(np.array([[0.0, -1, 0], [-1, 0, 0], [0, 0, -1]]), np.zeros(3))
_T265_LEAD_FRAMES = 2


def find_recordings(folders: Sequence[Path]) -> dict[str, tuple[Path, Maker]]:
    """Those that any of the folders holds, each with its place."""
    known: dict[str, tuple[str, Callable[[Path, Path], Scene]]] = {
        "desk": (_DESK, _data_set),
        "desk-10th": (_DESK, partial(_data_set, stride=10)),
        "xyz": (_XYZ, _data_set),
        "icl": ("living_room_traj2_frei_png", _data_set),
        "fr3": ("rgbd_dataset_freiburg3_structure_notexture_far", _data_set),
        "d435": ("d435", _d435),
        "corridor": (
            "rgbd_dataset_302_09_square3",
            partial(_there_and_back, Camera(537.6, 539.033, 316.149, 245.519)),
        ),
        "blurred": ("smoketest", partial(_there_and_back, Camera(606, 605, 318, 237))),
        "iphone-1": ("iphone/demo1_dataset", partial(_phone_scan, range(400, 1050))),
        "iphone-2": ("iphone/demo2_dataset", partial(_phone_scan, range(0))),
    }
    known |= {f"desk+{name}": (_DESK, partial(_data_set, hazard=name)) for name in HAZARDS}
    known |= {
        f"xyz+{name}": (_XYZ, partial(_data_set, hazard=name))
        for name in ("crowd", "banding", "headlamp")
    }
    return {
        name: (folder / place, partial(make, folder / place))
        for folder in reversed(folders)
        for name, (place, make) in known.items()
        if (folder / place).is_dir()
    }


def _data_set(path: Path, cache: Path, stride: int = 1, hazard: str = "") -> Scene:
    recording = open_recording(path)
    if (truth := recording.ground_truth) is None:
        raise SystemExit(f"{path} has no ground truth")
    scene = Scene(ALIGNED, _MOUNT, 5000, _of_base(truth.stamps_s, truth.world_from_camera))
    frames = (capture.frame for capture in recording.captures(stride))
    if hazard:
        lay, trouble = HAZARDS[hazard]
        frames = (lay(*each) for each in enumerate(islice(frames, _HAZARD_FRAMES)))
        scene.troubles = frozenset([trouble])
    scene.keep_images(cache, (("", frame) for frame in frames))
    return scene


def _numbered_frames(path: Path, camera: Camera) -> Iterator[Frame]:
    return (capture.frame for capture in open_recording(path, ReadOptions(camera)).captures())


def _d435(path: Path, cache: Path) -> Scene:
    table = np.loadtxt(path / "camera_pose.csv", delimiter=",", skiprows=1)
    flip = np.array([1, -1, -1, 1])
    poses = [rigid.from_quaternion(row[4:8] * flip, row[1:4] * flip[:3]) for row in table]
    stamps_s = (table[:, 0] + _T265_LEAD_FRAMES) / 30
    scene = Scene(ALIGNED, _MOUNT, truth=_of_base(stamps_s, np.array(poses)))
    frames = _numbered_frames(path, Camera(615.232, 615.457, 321.248, 244.247))
    scene.keep_images(cache, (("", frame) for frame in frames))
    return scene


def _there_and_back(camera: Camera, path: Path, cache: Path) -> Scene:
    frames, scene = list(_numbered_frames(path, camera)), Scene(CLOSED_LOOP, _MOUNT)
    both_ways = enumerate([*frames, *frames[-2::-1]])
    scene.keep_images(cache, (("", replace(frame, stamp_s=n / 30)) for n, frame in both_ways))
    return scene


def _phone_scan(slow_frames: range, path: Path, cache: Path) -> Scene:
    """Every second depth image, with black for the colour. The reference is ARKit's."""
    table, felt = (
        np.loadtxt(path / name, delimiter=",", skiprows=1) for name in ("odometry.csv", "imu.csv")
    )
    poses = np.array([rigid.from_quaternion(row[5:9], row[2:5]) for row in table])
    # The phone gives the pull of gravity, where ROS gives the force against it.
    mount = rigid.BODY_FROM_OPTICAL @ _OPTICAL_FROM_PHONE
    imu = ImuTable(felt[:, 0], felt[:, 4:7], -felt[:, 1:4], mount)
    truth = _of_base(table[:, 0], poses)
    scene = Scene(ALIGNED, _MOUNT, truth=truth, imu=imu, slow_frames=slow_frames)
    camera = Camera(177.858, 177.858, 127.874, 95.889)

    def frame(stamp_s: float, number: float) -> Frame:
        depth = np.asarray(cv2.imread(f"{path}/depth/{number:06.0f}.png", cv2.IMREAD_UNCHANGED))
        return Frame(np.zeros(depth.shape, np.uint8), depth / np.float32(1000), stamp_s, camera)

    scene.keep_images(cache, (("", frame(*row[:2])) for row in table[::2]))
    return scene


def _of_base(stamps_s: Array, world_from_camera: Array) -> Poses:
    return Poses(stamps_s, world_from_camera @ rigid.invert(rigid.BODY_FROM_OPTICAL))
