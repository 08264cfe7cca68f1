"""Gathers a bag's ground truth, of whatever frame, and brings it to the camera through TF."""

import re
from array import array
from collections.abc import Collection

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.trajectory import Trajectory
from gdc_vo.messages.transforms import Link, TransformLookup
from gdc_vo.recordings.bags.storage import Bag
from gdc_vo.recordings.bags.truth_topics import (
    GROUND_TRUTH_TOPIC,
    TRUTH_WORDS,
    find_truth_topic,
    moves_like_a_base,
)
from gdc_vo.recordings.recording import ReadOptions, log

TUM_LINK = ("world", "kinect")
_BASE_FRAMES = ("base_link", "base_footprint")
_MAX_TRACKED_FRAMES = 32


class _Poses:
    """Poses in time order, packed tightly since a run keeps them all."""

    def __init__(self) -> None:
        self._stamps_s, self._poses = array("d"), array("d")
        self.moves = False

    def add(self, stamp_s: float, pose: Array) -> None:
        if not self._stamps_s or stamp_s > self._stamps_s[-1]:
            self._stamps_s.append(stamp_s)
            self._poses.frombytes(pose.tobytes())
            self.moves = self.moves or bool(np.abs(pose.ravel() - self._poses[:16]).max() > 1e-6)

    def trajectory(self, last: int = 0) -> Trajectory:
        poses = np.array(self._poses[-16 * last :]).reshape(-1, 4, 4)
        return Trajectory(np.array(self._stamps_s[-last:]), poses)


class GroundTruth:
    """The true poses of a bag. They stay out of the TF that the pipeline can look up."""

    def __init__(
        self, bag: Bag, options: ReadOptions, transforms: TransformLookup, camera_frame: str
    ) -> None:
        self._bag, self._options = bag, options
        self._transforms, self._camera_frame = transforms, camera_frame
        self.topic = find_truth_topic(bag, options) or "/tf"
        self.robot_frames: Collection[str] = ()
        """Frames that the user has named for the pipeline, which are therefore not the world."""
        self.source = ""
        self.rewind()

    def rewind(self) -> None:
        self._poses: dict[str, _Poses] = {}
        self._mounts = _Poses()
        self._chosen: tuple[str, str] | None = None
        """The name that the poses have in their messages, and the TF frame that this stands for."""

    def is_true(self, link: Link) -> bool:
        """Whether a transform of /tf is motion capture's or a simulator's, by its frames' names."""
        if link[:2] == TUM_LINK:
            return True
        if self.topic != "/tf" or link.parent in self.robot_frames:
            return False
        if self._options.truth_topic and link.child == self._options.truth_frame:
            return not re.search("odom", link.parent)
        # A link from a marker on the robot is a mount, and one to odom is a localiser's.
        if re.search("base|body|marker", link.parent) or re.search("odom|map", link.child):
            return False
        from_world = link.parent == "world" or re.search(TRUTH_WORDS, link.parent.lower())
        to_twin = link.parent in ("map", "odom") and re.search(TRUTH_WORDS, link.child.lower())
        return bool(from_world or to_twin)

    def add(self, link: Link) -> None:
        if link.child in self._poses or len(self._poses) < _MAX_TRACKED_FRAMES:
            self._poses.setdefault(link.child, _Poses()).add(link.stamp_s, link.parent_from_child)

    def note_frame(self, stamp_s: float) -> None:
        """Call it for each frame while TF still knows its stamp, since a mount may move."""
        self._chosen = self._chosen or self._choose()
        if self._chosen and (mount := self._mount(self._chosen[1], stamp_s)) is not None:
            self._mounts.add(stamp_s, mount)

    def of_camera(self, last: int = 0) -> Trajectory | None:
        """So far; only the `last` poses, if that is given."""
        self._chosen = self._chosen or self._choose()
        if self._chosen is None:
            return None
        poses = self._poses[self._chosen[0]]
        truth = poses.trajectory(last)
        if not self._mounts.moves:
            noted = self._mounts.trajectory(last=1).world_from_camera
            mount = noted[0] if len(noted) else self._mount(self._chosen[1])
            # ROS 1 repeats a fixed transform on /tf, which says nothing of the camera's motion.
            if mount is None or (self.topic == "/tf" and not poses.moves):
                return None
            return Trajectory(truth.stamps_s, truth.world_from_camera @ mount)
        at_frames, mounts = _Poses(), self._mounts.trajectory(last and 1)
        for stamp_s, mount in zip(mounts.stamps_s, mounts.world_from_camera, strict=True):
            if (pose := truth.at(stamp_s)) is not None:
                at_frames.add(stamp_s, pose @ mount)
        result = at_frames.trajectory()
        return result if len(result.stamps_s) else None

    def warn_if_unused(self) -> None:
        # Motion capture on /tf may well be of other things than the robot.
        is_meant = self.topic != "/tf" or self._options.truth_topic or self._options.truth_frame
        if is_meant and self._poses and self._chosen is None:
            log.warning(
                "the ground truth on %s is of the frame %s, which the bag's TF does not link to "
                "the camera's %r, so nothing is scored. Record /tf_static too, or name the frame "
                "with --truth-frame",
                self.topic,
                repr(self._options.truth_frame or " or ".join(self._poses) or _BASE_FRAMES[0]),
                self._camera_frame,
            )

    def _mount(self, frame: str, stamp_s: float | None = None) -> "Array | None":
        mount = self._transforms.look_up(frame, self._camera_frame, stamp_s)
        if mount is None or not self._options.add_optical_rotation:
            return mount
        turned: Array = mount @ rigid.BODY_FROM_OPTICAL
        return turned

    def _choose(self) -> tuple[str, str] | None:
        given = self._options.truth_frame
        for name in [given] if given in self._poses else self._poses:
            # A simulator calls the true base base_link_gt, to keep it apart from the estimate.
            plain = re.sub(TRUTH_WORDS, "", name).strip("_/")
            for frame in [given] if given else [name, plain] if name else self._unnamed_frames():
                if self._mount(frame) is not None:
                    self.source = f"from {self.topic}, as the poses of the frame {frame!r}"
                    return name, frame
        return None

    def _unnamed_frames(self) -> list[str]:
        """What poses that name no frame may be of, by their topic's name or else their motion."""
        words = self.topic.strip("/").split("/")
        if linked := [word for word in words if self._mount(word) is not None]:
            return linked
        if "base" in self.topic:
            return list(_BASE_FRAMES)
        bases = [frame for frame in _BASE_FRAMES if self._mount(frame) is not None]
        is_ours = self.topic == GROUND_TRUTH_TOPIC
        if is_ours and (not bases or f"{self.topic}/base" in self._bag.types):
            return [self._camera_frame]
        frame = (
            bases[0] if bases and moves_like_a_base(self._bag, self.topic) else self._camera_frame
        )
        if not self.source:
            log.warning(
                "the ground truth on %s does not say whose pose it is, and is taken as that of "
                "%r. If it is another frame's, name that with --truth-frame",
                self.topic,
                frame,
            )
        return [frame]
