"""What the benchmarks share: where the data is, and how results are written."""

import argparse
import os
import platform
import re
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
DESK = DATA / "rgbd_dataset_freiburg1_desk"


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), metavar="DIR")
    return parser


def write_table(path: Path, rows: Sequence[dict[str, object]]) -> None:
    """As Markdown, with the machine that it was measured on. Also printed."""
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    table = [list(rows[0]), ["---"] * len(rows[0]), *(map(str, row.values()) for row in rows)]
    text = "".join(f"| {' | '.join(cells)} |\n" for cells in table) + (
        f"\n{os.cpu_count()} cores of {model[1] if model else platform.machine()}, Python "
        f"{platform.python_version()}, NumPy {np.__version__}, OpenCV {cv2.__version__}\n"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    print(text)


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def there_and_back(index: int, count: int) -> int:
    """Walks to and fro through `count` frames, to make an endless recording of a short one."""
    return count - 1 - abs(index % (2 * count - 2) - (count - 1))
