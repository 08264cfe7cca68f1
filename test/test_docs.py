"""The manual against the code."""

import re
import subprocess
import sys

import pytest

import gdc_vo
from gdc_vo.ros.launching.cameras import CAMERA_ARGUMENTS
from gdc_vo.ros.launching.presets import preset_names, read_preset
from support.reference import TABLES
from support.scenes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NODE_PAGE = (ROOT / "docs" / "node.md").read_text("utf-8")
EXAMPLES = re.findall(
    r"```python\n(.*?)```", (ROOT / "docs" / "library.md").read_text("utf-8"), re.S
)


@pytest.mark.parametrize("table", TABLES, ids=["node", "tracker"])
def test_the_parameters_are_current(table):
    assert f"\n\n{table}\n\n" in NODE_PAGE, "paste what test/support/reference.py prints"


def test_the_topics_and_launch_arguments_are_listed():
    sources = [*(ROOT / "launch").glob("*.py"), *(ROOT / "gdc_vo" / "ros").rglob("*.py")]
    code = "".join(path.read_text("utf-8") for path in sources if path.parent.name != "player")
    calls = r"DeclareLaunchArgument\(\s*|resolve\(|create_[a-z]+\(\w+, |Trail\(node, "
    pattern = f'(?:{calls})"([\\w/~]+)"'
    names = {*re.findall(pattern, code), *CAMERA_ARGUMENTS}
    pages = NODE_PAGE + (ROOT / "docs" / "cameras.md").read_text("utf-8")
    assert len(names) > 15 and [name for name in names if f"`{name}`" not in pages] == []


def test_the_cameras_are_listed_with_their_topics():
    folder, page = ROOT / "config" / "cameras", (ROOT / "docs" / "cameras.md").read_text("utf-8")
    for name in preset_names(folder):
        preset = read_preset(folder, name)
        assert re.search(f"`{name}`.*`{preset['rgb_topic']}`.*`{preset['depth_topic']}`", page)


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_an_example_prints_what_it_says(example):
    printed = subprocess.check_output([sys.executable, "-c", example], text=True)
    assert printed.splitlines() == re.findall(r"  # prints (.*)", example) != []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_there_is_one_version():
    assert f"<version>{gdc_vo.__version__}</version>" in (ROOT / "package.xml").read_text()
    assert f'version="{gdc_vo.__version__}"' in (ROOT / "setup.py").read_text()
