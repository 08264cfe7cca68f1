"""The parts of the page, from top to bottom. All but the charts need no script."""

import base64
from pathlib import PurePath
from typing import Any
from xml.etree.ElementTree import Element

from gdc_vo.evaluation.report.causes import sentence
from gdc_vo.evaluation.report.chart_data import frames_a_sample
from gdc_vo.evaluation.report.markup import table, tag
from gdc_vo.evaluation.report.moments import Moment
from gdc_vo.evaluation.report.run import Run
from gdc_vo.evaluation.report.units import counted, duration, length
from gdc_vo.evaluation.report.verdict import verdict_on


def name_of(run: Run) -> str:
    return PurePath(run.summary["input"]).name or str(run.summary["input"])


def header(run: Run) -> Element:
    verdict, rendered = verdict_on(run), run.summary["rendered"]
    warnings = len(run.summary["warnings"])
    link = tag("a", "See what to do.", href="#warnings")
    return tag(
        "header",
        tag("p.eyebrow", "gdc_vo odometry report"),
        tag("h1", name_of(run)),
        tag("p.rendered", f"Rendered data, not a real camera's: {rendered}") if rendered else None,
        tag(
            f"div.verdict.{verdict.level}",
            tag("h2", verdict.headline),
            tag("p", *(f"{text} " for text in verdict.sentences), link if warnings else None),
            id="verdict",
        ),
        tag("dl.figures", *(_figure(*figure) for figure in _figures(run))),
    )


def _figures(run: Run) -> list[tuple[str, str, str]]:
    summary, errors, drift = run.summary, run.errors, run.drift
    stretches = counted(run.stretches.count, "stretch", "stretches")
    figures = [
        ("Frames", f"{summary['frames']:,}", f"in {duration(run.times_s[-1])}"),
        ("Lost", f"{summary['lost_frames']:,}", f"in {stretches}" if run.stretches.count else ""),
        ("Path", length(run.path_m), "by the ground truth" if errors else "as estimated"),
    ]
    if errors:
        step = f"{length(errors.rpe_m)} and {errors.rpe_deg:.2f}° a step (RPE)"
        figures.append(("Error (ATE)", length(errors.ate_m), step))
    if drift and drift.translation_percent is not None:
        turn = f"of the distance, and {drift.rotation_deg_per_m:.3f}°/m"
        figures.append(("Drift", f"{drift.translation_percent:.2f} %", turn))
    slowest = f"99 % within {summary['cpu_ms_99th_percentile']:.1f} ms"
    return [*figures, ("CPU a frame", f"{summary['cpu_ms_per_frame']:.1f} ms", slowest)]


def _figure(name: str, value: str, note: str) -> Element:
    return tag("div", tag("dt", name), tag("dd.value", value), tag("dd.note", note))


def charts(run: Run) -> Element:
    """Empty frames, which the script fills."""
    thinned = frames_a_sample(run)
    scene = tag(
        "section.card",
        tag("div.heading", tag("h2", "Path and scene"), tag("div.controls", id="scene-controls")),
        tag("div", id="stage"),
        tag(
            "p.legend",
            tag("span.estimate", "estimate"),
            tag("span.truth", "ground truth") if run.errors else None,
            tag("span.wheels", "wheels alone") if run.has_wheels else None,
            tag("span.lost", "lost") if run.stretches.count else None,
            tag("span.start", "start"),
            tag("span.here", "cursor"),
        ),
        tag("p.note", "The charts need JavaScript.", id="scene-note"),
    )
    timelines = tag(
        "section.card",
        tag("div.heading", tag("h2", "Over time"), tag("output", id="now")),
        tag("div", id="timelines"),
        tag("input", id="slider", type="range", min="0", value="0", aria_label="The cursor's time"),
        tag(
            "p.note",
            "Point to move the cursor, drag to zoom, and double-click to zoom out. ",
            "Red bands are lost. " if run.stretches.count else None,
            "Orange sensors are overruled. " if run.rows["overruled"].any() else None,
            "In grey stretches no images came. " if run.gaps else None,
            f"Each point is the worst of {thinned:,} frames. " if thinned > 1 else None,
            None if run.errors else "Uncertainty is the tracker's own view, not a measured error.",
        ),
    )
    return tag("div.charts", scene, timelines)


