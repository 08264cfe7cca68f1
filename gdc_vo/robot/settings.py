"""The parameters of the node and of `gdc_vo run`, beside the tracker's settings."""

import re
from dataclasses import dataclass

from gdc_vo.errors import InputError
from gdc_vo.geometry.camera import MAX_COEFFICIENTS, Camera
from gdc_vo.messages.captures import REGISTRATION_HINT, CameraFacts
from gdc_vo.options import Options, option
from gdc_vo.tracking.settings import PRESETS

ONLY_CAMERA = ""
MAX_CAMERAS = 8
_CAMERA_NAME = re.compile(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_TOPIC = re.compile(f"(~?/)?{_CAMERA_NAME.pattern}", re.ASCII)
_COAST_PERIOD_S = 0.035


@dataclass(frozen=True)
class CalibrationSettings(Options):
    """A calibration that the user gives in place of the camera's own."""

    intrinsics: tuple[float, ...] = option(
        (0.0,) * 4, "fx, fy, cx and cy in pixels, in place of CameraInfo. Zeros use CameraInfo."
    )
    distortion: tuple[float, ...] = option(
        (0.0,) * 5, "The coefficients that go with `intrinsics`."
    )
    distortion_model: str = option(
        "plumb_bob", "The lens model of `distortion`.", choices=tuple(MAX_COEFFICIENTS)
    )
    depth_scale: float = option(
        0.0, "Depth units in a metre. 0 takes integers as millimetres and floats as metres.", 0, 1e6
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.intrinsics) != 4:
            raise InputError(f"intrinsics is {self.intrinsics}; it must be fx, fy, cx and cy")
        self.given_camera()

    def given_camera(self) -> Camera | None:
        fx, fy, cx, cy = self.intrinsics
        return (
            Camera(fx, fy, cx, cy, self.distortion, self.distortion_model)
            if any(self.intrinsics)
            else None
        )


@dataclass(frozen=True)
class NodeSettings(CalibrationSettings):
    """The robot's frames and sensors, and how their messages are to be taken."""

    frame_id: str = option("base_link", "The robot's base, whose pose is published.")
    odom_frame_id: str = option("odom", "The frame that the pose is in.")
    publish_tf: bool = option(True, "Broadcast the pose on TF. Turn it off if a filter does that.")
    guess_frame_id: str = option("", "Wheel odometry's own frame, a parent of `frame_id` in TF.")
    wait_for_transform: float = option(
        0.1, "Seconds to wait for wheel odometry, or a mount that moves, at an image's stamp.", 0, 5
    )
    cameras: tuple[str, ...] = option(
        (), "The names of several cameras, each with its topics under its name. Empty is one."
    )
    masks: tuple[str, ...] = option(
        (), "A `mask` for each of `cameras`, in their order. `none` stands for no mask."
    )
    subscribe_rgbd: bool = option(
        False, "Take each camera's images from `rgbd_image`. It needs `rtabmap_msgs`."
    )
    max_update_rate: float = option(
        0.0, "The most frames a second that are tracked of each camera. 0 is no limit.", 0, 1000
    )
    preset: str = option(
        "default", "The defaults of the tracker's settings.", choices=tuple(PRESETS)
    )
    planar: bool = option(False, "Keep z, roll and pitch at zero.")
    initial_pose: tuple[float, ...] = option(
        (0.0,) * 6, "x, y, z in m, then roll, pitch, yaw in rad."
    )
    use_imu: bool = option(True, "Use the `imu` topic if something publishes it.")
    wait_imu_to_init: bool = option(False, "Do not start before the IMU has shown gravity.")
    rgb_transport: str = option(
        "auto",
        "`auto` is raw, unless only compressed is published.",
        choices=("auto", "raw", "compressed"),
    )
    depth_transport: str = option(
        "auto", "The same for depth.", choices=("auto", "raw", "compressedDepth", "compressed")
    )
    rectified: str = option(
        "auto",
        "Whether the images are already undistorted. `auto` looks for `rect` in the topic.",
        choices=("auto", "true", "false"),
    )
    add_optical_rotation: bool = option(
        False, "The images name a frame with x forward, not an optical one."
    )
    approx_sync_max_interval: float = option(
        0.0,
        "Widest gap in seconds between paired colour and depth. 0 follows the frame rate.",
        0,
        1,
    )
    max_path_poses: int = option(1000, "Poses kept on `path`.", 2, 20_000)
    registration_hint: str = option(
        REGISTRATION_HINT,
        "The driver's option for registered depth, for warnings. The launch file sets it.",
    )
    wheel_topic: str = option(
        "", "A `nav_msgs/Odometry` topic with wheel or leg odometry. Empty is none."
    )
    publish_rate_hz: float = option(
        0.0, "Poses a second, predicted by the IMU and the wheels. 0 is one for each frame.", 0, 500
    )
    odom_topic: str = option("odom", "Where the pose is published. It must not be `wheel_topic`.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.initial_pose) != 6:
            raise InputError(
                f"initial_pose is {self.initial_pose}; it must be x, y, z, roll, pitch and yaw"
            )
        if self.guess_frame_id and self.guess_frame_id == self.odom_frame_id:
            raise InputError(
                f"guess_frame_id and odom_frame_id are both '{self.odom_frame_id}', and must "
                "differ. Turn off the wheels' TF and give their topic as wheel_topic, or keep it "
                "and set odom_frame_id:=visual_odom"
            )
        frames = [self.frame_id, self.odom_frame_id, *filter(None, [self.guess_frame_id])]
        if len(set(frames)) < len(frames) or not all(frame and frame[0] != "/" for frame in frames):
            raise InputError(
                f"frame_id, odom_frame_id and guess_frame_id are {frames}; they must differ, "
                "the first two must be set, and none may start with a slash"
            )
        self._check_cameras()
        self._check_topics()

    @property
    def camera_names(self) -> tuple[str, ...]:
        return self.cameras or (ONLY_CAMERA,)

    @property
    def coast_period_s(self) -> float:
        """How often a source should ask the pipeline for a pose while it has no frame for it."""
        return min(_COAST_PERIOD_S, 1 / (self.publish_rate_hz or 1))

    def _check_topics(self) -> None:
        for name in ("odom_topic", "wheel_topic") if self.wheel_topic else ("odom_topic",):
            if not _TOPIC.fullmatch(topic := getattr(self, name)):
                raise InputError(
                    f"{name} is {topic!r}; it must be a topic's name, such as /wheel/odom"
                )
        if self.wheel_topic and self.guess_frame_id:
            raise InputError(
                "wheel_topic and guess_frame_id are both set; give the wheels by only one of them"
            )

    def _check_cameras(self) -> None:
        names = self.cameras
        sound = all(_CAMERA_NAME.fullmatch(name) for name in names)
        if not sound or len(set(names)) < len(names) or len(names) > MAX_CAMERAS:
            raise InputError(
                f"cameras is {list(names)}; it must be at most {MAX_CAMERAS} different names that "
                "can start a topic, such as [front, rear], with no slash at either end"
            )
        if self.masks and len(self.masks) != len(self.camera_names):
            raise InputError(
                f"masks is {list(self.masks)}; it must have one entry for each of cameras, which "
                f"is {list(names)}. Write none for a camera that has no mask"
            )

    def camera_facts(self) -> CameraFacts:
        return CameraFacts(
            self.given_camera(),
            depth_units_per_m=self.depth_scale or None,
            rectified=self.rectified,
            registration_hint=self.registration_hint,
            add_optical_rotation=self.add_optical_rotation,
        )
