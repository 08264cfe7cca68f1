"""What a bag's TF says: the extrinsics between its cameras, and motion capture as ground truth."""

from array import array
from typing import Any

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.headers import frame_name, stamp_seconds

MOTION_CAPTURE_LINK = ("world", "kinect")


class BagTransforms:
    """Keeps the history of the ground truth only. Other links are taken to be constant."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Array]] = {}
        self._true_stamps_s, self._true_poses = array("d"), array("d")
        self._tracked_frame = ""

    def add_tf(self, message: Any) -> None:
        for link in message.transforms:
            parent, child = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
            matrix = rigid.from_fields(link.transform.translation, link.transform.rotation)
            if (parent, child) == MOTION_CAPTURE_LINK:
                self.add_true_pose(stamp_seconds(link.header.stamp), matrix, child)
            elif matrix is not None:
                self._links[child] = parent, matrix

    def add_true_pose(self, stamp_s: float, world_from_frame: "Array | None", frame: str) -> None:
        is_new = not self._true_stamps_s or stamp_s > self._true_stamps_s[-1]
        if world_from_frame is not None and is_new:
            self._tracked_frame = frame
            self._true_stamps_s.append(stamp_s)
            self._true_poses.frombytes(world_from_frame.tobytes())

    def between(self, target: str, source: str) -> "Array | None":
        """target_from_source, if the two are connected."""
        target_root, root_from_target = self._to_root(target)
        source_root, root_from_source = self._to_root(source)
        return (
            rigid.invert(root_from_target) @ root_from_source
            if target_root == source_root
            else None
        )

    def ground_truth(self, camera_frame: str, last: int = 0) -> Trajectory | None:
        """So far; only the `last` poses, if that is given."""
        tracked_from_camera = self.between(self._tracked_frame, camera_frame)
        if not self._true_stamps_s or tracked_from_camera is None:
            return None
        poses = np.array(self._true_poses[-16 * last :]).reshape(-1, 4, 4)
        return Trajectory(np.array(self._true_stamps_s[-last:]), poses @ tracked_from_camera)

    def _to_root(self, frame: str) -> tuple[str, Array]:
        root_from_frame = rigid.identity()
        for _ in self._links:  # Bounded, in case the links form a loop.
            if frame not in self._links:
                break
            frame, parent_from_child = self._links[frame]
            root_from_frame = parent_from_child @ root_from_frame
        return frame, root_from_frame
