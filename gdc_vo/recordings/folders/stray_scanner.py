"""A phone's scan by Stray Scanner: a video, LiDAR depth, an IMU, and ARKit's poses."""

from pathlib import Path

import cv2
import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.camera_info import fitted_to_image
from gdc_vo.messages.codecs import decode_colour_file
from gdc_vo.messages.imu import NO_IMU_SAMPLES, ImuSamples
from gdc_vo.messages.transforms import Link
from gdc_vo.recordings.folders.calibration_beside import calibration_from
from gdc_vo.recordings.folders.folder import FilePair, FolderRecording, given_calibration
from gdc_vo.recordings.folders.video import Video
from gdc_vo.recordings.pose_file import POSE_COLUMNS, pose_from_cells
from gdc_vo.recordings.recording import OPTICAL_FRAME, Capture, ReadOptions, Recording, log
from gdc_vo.recordings.text import read_stamped_table

_USUAL_VIDEO_SIZE = (1920, 1440)
# The depth has 256 x 192 pixels, so more colour than this would only cost time.
_COLOUR_WIDTH = 640
_IMU_COLUMNS = ("timestamp", "a_x", "a_y", "a_z", "alpha_x", "alpha_y", "alpha_z")
_IMU_FRAME = "phone_imu"
# The IMU has x to the right of the upright screen, y up it, and z out of it.
_OPTICAL_FROM_IMU = rigid.compose(np.array([[0.0, -1, 0], [-1, 0, 0], [0, 0, -1]]), np.zeros(3))
# A live camera's image comes about so long after the IMU's sample of the same moment.
_IMAGE_DELAY_S = 0.03
_GRAVITY_M_PER_S2 = 9.81


def recognises(folder: Path) -> bool:
    return all((folder / name).exists() for name in ("odometry.csv", "camera_matrix.csv", "depth"))


def read(folder: Path, options: ReadOptions) -> Recording:
    return _Scan(folder, options)


class _Scan(FolderRecording):
    """Each pair names its frame's number in place of a colour file."""

    def __init__(self, folder: Path, options: ReadOptions) -> None:
        index = folder / "odometry.csv"
        rows = read_stamped_table(index, ("timestamp", "frame", *POSE_COLUMNS[1:]))
        numbers = [f"{int(row.cells[1]):06d}" for row in rows]
        # Early versions of the app wrote arrays.
        suffix = ".npy" if (folder / "depth" / f"{numbers[0]}.npy").exists() else ".png"
        pairs = [
            FilePair(row.cells[0], number, f"depth/{number}{suffix}")
            for row, number in zip(rows, numbers, strict=True)
        ]
        self._video = Video(folder / "rgb.mp4") if (folder / "rgb.mp4").exists() else None
        if self._video is None:
            log.warning("%s has no rgb.mp4, so only its depth is used", folder)
        calibration = given_calibration(options) or calibration_from(
            folder, folder / "camera_matrix.csv"
        )
        super().__init__(folder, "Stray Scanner", pairs, calibration, 1000, options)

        poses = [pose_from_cells(row.cells[2:], f"{index}, line {row.line}") for row in rows]
        self.ground_truth = Trajectory(np.array([pair.stamp_s for pair in pairs]), np.array(poses))
        self.sources["ground truth"] = "ARKit's own estimate, from odometry.csv"
        self._imu, self._taken, self._due = NO_IMU_SAMPLES, 0, 0
        if options.use_imu and (folder / "imu.csv").exists():
            self._imu, self.sources["imu"] = _read_imu(folder / "imu.csv"), "imu.csv"
            for link in (
                Link("base_link", OPTICAL_FRAME, 0, rigid.BODY_FROM_OPTICAL),
                Link(OPTICAL_FRAME, _IMU_FRAME, 0, _OPTICAL_FROM_IMU),
            ):
                self.transforms.add(link, static=True)

    def take_imu(self) -> ImuSamples:
        rows, self._taken = np.s_[self._taken : self._due], self._due
        frame_id, *columns = self._imu
        return ImuSamples(frame_id, *(column[rows] for column in columns))

    def _load(self, pair: FilePair) -> Capture:
        self._due = int(self._imu.stamps_s.searchsorted(pair.stamp_s + _IMAGE_DELAY_S))
        depth_m = self._depth_m(pair.depth)
        if (self.path / (name := f"confidence/{pair.colour}.png")).exists():
            confidence = self._read(name, decode_colour_file)
            if confidence.shape == depth_m.shape:
                depth_m[confidence == 0] = 0
        width, height = self._video.size if self._video else _USUAL_VIDEO_SIZE
        camera, _, stated_size, _ = self._calibration
        colour = self._colour(int(pair.colour), depth_m)
        stated_size = stated_size if all(stated_size) else (width, height)
        camera = fitted_to_image(camera, stated_size, (colour.shape[1], colour.shape[0]))
        return Capture(colour, depth_m, pair.stamp_s, camera)

    def _colour(self, number: int, depth_m: Array) -> Array:
        if self._video is None:
            return np.zeros(depth_m.shape, np.uint8)
        image, scale = self._video.frame(number), min(1, _COLOUR_WIDTH / self._video.size[0])
        return cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def _read_imu(path: Path) -> ImuSamples:
    table = np.array([row.cells for row in read_stamped_table(path, _IMU_COLUMNS)], float)
    # The phone gives the pull of gravity, where ROS gives the force against it. Some give it in g.
    force = -table[:, 1:4]
    is_in_g = np.median(np.linalg.norm(force, axis=1)) < _GRAVITY_M_PER_S2 / 3
    scale = _GRAVITY_M_PER_S2 if is_in_g else 1
    return ImuSamples(_IMU_FRAME, table[:, 0], table[:, 4:], force * scale)
