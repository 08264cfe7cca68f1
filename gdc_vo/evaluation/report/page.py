"""Puts the page together, with its style, its scripts and the plotting library inside it."""

import base64
import gzip
import hashlib
import json
from functools import lru_cache
from importlib import resources
from xml.etree.ElementTree import Element, tostring

from gdc_vo.evaluation.report import sections
from gdc_vo.evaluation.report.chart_data import chart_data
from gdc_vo.evaluation.report.markup import tag, verbatim
from gdc_vo.evaluation.report.run import Run
from gdc_vo.recordings.recording import log

MAX_PAGE_BYTES = 10_000_000
_SCRIPTS = ("cursor.js", "timelines.js", "viewpoint.js", "scene.js", "main.js")


def render_report(run: Run) -> str:
    """Without plotly, the page has all but the charts, and no script."""
    try:
        from plotly.offline import get_plotlyjs

        library = get_plotlyjs()
    except (ImportError, OSError):
        advice = "install it with `pip install plotly` or `sudo apt install python3-plotly`"
        return _plain_page(run, f"plotly is not installed; {advice}")
    page = _page(run, sections.charts(run), library)
    if len(page.encode("utf-8", "replace")) < MAX_PAGE_BYTES:
        return page
    return _plain_page(run, "with this version of plotly it would pass 10 MB; install an older one")


def _plain_page(run: Run, reason: str) -> str:
    text = f"the report has no charts, because {reason}, and run again"
    log.warning("%s", text)
    return _page(run, sections.no_charts(f"{text[0].upper()}{text[1:]}."))


def _page(run: Run, charts: Element, library: str = "") -> str:
    own_script = "\n".join(map(_own_file, _SCRIPTS))
    # The browser runs these very scripts and no other, and may fetch nothing.
    allowed = " ".join(f"'sha256-{_digest(script)}'" for script in (library, own_script))
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    if library:
        policy += f"; script-src {allowed}"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"gdc_vo on {sections.name_of(run)}"),
        verbatim("style", _own_file("style.css")),
    )
    body = tag(
        "body",
        sections.header(run),
        tag(
            "main",
            charts,
            sections.moments(run),
            sections.warnings(run),
            sections.lost_stretches(run),
            sections.details(run),
        ),
    )
    if library:
        # With no "<" in it, a camera's name cannot end the element.
        data = json.dumps(chart_data(run), separators=(",", ":")).replace("<", "\\u003c")
        body.append(verbatim("script", data, type="application/json", id="run-data"))
        body.append(verbatim("script", _packed(library), type="application/gzip", id="plotly"))
        body.append(verbatim("script", own_script))
    return f"<!doctype html>\n{tostring(tag('html', head, body, lang='en'), 'unicode', 'html')}\n"


@lru_cache(maxsize=1)
def _packed(library: str) -> str:
    """Debian's plotly is not minified, and would alone take 8.7 MB."""
    return base64.b64encode(gzip.compress(library.encode(), 4, mtime=0)).decode()


def _own_file(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _digest(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
