from types import SimpleNamespace

import pytest

from gdc_vo import Camera, InputError
from gdc_vo.messages.camera_info import camera_from_info, info_fields, is_rectified_topic


def test_camera_info():
    camera = Camera(500, 500, 319.5, 239.5, (0.1, 0, 0, 0, 0))
    info = SimpleNamespace(**info_fields(camera, 640, 480))
    info.p[0] = 480
    assert camera_from_info(info, 640, 480, rectified=False) == camera
    assert camera_from_info(info, 320, 240, rectified=True) == Camera(240, 250, 159.5, 119.5)
    with pytest.raises(InputError, match="is for 640 x 480"):
        camera_from_info(info, 1280, 720, rectified=False)
    topics = ["/qhd/image_color_rect", "/zed/color/rect/image", "/correct/image_raw"]
    assert list(map(is_rectified_topic, topics)) == [True, True, False]
