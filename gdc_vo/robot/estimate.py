"""What the pipeline gives."""

from typing import NamedTuple

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.notices import Notice
from gdc_vo.tracking.result import Result


class BaseState(NamedTuple):
    """The pose and the twist of the base with their covariances, as `/odom` has them."""

    odom_from_base: Array
    pose_covariance: Array
    """About the odometry frame's axes."""
    twist: Array
    """In the base's frame: m/s, then rad/s. Zero, with a large variance, if nothing tells it."""
    twist_covariance: Array


class Estimate(NamedTuple):
    """Where the robot was when a frame was taken, or at a stamp of the IMU or the wheels."""

    base: BaseState
    camera: str
    """The name of the camera that took the frame."""
    result: Result
    """What the tracker said of that camera."""
    base_from_camera: Array
    guess_from_base: "Array | None"
    """What the wheels said, if anything."""
    world_from_camera: Array
    """The camera's pose by all sensors, where the world is its first frame. It is never planar."""
    in_order: bool = True
    """Whether `base` is for this frame's stamp, and is to be published. It is not if a pose with
    this stamp or a later one is out already, or if this camera is blind while another sees."""
    lost: bool = False
    """Whether no camera is tracking."""
    rests_on: tuple[str, ...] = ()
    """The cameras and other sensors that moved the pose lately."""
    previous_from_base: Array = rigid.identity()
    """The base's step since the last estimate that was in order."""
    interval_s: float = 0.0
    """The time that this step took."""
    travelled_m: float = 0.0
    has_frame: bool = True
    """If not, it comes from `Pipeline.coast`, and `result` is empty but for its stamp."""
    overruled: tuple[str, ...] = ()
    """The cameras and other sensors that are left out now, named as in `rests_on`."""
    wheels_from_base: "Array | None" = None
    """The wheels' own newest pose, from TF or from their topic."""

    @property
    def stamp_s(self) -> float:
        return self.result.stamp_s


class CameraState(NamedTuple):
    """How one camera is doing, for diagnostics."""

    state: str
    """One of "waiting", "tracking", "lost", "silent", "outvoted" or "wrong mount"."""
    latest: Result | None


class Step(NamedTuple):
    """All that came of one frame."""

    estimate: Estimate | None
    """None if the frame was not tracked: it was not due, or a notice says why."""
    notices: tuple[Notice, ...]
