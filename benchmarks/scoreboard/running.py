"""Feeds a scene to the pipeline of whichever commit is on the path, as a robot would.

It may use only what every release has, and it never shows the pipeline the truth.
"""

import pickle
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gdc_vo.geometry.arrays import Array
from gdc_vo.messages.imu import ImuSamples
from gdc_vo.messages.transforms import Link, TransformBuffer
from gdc_vo.robot.pipeline import Pipeline, Step
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.tracking.settings import Settings
from scoreboard.faults import FAULTS
from scoreboard.scene import BASE, CLOSED_LOOP, IMU, WHEELS, Scene, Shot, load_images, load_scene
from scoreboard.scoring import Output

# An image reaches the computer this long after its stamp, and the other readings at once.
_IMAGE_DELAY_S = 0.03
_POLL_PERIOD_S = 0.1


class Run(NamedTuple):
    """`sensors` joins any of depth, camera, cameras, imu and wheels by a plus."""

    sensors: str
    fault: str
    seed: int

    def __str__(self) -> str:
        return f"{self.sensors}_{self.fault}_{self.seed}"


def run(scene: Scene, images: Array, how: Run) -> Output:
    """Each seed also starts from another frame."""
    scene = FAULTS[how.fault].lay(scene) if how.fault else scene
    sensors = how.sensors.split("+")
    names = list(scene.base_from_cameras)[: None if "cameras" in sensors else 1]
    shots = [shot for shot in scene.shots if shot.camera in names][how.seed :]
    if scene.measure == CLOSED_LOOP:
        shots = shots[: len(shots) - how.seed]
    output, started_s = Output(), time.process_time()
    if sensors == ["wheels"]:
        assert scene.wheels
        for stamp_s, pose in zip(*(column[::3] for column in scene.wheels), strict=True):
            output.add(stamp_s, pose, False, np.zeros(6), np.full((6, 6), np.nan))
        return output
    for stamp_s, (estimate, notices) in _steps(scene, images, shots, sensors, how.seed):
        for notice in notices:
            output.notices.setdefault((notice.kind, notice.text), stamp_s)
        if estimate and estimate.in_order:
            base, stamp_s = estimate.base, getattr(estimate, "stamp_s", stamp_s)
            output.add(
                stamp_s, base.odom_from_base, estimate.lost, base.twist, base.twist_covariance
            )
    output.cpu_ms = (time.process_time() - started_s) / len(shots) * 1e3
    return output


def _steps(
    scene: Scene, images: Array, shots: list[Shot], sensors: list[str], seed: int
) -> Iterator[tuple[float, Step]]:
    imu = scene.imu if "imu" in sensors else None
    wheels = scene.wheels if "wheels" in sensors else None
    names, transforms = tuple(dict.fromkeys(shot.camera for shot in shots)), TransformBuffer()
    mounts = {f"{name}_optical": scene.base_from_cameras[name] for name in names}
    for frame_id, mount in (mounts | ({IMU: imu.base_from_imu} if imu else {})).items():
        transforms.add(Link(BASE, frame_id, 0.0, mount), static=True)
    settings = NodeSettings(
        cameras=names * (len(names) > 1), guess_frame_id=WHEELS if wheels else ""
    )
    pipeline = Pipeline(settings, Settings(seed=seed), transforms)
    imu_fed = wheels_fed = 0
    for stamp_s, shot in _arrivals(shots):
        if imu:
            new = slice(
                imu_fed, imu_fed := int(imu.stamps_s.searchsorted(stamp_s + _IMAGE_DELAY_S))
            )
            pipeline.add_imu(ImuSamples(IMU, *(column[new] for column in imu[:3])))
        if wheels:
            arrived = int(
                wheels.stamps_s.searchsorted(stamp_s + _IMAGE_DELAY_S + scene.wheels_lead_s)
            )
            for index in range(wheels_fed, wheels_fed := arrived):
                transforms.add(Link(WHEELS, BASE, *(column[index] for column in wheels)))
        if shot:
            frame = scene.frame(images, shot, has_colour="depth" not in sensors)
            name = shot.camera * (len(names) > 1)
            yield stamp_s, pipeline.track(frame, f"{shot.camera}_optical", name)
        elif hasattr(pipeline, "coast"):
            yield stamp_s, pipeline.coast()


def _arrivals(shots: list[Shot]) -> Iterator[tuple[float, Shot | None]]:
    """The frames, and in a gap between them, the times at which a node would look for news."""
    last_s = shots[0].stamp_s
    for shot in shots:
        while (last_s := last_s + _POLL_PERIOD_S) < shot.stamp_s:
            yield last_s, None
        last_s = shot.stamp_s
        yield last_s, shot


def _main(scene_folder: str, out_folder: str, *runs: str) -> None:
    scene, images = load_scene(Path(scene_folder)), load_images(Path(scene_folder))
    for name in runs:
        sensors, fault, seed = name.split("_")
        output = run(scene, images, Run(sensors, fault, int(seed)))
        Path(out_folder, name).write_bytes(pickle.dumps(output))


if __name__ == "__main__":
    _main(*sys.argv[1:])
