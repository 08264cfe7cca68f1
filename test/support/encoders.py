"""Images as drivers and image_transport put them in messages, written from the formats."""

import struct
from types import SimpleNamespace

import cv2
import numpy as np


def raw(pixels, encoding, padding=0, big_endian=False):
    rows = pixels.astype(pixels.dtype.newbyteorder(">" if big_endian else "<"))
    return SimpleNamespace(
        height=pixels.shape[0],
        width=pixels.shape[1],
        encoding=encoding,
        is_bigendian=int(big_endian),
        step=rows[0].nbytes + padding,
        data=b"".join(row.tobytes() + b"\x7f" * padding for row in rows),
    )


def colour(bgr, encoding, **layout):
    if encoding in ("jpeg", "png"):
        data = cv2.imencode(f".{encoding}", bgr)[1].tobytes()
        return SimpleNamespace(format=f"rgb8; {encoding} compressed bgr8", data=data)
    name = encoding.removesuffix("8").removesuffix("16")
    if name.startswith("bayer_"):
        pixels = np.empty(bgr.shape[:2], np.uint8)
        for index, letter in enumerate(name[-4:]):
            cell = np.s_[index // 2 :: 2, index % 2 :: 2]
            pixels[cell] = bgr[cell][..., "bgr".index(letter)]
    elif name.startswith(("yuv", "uyvy", "yuyv")):
        luma, red, blue = cv2.split(cv2.cvtColor(bgr, cv2.COLOR_BGR2YCrCb).astype(float))
        chroma = np.where(np.arange(bgr.shape[1]) % 2, red, blue)
        planes = [128 + (chroma - 128) * 224 / 255, 16 + luma * 219 / 255]
        pixels = np.dstack(planes if name in ("yuv422", "uyvy") else planes[::-1])
        pixels = np.rint(pixels).astype(np.uint8)
    elif name in ("mono", "8UC1"):
        pixels = cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY)
    else:
        order = {"8UC3": "bgr", "8UC4": "bgra"}.get(name, name)
        pixels = cv2.cvtColor(bgr, cv2.COLOR_BGR2BGRA)[..., ["bgra".index(c) for c in order]]
    return raw(pixels * np.uint16(256) if encoding.endswith("16") else pixels, encoding, **layout)


def depth(depth_m, encoding, **layout):
    """`encoding` is a raw one, or as in "16UC1 rvl" for compressedDepth."""
    kind, _, codec = encoding.partition(" ")
    values = np.rint(depth_m * 1000).astype(np.uint16) if kind != "32FC1" else depth_m
    if not codec:
        return raw(values, kind, **layout)
    numerator, offset = (10100.0, -1009.0) if kind == "32FC1" else (float("nan"), 3e33)
    if kind == "32FC1":
        values = np.where(depth_m > 0, np.rint(numerator / np.maximum(depth_m, 0.2) + offset), 0)
    values = values.astype(np.uint16)
    payload = rvl(values) if codec == "rvl" else cv2.imencode(".png", values)[1].tobytes()
    return SimpleNamespace(
        format=f"{kind}; compressedDepth" + ("" if codec == "unnamed" else f" {codec}"),
        data=struct.pack("<iff", 0, numerator, offset) + payload,
    )


def rvl(image):
    pixels, numbers, previous, start = image.ravel().tolist(), [], 0, 0
    while start < len(pixels):
        middle = next((i for i in range(start, len(pixels)) if pixels[i]), len(pixels))
        end = next((i for i in range(middle, len(pixels)) if not pixels[i]), len(pixels))
        numbers += middle - start, end - middle
        for value in pixels[middle:end]:
            numbers.append(2 * abs(value - previous) - (value < previous))
            previous = value
        start = end
    digits = []
    for number in numbers:
        while number > 7:
            digits.append(8 | number & 7)
            number >>= 3
        digits.append(number)
    text = "".join(f"{digit:x}" for digit in digits) + "0" * (-len(digits) % 8)
    words = np.frombuffer(bytes.fromhex(text), ">u4").astype("<u4")
    return struct.pack("<II", *image.shape[::-1]) + words.tobytes()
