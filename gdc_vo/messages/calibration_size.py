"""Tells from a calibration's centre that it was made for images of another size."""

from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.sensor_window import Size, same_shape
from gdc_vo.notices import Notice

# Real lenses are centred to within about 4 % of the image's sides.
_MAX_OFF_CENTRE = 0.07
_USUAL_SIZES = (
    *((width, width * 3 // 4) for width in (160, 320, 640, 800, 1024, 1280, 1600, 2048, 4096)),
    *((width, width * 9 // 16) for width in (320, 480, 640, 960, 1280, 1920, 2560, 3840)),
    *((424, 240), (848, 480), (640, 400), (1280, 800), (1920, 1200), (1280, 1024), (752, 480)),
    *((512, 424), (320, 288), (640, 576), (672, 376), (1296, 968), (2208, 1242)),
)


def size_doubts(camera: Camera, size: Size, source: str) -> tuple[Notice, ...]:
    """A warning, if the camera's centre is far from the middle of an image of that size."""
    # A crop may have its centre anywhere, and seldom has the shape of a whole sensor.
    may_be_cropped = not any(same_shape(size, usual) for usual in _USUAL_SIZES)
    if _off_centre(camera, size) <= (0.5 if may_be_cropped else _MAX_OFF_CENTRE):
        return ()
    found = (
        f"the calibration ({source}) has its centre at ({camera.cx:.0f}, {camera.cy:.0f}), far "
        f"from the middle of {size[0]} x {size[1]}"
    )
    if min(camera.cx, camera.cy) < 16:
        cause = "its numbers may be in another order than fx, fy, cx, cy, or not in pixels"
    else:
        made_for = min(_USUAL_SIZES, key=lambda usual: _off_centre(camera, usual))
        if _off_centre(camera, made_for) > _MAX_OFF_CENTRE:
            made_for = round(2 * camera.cx), round(2 * camera.cy)
        cause = f"it seems made for {made_for[0]} x {made_for[1]}"
    text = (
        f"{found}: {cause}. Unless the image is a crop that the numbers allow for, the pose will "
        "be wrong. Calibrate at the size that the camera runs at, or give that size's numbers "
        "with intrinsics (--intrinsics)"
    )
    return (Notice("calibration size", text),)


def _off_centre(camera: Camera, size: Size) -> float:
    return max(abs((camera.cx + 0.5) / size[0] - 0.5), abs((camera.cy + 0.5) / size[1] - 0.5))