def no_charts(reason: str) -> Element:
    return tag("section.card", tag("h2", "Path and timelines"), tag("p", reason))


def moments(run: Run) -> Element | None:
    if not run.moments:
        return None
    key = "Green marks are matches that agree with the pose, and red ones are matches that do not. "
    return tag(
        "section",
        tag("h2", "The worst moments"),
        tag("p.note", key, "Blue areas and white crosses were left out."),
        tag("div.moments", *(_moment(run, moment) for moment in run.moments)),
        id="moments",
    )


def _moment(run: Run, moment: Moment) -> Element:
    source = f"data:image/jpeg;base64,{base64.b64encode(moment.jpeg).decode()}"
    camera = f", camera {moment.camera}" if moment.camera else ""
    return tag(
        "figure.card.lost" if moment.lost else "figure.card",
        tag("img", src=source, alt=f"Frame {moment.frame}, with its matches"),
        tag(
            "figcaption",
            tag("h3", moment.title),
            tag(
                "p.note", _time(run, moment.stamp_s, moment.frame), f" frame {moment.frame}{camera}"
            ),
            tag("p", *(f"{cause} " for cause in moment.causes)),
        ),
    )


def warnings(run: Run) -> Element:
    items = [_warning(run, warning) for warning in run.summary["warnings"]]
    content = tag("ul", *items) if items else tag("p", "There were none.")
    return tag("section.card", tag("h2", "Warnings, and what to do"), content, id="warnings")


def _warning(run: Run, warning: dict[str, Any]) -> Element:
    when: list[Element | str] = []
    if warning["first_stamp_s"] is not None:
        when = [
            f" {counted(warning['frames'], 'frame')}, from ",
            _time(run, warning["first_stamp_s"]),
        ]
    heading = tag("p.note", tag("strong", warning["kind"]), *when)
    return tag("li", heading, tag("p", sentence(warning["text"])))


def lost_stretches(run: Run) -> Element | None:
    longest = sorted(run.stretches.longest(), key=lambda stretch: stretch.first_frame)
    if not longest:
        return None
    rows = (
        tag(
            "tr",
            tag("td", _time(run, start_s, first)),
            tag("td", f"frames {first} to {first + frames - 1} ({duration(end_s - start_s)})"),
            tag("td", sentence(failure)),
        )
        for frames, first, start_s, end_s, failure in longest
    )
    which = f"These are the longest {len(longest)} of {run.stretches.count:,}."
    return tag(
        "section.card",
        tag("h2", "Lost stretches"),
        tag("p.note", which) if len(longest) < run.stretches.count else None,
        tag("div.scrolling", tag("table", *rows)),
        id="lost",
    )


def details(run: Run) -> Element:
    summary = run.summary
    stages = summary["cpu_ms_by_stage"].items()
    groups = {
        "The recording": {
            "input": summary["input"],
            **summary["sources"],
            "stride": summary["stride"],
        },
        "CPU a frame, by stage": {name: f"{ms:.2f} ms" for name, ms in stages},
        "The tracker's settings": summary["settings"],
        "The robot's settings": summary["node_settings"],
    }
    return tag(
        "section.card",
        tag("h2", "How it was run"),
        *(
            tag("details", tag("summary", name), table(rows.items()))
            for name, rows in groups.items()
        ),
        tag("p.note", f"Made by gdc_vo {summary['version']}. Times count from the first frame."),
    )


def _time(run: Run, stamp_s: float, frame: int | None = None) -> Element:
    """The script makes it a button that moves the cursor there."""
    if frame is None:
        frame = int(run.times_s.searchsorted(run.time_s(stamp_s) - 1e-6))
    return tag("span.time", f"{run.time_s(stamp_s):.2f} s", data_frame=str(frame))
