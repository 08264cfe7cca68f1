"""An image's size is known, and refused, before it is decoded."""

import struct

import cv2
import numpy as np
import pytest

from gdc_vo import InputError, Odometry, Settings
from gdc_vo.geometry.image_header import claimed_size


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp", ".pgm", ".tif"])
def test_the_size_of_each_format(suffix):
    data = cv2.imencode(suffix, np.zeros((48, 300), np.uint8))[1].tobytes()
    assert claimed_size(data) == (300, 48)
    assert {claimed_size(data[:length]) for length in range(400)} <= {None, (300, 48)}


def test_a_huge_mask_is_refused_by_its_header(tmp_path, monkeypatch):
    data = bytearray(cv2.imencode(".png", np.zeros((48, 64), np.uint8))[1].tobytes())
    struct.pack_into(">II", data, 16, 30000, 30000)
    (tmp_path / "mask.png").write_bytes(data)
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("it was decoded"))
    with pytest.raises(InputError, match="30000 x 30000, past the limit"):
        Odometry(Settings(mask=str(tmp_path / "mask.png")))
