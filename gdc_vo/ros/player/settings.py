"""The player's parameters."""

from dataclasses import dataclass

from gdc_vo.options import option
from gdc_vo.robot.settings import CalibrationSettings


@dataclass(frozen=True)
class PlayerSettings(CalibrationSettings):
    bag: str = option("", "The recording.")
    rate: float = option(1.0, "Speed, as a multiple of real time.", 0.01, 100)
    output: str = option("trajectory.tum", "The trajectory file. A number is added if it exists.")
    plot: str = option("", "A picture of the trajectory to write, if any.")
    calibration: str = option("", "A ROS calibration file, in place of the recording's.")
    colour_topic: str = option("", "The bag's colour topic, if there are several.")
    depth_topic: str = option("", "The bag's depth topic, if there are several.")
    info_topic: str = option("", "The bag's CameraInfo topic, if there are several.")
