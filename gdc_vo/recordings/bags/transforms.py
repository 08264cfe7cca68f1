"""What a bag's TF says: the robot's transforms, and apart from them the ground truth."""

from array import array

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.transforms import TransformBuffer, links_of
from gdc_vo.messages.types import TFMessage

MOTION_CAPTURE_LINK = ("world", "kinect")


class BagTransforms:
    """Keeps motion capture out of the buffer, so that the pipeline can never look it up."""

    def __init__(self, buffer: TransformBuffer) -> None:
        self._buffer = buffer
        self._true_stamps_s, self._true_poses = array("d"), array("d")
        self._tracked_frame = ""

    def add_tf(self, message: TFMessage, static: bool) -> None:
        for link in links_of(message):
            if (link.parent, link.child) == MOTION_CAPTURE_LINK:
                self.add_true_pose(link.stamp_s, link.parent_from_child, link.child)
            else:
                self._buffer.add(link, static)

    def add_true_pose(self, stamp_s: float, world_from_frame: "Array | None", frame: str) -> None:
        is_new = not self._true_stamps_s or stamp_s > self._true_stamps_s[-1]
        if world_from_frame is not None and is_new:
            self._tracked_frame = frame
            self._true_stamps_s.append(stamp_s)
            self._true_poses.frombytes(world_from_frame.tobytes())

    def ground_truth(self, camera_frame: str, last: int = 0) -> Trajectory | None:
        """So far; only the `last` poses, if that is given."""
        tracked_from_camera = self._buffer.look_up(self._tracked_frame, camera_frame)
        if not self._true_stamps_s or tracked_from_camera is None:
            return None
        poses = np.array(self._true_poses[-16 * last :]).reshape(-1, 4, 4)
        return Trajectory(np.array(self._true_stamps_s[-last:]), poses @ tracked_from_camera)
