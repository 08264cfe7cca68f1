"""Line charts as inline SVG, so that a report needs no plotting library and no script."""

import math
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from gdc_vo.geometry.arrays import Array

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 900, 60, 20, 28, 40
_COLOURS = ("#1565c0", "#757575")
_MAX_POINTS = 3000


def line_chart(
    lines: Mapping[str, Array],
    labels: tuple[str, str],
    bands: Sequence[tuple[float, float]] = (),
    to_scale: bool = False,
) -> str:
    """`lines` are (N, 2). `bands` are shaded ranges of x. A chart to scale has equal axes."""
    height = 480 if to_scale else 200
    size = np.array([_WIDTH - _LEFT - _RIGHT, height - _TOP - _BOTTOM])
    points = np.concatenate(list(lines.values()))
    low, high = points.min(axis=0), points.max(axis=0)
    if to_scale:
        span = size * max(((high - low) / size).max(), 1e-5) * 1.1
        low = (low + high - span) / 2
    else:
        low[1] = 0
        span = np.maximum(high - low, 1e-3) * (1, 1.05)

    def place(values: Array) -> Array:
        placed: Array = (values - low) / span * size * (1, -1) + (_LEFT, height - _BOTTOM)
        return placed

    parts = [
        f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(labels[1])} against '
        f'{escape(labels[0])}">'
    ]
    for start, end in bands:
        (left, _), (right, _) = place(np.array([[start, 0], [end, 0]]))
        parts.append(
            f'<rect class="band" x="{left:.1f}" y="{_TOP}" width="{max(right - left, 2):.1f}" '
            f'height="{size[1]}"/>'
        )
    for tick in _ticks(low[0], span[0], 8):
        x = place(np.array([tick, 0]))[0]
        parts += [
            f'<path class="grid" d="M{x:.1f} {_TOP}v{size[1]}"/>',
            _text(x, height - 24, f"{tick:g}", "middle"),
        ]
    for tick in _ticks(low[1], span[1], 4):
        y = place(np.array([0, tick]))[1]
        parts += [
            f'<path class="grid" d="M{_LEFT} {y:.1f}h{size[0]}"/>',
            _text(_LEFT - 6, y + 4, f"{tick:g}", "end"),
        ]
    parts += [
        _text(_WIDTH / 2, height - 6, labels[0], "middle"),
        _text(_LEFT, 16, labels[1], "start"),
    ]
    for index, (name, values) in reversed(list(enumerate(lines.items()))):
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in place(_thinned(values)))
        parts.append(
            f'<polyline fill="none" stroke="{_COLOURS[index]}" stroke-width="1.4" points="{path}"/>'
        )
        parts.append(_text(_WIDTH - _RIGHT - 110 * index, 16, name, "end", _COLOURS[index]))
    return "".join(parts) + "</svg>"


def _text(x: float, y: float, text: str, anchor: str, colour: str = "#333") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {place} fill="{colour}">{escape(text)}</text>'


def _ticks(low: float, span: float, count: int) -> list[float]:
    decade = 10 ** math.floor(math.log10(span / count))
    step = next(
        decade * factor for factor in (1, 2, 5, 10) if decade * factor >= span / count * 0.8
    )
    return [
        index * step for index in range(math.ceil(low / step), math.floor((low + span) / step) + 1)
    ]


def _thinned(values: Array) -> Array:
    """Keeps the least and the greatest y of each run of points, so that no spike is lost."""
    if len(values) <= _MAX_POINTS:
        return values
    runs = np.array_split(np.arange(len(values)), _MAX_POINTS // 2)
    return values[
        sorted(run[pick(values[run, 1])] for run in runs for pick in (np.argmin, np.argmax))
    ]
