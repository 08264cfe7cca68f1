"""Wheel odometry, as TF gives it."""

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.transforms import TransformLookup
from gdc_vo.notices import Notice
from gdc_vo.robot.settings import NodeSettings


class Wheels:
    """Looks up where the wheels say that the base is, if `guess_frame_id` asks for that."""

    def __init__(self, transforms: TransformLookup, settings: NodeSettings) -> None:
        self._transforms, self._settings = transforms, settings
        self._were_missing = False

    def at(self, stamp_s: float) -> "tuple[Array | None, list[Notice]]":
        """guess_from_base. Frames wait only once for wheels that have never been heard of."""
        guess, base = self._settings.guess_frame_id, self._settings.frame_id
        if not guess:
            return None, []
        patient = not self._were_missing or self._transforms.look_up(guess, base) is not None
        wait_s = self._settings.wait_for_transform if patient else 0.0
        pose = self._transforms.look_up(guess, base, stamp_s, wait_s)
        self._were_missing = pose is None
        if pose is not None:
            return pose, []
        text = (
            f"no TF from '{guess}' to '{base}' at the image's stamp; going on without wheel "
            "odometry. Check guess_frame_id, or raise wait_for_transform"
        )
        return None, [Notice("guess", text)]
