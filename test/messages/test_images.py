import struct

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdc_vo import InputError
from gdc_vo.messages.codecs import decode_colour_file, decode_depth_file
from gdc_vo.messages.images import COLOUR_ENCODINGS, decode_colour, decode_depth
from gdc_vo.messages.rvl import decode_rvl
from support import encoders
from support.scenes import walk

RAMP = np.dstack(np.broadcast_arrays(np.arange(64) + 20, np.arange(48)[:, None] + 100, 210)).astype(
    np.uint8
)
LAYOUTS = [{}, {"padding": 7}, {"big_endian": True, "padding": 2}]


@pytest.mark.parametrize("encoding", [*COLOUR_ENCODINGS, "jpeg", "png"])
def test_colour(encoding):
    grey = cv2.cvtColor(RAMP, cv2.COLOR_BGR2GRAY)
    for layout in LAYOUTS:
        message = encoders.colour(RAMP, encoding, **layout)
        image = decode_colour(message)
        assert np.abs(image.astype(int) - (grey if image.ndim == 2 else RAMP)).mean() < 1.5
        # OpenCV takes a YUV image's grey as it is, in the video range.
        assert np.abs(decode_colour(message, grey=True).astype(int) - grey).mean() < 5


@pytest.mark.parametrize(
    "encoding",
    [
        "16UC1",
        "mono16",
        "32FC1",
        "16UC1 png",
        "16UC1 unnamed",
        "16UC1 rvl",
        "32FC1 png",
        "32FC1 rvl",
    ],
)
def test_depth(encoding):
    depth_m = walk()[0][0].depth_m
    for layout in LAYOUTS:
        decoded = decode_depth(encoders.depth(depth_m, encoding, **layout))
        assert decoded.dtype == np.float32 and np.abs(decoded - depth_m).max() < 0.001


def test_rvl_worked_by_hand():
    # 1 zero; 2 others; +5 is 10 = 0b1_010; -1 is 1; 1021 zeros = 0b1_111_111_101; 0 others.
    data = struct.pack("<IIII", 32, 32, 0x12A11DFF, 0x10000000)
    assert decode_rvl(data).ravel().tolist() == [0, 5, 4] + [0] * 1021


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from(["16UC1 rvl", "32FC1 png"]),
    st.integers(0, 900),
    st.binary(max_size=6),
    st.booleans(),
)
def test_damaged_depth_decodes_or_is_refused(encoding, place, junk, cut):
    message = encoders.depth(walk()[0][0].depth_m[:40, :40], encoding)
    message.data = message.data[:place] + junk + (b"" if cut else message.data[place + len(junk) :])
    try:
        assert decode_depth(message).ndim == 2
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize("suffix", [".png", ".jpg"])
def test_an_absurd_size_is_refused_before_decoding(monkeypatch, suffix):
    data = bytearray(cv2.imencode(suffix, RAMP)[1])
    if suffix == ".png":
        struct.pack_into(">II", data, 16, 60000, 60000)
    else:
        struct.pack_into(">HH", data, data.index(b"\xff\xc0") + 5, 60000, 60000)
    monkeypatch.setattr(cv2, "imdecode", pytest.fail)
    with pytest.raises(InputError, match="60000 x 60000, past the limit"):
        decode_colour_file(bytes(data))


@pytest.mark.parametrize("suffix", [".png", ".jpg"])
def test_a_file_cut_short_or_with_8_bit_depth_is_refused(suffix):
    data = cv2.imencode(suffix, RAMP)[1].tobytes()
    with pytest.raises(InputError, match="cut short"):
        decode_colour_file(data[:-30])
    with pytest.raises(InputError, match="16-bit"):
        decode_depth_file(data)
