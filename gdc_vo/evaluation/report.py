"""One self-contained HTML page about a run."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from gdc_vo.evaluation.frame_log import FrameLog
from gdc_vo.evaluation.metrics import Errors, widest_view
from gdc_vo.evaluation.svg import line_chart

_MAX_STRETCHES = 200
_HEAD = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 920px }
body { margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
h1 { font-size: 1.4em; overflow-wrap: anywhere } h2 { font-size: 1.1em; margin-top: 1.6em }
table { border-collapse: collapse }
td, th { text-align: left; padding: 2px 18px 2px 0; vertical-align: top }
td { overflow-wrap: anywhere } th { font-weight: 500; color: #555; white-space: nowrap }
svg { width: 100%; font-size: 12px } .grid { stroke: #e4e4e4 } .band { fill: #ffcdd2 }
</style>"""


def render_report(summary: dict[str, Any], frames: FrameLog, errors: Errors | None) -> str:
    stamps_s = frames.column("stamp_s")
    times_s = stamps_s - stamps_s[0]
    stretches = frames.lost_stretches()[:_MAX_STRETCHES]
    bands = [(times_s[first], times_s[last]) for first, last in stretches]

    series = {
        "inliers": (times_s, frames.column("inliers")),
        "CPU (ms)": (times_s, frames.column("cpu_ms")),
    }
    if errors:
        series = {
            "position error (cm)": (errors.stamps_s - stamps_s[0], errors.position_errors_m * 100),
            **series,
        }
    lost = [
        (f"frames {first} to {last}, from {times_s[first]:.2f} s", frames.failures[first])
        for first, last in stretches
    ]
    figures = {
        "frames": f"{summary['frames']}{', then interrupted' if summary['interrupted'] else ''}",
        "lost": summary["lost_frames"],
        "skipped": summary["skipped_frames"],
        "error": errors or "no ground truth",
        "CPU": f"{summary['cpu_ms_per_frame']:.2f} ms a frame",
    }
    sections = {
        "Trajectory": line_chart(*widest_view(frames.trajectory(), errors), to_scale=True),
        "Each frame": "".join(
            line_chart({"": np.column_stack(values)}, ("time (s)", name), bands)
            for name, values in series.items()
        ),
        "Lost stretches": _table(lost) if lost else "<p>None.</p>",
        "Recording": _table([*summary["sources"].items(), ("stride", summary["stride"])]),
        "Settings": _table(summary["settings"].items()),
    }
    title = escape(f"gdc_vo on {summary['input']}")
    body = "\n".join(f"<h2>{heading}</h2>{content}" for heading, content in sections.items())
    return (
        f"{_HEAD}<title>{title}</title>\n<h1>{title}</h1>{_table(figures.items())}\n{body}</html>\n"
    )


def _table(rows: Iterable[tuple[str, object]]) -> str:
    cells = (
        f"<tr><th>{escape(name)}</th><td>{escape(str(value))}</td></tr>" for name, value in rows
    )
    return f"<table>{''.join(cells)}</table>"
