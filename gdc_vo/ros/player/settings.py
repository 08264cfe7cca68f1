"""The player's parameters."""

from dataclasses import dataclass

from gdc_vo.options import option
from gdc_vo.robot.settings import CalibrationSettings

# The bag's own name may be `odom`, where the node answers.
REPLAYED_WHEELS = "replayed_wheels"


@dataclass(frozen=True)
class PlayerSettings(CalibrationSettings):
    """What to replay, and where the results go."""

    bag: str = option("", "The recording.")
    rate: float = option(1.0, "Speed, as a multiple of real time.", 0.01, 100)
    output: str = option("trajectory.tum", "The trajectory file. A number is added if it exists.")
    plot: str = option("", "A picture of the trajectory to write, if any.")
    calibration: str = option("", "A ROS calibration file, in place of the recording's.")
    colour_topic: str = option("", "The bag's colour topic, if there are several.")
    depth_topic: str = option("", "The bag's depth topic, if there are several.")
    info_topic: str = option("", "The bag's CameraInfo topic, if there are several.")
    robot: bool = option(False, "Also pass on the bag's mount, wheel odometry and IMU.")
    imu_topic: str = option("", "The bag's IMU topic, if there are several.")
    frame_id: str = option("base_link", "The robot's base, in the bag's TF and for the node.")
    guess_frame_id: str = option("", "Wheel odometry's own frame in the bag's TF.")
    wait_for_transform: float = option(0.1, "As the node's parameter.", 0, 5)
    add_optical_rotation: bool = option(False, "As the node's parameter.")
    wheel_topic: str = option("", "The bag's topic with wheel odometry.")
