import re

import numpy as np
import pytest

from gdc_vo import InputError
from gdc_vo.recordings.pose_file import read_trajectory
from gdc_vo.recordings.text import read_stamped_table, read_yaml

INDEX = "# colour\n1305031452.791720 rgb/a b.png\n1305031452.823674 rgb/é.png\n"
POSES = "1305031452.791720 1.5 2 -3 0 0.6 0 0.8\n1305031452.823674 1.25 2 -3 0 0 0 1\n"


def separated(text, separator):
    return re.sub(r"(?<=\d) ", separator, text)


VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: separated(text, "\t").encode(),
    "commas": lambda text: separated(text, ",").encode(),
    "commas and spaces": lambda text: separated(text, " , ").encode(),
    "semicolons": lambda text: separated(text, ";").encode(),
    "decimal commas": lambda text: re.sub(r"\.(?=\d)", ",", separated(text, ";")).encode(),
    "quoted": lambda text: re.sub(r"(?m)^(\d.*)$", r'"\1"', separated(text, '","')).encode(),
    "header": lambda text: ("My export\ntime value\n" + text).encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n ,,\n").encode(),
    "unsorted": lambda text: "\n".join(text.split("\n")[::-1]).encode(),
    "repeated": lambda text: (text + text).encode(),
    "backslashes": lambda text: text.replace("/", "\\").encode(),
    "nanoseconds": lambda text: re.sub(r"(?m)^(\d+)\.(\d+)", r"\1\g<2>000", text).encode(),
    "a comment in a code page": lambda text: b"# caf\xe9\n" + text.encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_saved_another_way_gives_the_same(tmp_path, variant):
    path = tmp_path / "file.txt"
    path.write_bytes(VARIANTS[variant](INDEX))
    rows = [row.cells for row in read_stamped_table(path, ("timestamp", "filename"))]
    assert rows == [(1305031452.79172, "rgb/a b.png"), (1305031452.823674, "rgb/é.png")]
    path.write_bytes(VARIANTS[variant](POSES))
    trajectory = read_trajectory(path)
    assert trajectory.stamps_s.tolist() == [1305031452.79172, 1305031452.823674]
    assert trajectory.world_from_camera[0, 0] == pytest.approx([0.28, 0, 0.96, 1.5])


def test_a_header_may_name_other_columns(tmp_path):
    (tmp_path / "rgb.csv").write_text("timestamp,filename,my note\n1,a.png,checked\n2,b.png,\n")
    rows = read_stamped_table(tmp_path / "rgb.csv", ("timestamp", "filename"))
    assert [row.cells for row in rows] == [(1, "a.png"), (2, "b.png")]


def test_a_code_page_matters_only_outside_comments(tmp_path):
    (tmp_path / "file.yaml").write_bytes(b"a: 1 # caf\xe9 \xc2\x8e\n")
    assert read_yaml(tmp_path / "file.yaml") == {"a": 1}
    (tmp_path / "file.yaml").write_bytes(b"a: 1\nb: caf\xe9\n")
    with pytest.raises(InputError, match="line 2: unknown text encoding"):
        read_yaml(tmp_path / "file.yaml")


def test_a_header_with_another_order_is_followed(tmp_path):
    (tmp_path / "poses.csv").write_text(
        "time,x,y,z,qw,qx,qy,qz\n0,1,2,3,1,0,0,0\n33333333,1,2,3,1,0,0,0\n"
    )
    trajectory = read_trajectory(tmp_path / "poses.csv")
    assert np.array_equal(trajectory.world_from_camera[0, :3, :3], np.eye(3))
    assert trajectory.stamps_s[1] == pytest.approx(1 / 30)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (POSES + "#VALUE! 1.5 2 -3 0 0 0 1\n", "line 3: expected"),
        ("n/a 1.5 2 -3 0 0 0 1\n" + POSES, "line 1: expected"),
        (POSES + "1305031453 1 2 3\n", "line 3: expected 'timestamp tx"),
        (POSES + "1305031453 nan 2 3 0 0 0 1\n", "line 3: expected"),
        (POSES + "1305031453 1 2 3 0 0 0 0\n", "line 3: the quaternion's length is 0"),
        (POSES + "1305031453000000000 1 2 3 0 0 0 1\n", "line 3: .* different units"),
        ("1.305E+09 1 2 3 0 0 0 1\n1.305E+09 2 2 3 0 0 0 1\n", "line 2: .* rounded"),
        ("0 1 2 3 0 0 0 1\n33 1 2 3 0 0 0 1\n", "line 2: .* s, ms or µs"),
        ("1" * 5000, "line 1: longer than"),
        ("# nothing\n", "has no rows"),
    ],
)
def test_what_is_wrong_or_ambiguous_names_the_file_and_the_line(tmp_path, content, message):
    (tmp_path / "poses.txt").write_text(content)
    with pytest.raises(InputError, match=f"poses.txt.*{message}"):
        read_trajectory(tmp_path / "poses.txt")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\na: 2", "line 2: 'a' is given twice"),
        ("a: &x [1]\nb: *x", "line 2: aliases"),
        ("- 1", "name: value"),
        ("#" * 2**21, "limit"),
    ],
    ids=["twice", "alias", "list", "large"],
)
def test_bad_yaml(tmp_path, content, message):
    (tmp_path / "file.yaml").write_text(content)
    with pytest.raises(InputError, match=message):
        read_yaml(tmp_path / "file.yaml")
