"""The IMU as the base sees it."""

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.notices import Notice
from gdc_vo.robot.inertial import InertialHistory


class MountedImu:
    """Keeps an IMU's samples, and turns what they show into the base's frame."""

    def __init__(self, transforms: TransformLookup, base_frame: str) -> None:
        self._transforms, self._base_frame = transforms, base_frame
        self._history, self._frame = InertialHistory(), base_frame

    def add(self, samples: ImuSamples) -> None:
        if len(samples.stamps_s):
            self._frame = samples.frame_id or self._base_frame
        for stamp_s, gyro, force in zip(*(column.tolist() for column in samples[1:]), strict=True):
            self._history.add(stamp_s, gyro, force)

    def up(self, stamp_s: float) -> "tuple[Array | None, list[Notice]]":
        """The direction opposite to gravity, if the accelerometer shows it."""
        up = self._history.up(stamp_s)
        if up is None:
            return None, []
        base_from_imu, notices = self._base_from_imu()
        return (None if base_from_imu is None else base_from_imu @ up), notices

    def turn(self, start_s: float, end_s: float) -> "tuple[Array | None, list[Notice]]":
        """The base's 3 x 3 rotation start_from_end, if the gyro covers that time."""
        turn = self._history.rotation(start_s, end_s)
        if turn is None:
            return None, []
        base_from_imu, notices = self._base_from_imu()
        return (None if base_from_imu is None else base_from_imu @ turn @ base_from_imu.T), notices

    def _base_from_imu(self) -> "tuple[Array | None, list[Notice]]":
        transform = self._transforms.look_up(self._base_frame, self._frame)
        if transform is not None:
            return transform[:3, :3], []
        text = f"no TF from '{self._base_frame}' to '{self._frame}'; publish it to use the IMU"
        return None, [Notice("imu", text)]
