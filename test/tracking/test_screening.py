"""The settings that leave parts of a frame out."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from gdc_vo import InputError, Odometry, Settings
from gdc_vo.simulation import hazards
from gdc_vo.tracking.images.screening import Screen, read_mask
from support.scenes import score, walk


def poses(settings, hazard):
    odometry = Odometry(settings)
    results = [odometry.track(hazard(i, c.frame)) for i, (c, _) in enumerate(walk()[:10])]
    assert score(results, [pose for _, pose in walk()[:10]]).ate_m < 0.005
    return np.array([result.world_from_camera for result in results]), results[-1]


def write_mask(path, size, masked_from=0.5):
    mask = np.full(size[::-1], 255, np.uint8)
    mask[int(masked_from * size[1]) :] = 0
    cv2.imwrite(str(path), mask)
    return path


@pytest.mark.parametrize("size", [(320, 240), (64, 48), (1280, 960)])
def test_nothing_under_a_mask_of_any_size_counts(tmp_path, size):
    settings = Settings(mask=write_mask(tmp_path / "mask.png", size))
    plain, _ = poses(settings, lambda _, frame: frame)
    covered, last = poses(settings, hazards.deck(down=(0.5, 1)))
    assert np.array_equal(plain, covered)
    assert 0.5 < last.left_out_mask.mean() < 0.6 and last.matched_pixels[..., 1].max() < 120


def test_a_mask_does_not_pass_for_texture_in_the_dark(tmp_path):
    settings = Settings(mask=write_mask(tmp_path / "mask.png", (320, 240), 0.8))
    _, last = poses(settings, hazards.during(range(5, 10), hazards.darkness()))
    assert last.matcher == "optical flow on the depth"


def test_a_mask_of_another_shape_is_refused(tmp_path):
    odometry = Odometry(Settings(mask=str(write_mask(tmp_path / "wide.png", (640, 360)))))
    with pytest.raises(InputError, match="wide.png is 640 x 360 and the image 320 x 240"):
        odometry.track(walk()[0][0].frame)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot read the mask"),
        (b"", "not an image"),
        (b"a note", "not an image"),
        (cv2.imencode(".png", np.zeros((48, 64), np.uint8))[1].tobytes(), "all black"),
    ],
    ids=["missing", "empty", "text", "black"],
)
def test_an_unusable_mask_is_refused_at_once(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "mask.png").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Odometry(Settings(mask=str(tmp_path / "mask.png")))


@pytest.mark.parametrize("form", ["ones", "16 bits", "colour", "jpeg", "painted on a clear layer"])
def test_masks_as_people_save_them(tmp_path, form):
    black = np.zeros((48, 64), bool)
    black[27:, 13:] = True
    white = (~black * 255).astype(np.uint8)
    image = {
        "ones": white // 255,
        "16 bits": white.astype(np.uint16) * 257,
        "colour": np.dstack([white * 0, white * 0, white]),
        "jpeg": white,
        "painted on a clear layer": np.dstack([white * 0] * 3 + [255 - white]),
    }[form]
    path = tmp_path / ("Maske für links" + (".jpg" if form == "jpeg" else ".png"))
    path.write_bytes(cv2.imencode(path.suffix, image)[1].tobytes())
    assert np.array_equal(read_mask(path), black)


def test_depth_outside_the_limits_is_dropped_and_the_callers_frame_is_untouched():
    frame = hazards.deck()(0, walk()[0][0].frame)
    before_m = frame.depth_m.copy()
    seen = Screen(Settings(min_depth_m=0.8, max_depth_m=2.5)).apply(frame)
    assert np.array_equal(seen.depth_m, before_m * ((before_m >= 0.8) & (before_m <= 2.5)))
    assert np.array_equal(frame.depth_m, before_m)
    assert seen.left_out[-10:].all() and not seen.left_out[:40].any()


def test_wrong_far_depth_does_no_harm_beyond_max_depth():
    def stretched(_, frame):
        return replace(frame, depth_m=np.where(frame.depth_m > 2.5, 9.0, frame.depth_m))

    settings = Settings(max_depth_m=2.5)
    assert np.array_equal(poses(settings, stretched)[0], poses(settings, lambda _, f: f)[0])


def test_limits_that_leave_nothing_are_refused():
    with pytest.raises(InputError, match="max_depth_m is 1.0; it must be above min_depth_m"):
        Settings(min_depth_m=2, max_depth_m=1)


def test_a_guess_that_is_no_motion_is_refused():
    with pytest.raises(InputError, match="guess must be a finite array"):
        Odometry().track(walk()[0][0].frame, np.full((4, 4), np.nan))
