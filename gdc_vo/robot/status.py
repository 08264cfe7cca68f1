"""Puts into words how each sensor is doing."""

from collections.abc import Mapping

from gdc_vo.notices import Notice
from gdc_vo.robot.camera import MountedCamera
from gdc_vo.robot.estimate import CameraState
from gdc_vo.robot.fusion.jury import GYRO, WHEELS, Jury
from gdc_vo.robot.fusion.timeline import MAX_LATE_S, Moment, Timeline


def camera_state(camera: MountedCamera, timeline: Timeline, has_mount: bool) -> CameraState:
    latest, jury = camera.latest, timeline.jury
    if latest is None:
        state = "waiting"
    elif timeline.end_s - latest.stamp_s > MAX_LATE_S + latest.interval_s:
        state = "silent"
    elif latest.lost:
        state = "lost"
    elif not has_mount or (camera.name in jury.misfits and jury.doubt(camera.name, latest.stamp_s)):
        state = "wrong mount"
    else:
        state = "outvoted" if jury.doubt(camera.name, latest.stamp_s) else "tracking"
    return CameraState(state, latest)


def sensors_in_use(
    states: Mapping[str, CameraState], moment: Moment, jury: Jury
) -> tuple[str, ...]:
    names = [name or "camera" for name, (state, _) in states.items() if state == "tracking"]
    for sensor, name in ((GYRO, "gyro"), (WHEELS, "wheels")):
        if sensor in moment.sensors and not jury.doubt(sensor, moment.sighting.stamp_s):
            names.append(name)
    return (*names, "gravity") if moment.gravity else tuple(names)


def disputes(jury: Jury, stamp_s: float) -> list[Notice]:
    notices = []
    for culprit, other in jury.misfits.items():
        text = f"the motion of {_called(culprit)} keeps disagreeing with that of {_called(other)}"
        if culprit == WHEELS:
            remedy = "Check the camera's mount in TF, and the wheels' size and spacing"
            notices.append(Notice("wheels disagree", f"{text}, so they are overruled. {remedy}"))
        else:
            remedy = "Check the mounts of both in TF, unless it is watching something that moves"
            notices.append(
                Notice(f"wrong mount: {culprit}", f"{text}, so it is left out. {remedy}")
            )
    doubt = jury.doubt(WHEELS, stamp_s)
    if doubt and WHEELS not in jury.misfits:
        text = f"the wheels seem to slip, and are overruled by {_called(doubt.accuser)}"
        notices.append(Notice("slip", f"{text}. Nothing needs doing unless this is frequent"))
    return notices


def _called(sensor: str) -> str:
    if sensor in (GYRO, WHEELS):
        return sensor
    return f"the camera '{sensor}'" if sensor else "the camera"
