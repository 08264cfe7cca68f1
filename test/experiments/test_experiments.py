import csv
import json

import cv2
import numpy as np
import pytest

from gdc_vo import Camera
from gdc_vo.cli.main import main
from gdc_vo.experiments.correspondences import agree_in_space, depth_ranges_m
from gdc_vo.experiments.label_check import check_labels
from gdc_vo.experiments.paper_figures import bin_of, published
from gdc_vo.experiments.trial import VARIANTS
from gdc_vo.tracking.drawing import KEPT_BGR, REJECTED_BGR
from gdc_vo.tracking.matching.matches import Matches


def test_three_cues_label_better_than_similarity_alone():
    cues, similarity = check_labels()
    wrong = [row["false positive"] + row["false negative"] for row in (cues, similarity)]
    assert (
        wrong[0] < 0.05 * (cues["true positive"] + cues["true negative"])
        and wrong[0] < wrong[1] / 3
    )


@pytest.mark.parametrize(
    ("columns", "far_m", "expected"),
    [
        ((30, 33), 1.0, True),
        ((30, 40), 1.0, False),
        ((46, 53), 2.0, True),
        ((62, 64), 1.03, False),
        ((62, 64), 1.005, True),
    ],
    ids=[
        "near",
        "too far in the image",
        "across a contour",
        "at another depth",
        "at nearly the depth",
    ],
)
def test_the_cues_of_place_and_depth(columns, far_m, expected):
    camera, depths = Camera(100, 100, 50, 20), np.ones((2, 40, 100), np.float32)
    depths[1, :, 50:] = far_m
    pixels = [np.array([[column, 20.0]]) for column in columns]
    points = [
        camera.rays(p) * depth[20, c] for p, depth, c in zip(pixels, depths, columns, strict=True)
    ]
    ranges = tuple(map(depth_ranges_m, depths, pixels))
    assert agree_in_space(Matches(*pixels, *points, None), ranges, camera, np.eye(4))[0] == expected


def test_bins_and_published_figures():
    assert [bin_of(outliers, 250) for outliers in (0, 174, 175, 247, 248)] == [
        "0-60",
        "60-70",
        "70-80",
        "95-99",
        None,
    ]
    assert list(published("gdc_doubly_nested", "95-99").values()) == [68824, 1446, 452]


def test_bench_writes_its_tables_and_resumes(room_folder, tmp_path):
    command = ["bench", str(room_folder), "--out", str(tmp_path), "--every", "6", "--max-gap", "3"]
    assert main(command) == 0
    journal = tmp_path / "pairs.jsonl"
    lines = journal.read_text().split("\n")[1:-1]
    assert sorted(json.loads(line)["key"][1:] for line in lines) == [
        [i, i + gap] for i in (0, 6) for gap in (1, 2, 3)
    ]
    journal.write_text("\n".join([*lines[:4], lines[4][:50]]))
    assert main(command) == 0
    resumed = journal.read_text().splitlines()
    assert resumed[:4] == lines[:4] and len(resumed) == 7

    with (tmp_path / "variants.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["variant"], row["pairs"], row["success_5cm_0.5deg"]) for row in rows] == [
        (name, "6", "1") for name in VARIANTS
    ]
    for name in ("variants", "filter", "ranks", "error_by_iterations"):
        assert (tmp_path / f"{name}.csv").stat().st_size > 100 and cv2.imread(
            str(tmp_path / f"{name}.png")
        ).std() > 0
    assert main([*command, "--max-iterations", "5"]) == 2


def test_match_draws_both_frames(room_folder, tmp_path):
    out = str(tmp_path / "match.png")
    assert main(["match", str(room_folder), "0", "11", "--out", out]) == 0
    picture = cv2.imread(out)
    assert picture.shape == (240, 640, 3)
    assert all((picture == colour).all(axis=2).any() for colour in (KEPT_BGR, REJECTED_BGR))
    assert main(["match", str(room_folder), "0", "12", "--out", out, "--overwrite"]) == 2
