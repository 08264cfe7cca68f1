"""Keeps the window of recent observations, and applies its adjustment to the landmarks."""

from collections import deque

import numpy as np

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array, median
from gdc_vo.tracking.mapping.landmarks import Landmarks
from gdc_vo.tracking.mapping.window import FRAMES, Observations, adjust_window
from gdc_vo.tracking.motion.posed_view import PosedView

# A frame joins the window when the camera has moved by this share of the scene's depth.
_MIN_PARALLAX_RAD = 0.02
_MIN_OBSERVATIONS = 10


class Triangulation:
    """Gives landmarks their depths by parallax, together with the poses that saw them."""

    def __init__(self, landmarks: Landmarks) -> None:
        self._landmarks = landmarks
        self._frames: deque[Observations] = deque(maxlen=FRAMES)
        self._first_serials: deque[int] = deque(maxlen=FRAMES)

    def clear(self) -> None:
        self._frames.clear()
        self._first_serials.clear()

    def is_due(self, placed: PosedView, depths_m: Array) -> bool:
        if not (self._frames and len(depths_m)):
            return True
        moved_m = rigid.distance_m(placed.camera_from_world @ self._frames[-1].world_from_camera)
        return moved_m > _MIN_PARALLAX_RAD * median(depths_m)

    def add(self, parts: list[Observations], first_serial: int) -> None:
        """One frame's observations. Landmarks from `first_serial` on were born in it."""
        columns = list(zip(*parts, strict=True))
        frame = Observations(parts[0].world_from_camera, *map(np.concatenate, columns[1:]))
        if len(frame.slots) >= _MIN_OBSERVATIONS:
            self._frames.append(frame)
            self._first_serials.append(first_serial)

    def adjust(self) -> None:
        if len(self._frames) < 2:
            return
        frames = [self._living_part(frame) for frame in self._frames]
        slots, which = np.unique(np.concatenate([f.slots for f in frames]), return_inverse=True)
        indices = np.split(which, np.cumsum([len(frame.slots) for frame in frames])[:-1])
        born_inside = self._landmarks.serials[slots] >= self._first_serials[0]
        poses, rays = adjust_window(frames, indices, self._landmarks.rays(slots), born_inside)
        if np.isfinite(poses).all():
            self._landmarks.move(slots, rays)
            for index, (frame, pose) in enumerate(zip(frames, poses, strict=True)):
                self._frames[index] = frame._replace(world_from_camera=pose)

    def _living_part(self, frame: Observations) -> Observations:
        living = self._landmarks.serials[frame.slots] == frame.serials
        if living.all():
            return frame
        return Observations(frame.world_from_camera, *(values[living] for values in frame[1:]))
