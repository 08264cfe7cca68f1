// Charts over time, which zoom together and share the cursor.

const MARGIN = { l: 64, r: 8, t: 4, b: 6 };
const SECOND_COLOUR = "#8a4fd0";
const OVERRULED_COLOUR = "#f08a00";
const TIMELINES = [
  { title: "Error", lines: [["error_cm", "position", "cm"], ["step_error_cm", "step", "cm"]] },
  { title: "The pose rested on", lanes: run.lanes },
  { title: "Position's uncertainty (1σ)", log: true, lines: [["sigma_cm", "", "cm"]] },
  { title: "Rotation's uncertainty (1σ)", log: true, lines: [["sigma_deg", "", "°"]] },
  { title: "Matches that agree", lines: [["inliers", "", ""]] },
  { title: "Left out of the view", unlessZero: true, lines: [["left_out_percent", "", "%"]] },
  { title: "CPU", lines: [["cpu_ms", "", "ms"]] },
].filter(({ lines, unlessZero }) => {
  const values = lines && run.series[lines[0][0]];
  return !lines || (values && (!unlessZero || values.some(Boolean)));
});

// From when to when the samples' values pass the test.
function spansOf(values, test) {
  return runsOf(values, test).map(([first, last]) => [run.time_s[first], run.time_s[last + 1] ?? run.end_s]);
}

// Their outline keeps a single frame visible in a long run.
function rectangles(spans, low, high, fill, outline, more = {}) {
  const x = [], y = [];
  for (const [start_s, end_s] of spans) {
    x.push(start_s, end_s, end_s, start_s, start_s, null);
    y.push(low, low, high, high, low, null);
  }
  return { x, y, mode: "lines", fill: "toself", fillcolor: fill, line: { color: outline, width: 1 }, ...more };
}

function lineColour(index) {
  return index ? SECOND_COLOUR : colour("estimate");
}

function lineChart({ lines, log }) {
  const traces = lines.map(([key], index) => ({
    x: run.time_s, y: run.series[key], mode: lastSample ? "lines" : "markers",
    line: { color: lineColour(index), width: 1.3 },
  }));
  const scale = log ? { type: "log", tickformat: "~g" } : { rangemode: "tozero" };
  if (log) {
    const values = lines.flatMap(([key]) => run.series[key]).filter((value) => value > 0);
    const decades = Math.log10(Math.max(...values) / Math.min(...values));
    scale.dtick = decades > 1.5 ? Math.ceil(decades / 3) : "D2";
  }
  return { traces, height: 64, yaxis: { ...scale, nticks: 4, title: { text: lines[0][2], font: plotFont } } };
}

function laneChart({ lanes }) {
  // Where a sample stands for several frames, a lane is pale unless all of them used it.
  const lane = (spans, row, fill) => rectangles(spans, row - 0.3, row + 0.3, fill, fill);
  const ofFrames = lanes.flatMap(({ used, overruled, sensor }, row) => [
    lane(spansOf(used, (often) => often === 2), row, sensor ? SECOND_COLOUR : "#3f86ea"),
    lane(spansOf(used, (often) => often === 1), row, "#c4d8f6"),
    lane(spansOf(overruled, Boolean), row, OVERRULED_COLOUR),
  ]);
  const gaps = (wanted) => run.gaps.filter(wanted).map(({ from_s, to_s }) => [from_s, to_s]);
  const traces = [
    ...ofFrames,
    rectangles(gaps(Boolean), -0.5, lanes.length - 0.5, "#eceff3", "#eceff3"),
    ...lanes.map(({ name }, row) => lane(gaps(({ sensors }) => sensors.includes(name)), row, SECOND_COLOUR)),
  ];
  // Plotly reads labels as a kind of HTML.
  const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  const ticktext = lanes.map(({ name }) => escaped(name.length > 10 ? `${name.slice(0, 8)}…` : name));
  const yaxis = { range: [lanes.length - 0.5, -0.5], tickvals: [...lanes.keys()], ticktext, zeroline: false };
  return { traces, height: 14 * lanes.length + 10, yaxis };
}

function showReading(output, { lines, lanes }, sample) {
  output.replaceChildren();
  if (lanes) {
    const names = (kind) => lanes.filter((lane) => lane[kind][sample]).map(({ name }) => name).join(", ");
    output.textContent = (names("used") || "nothing measured") + (names("overruled") && `; overruled: ${names("overruled")}`);
    return;
  }
  lines.forEach(([key, name, unit], index) => {
    const value = run.series[key][sample];
    const figure = value === null || value >= run.unknown_from[key] ? "unknown" : `${value < 100 ? +value.toPrecision(3) : Math.round(value)} ${unit}`;
    addTo(output, "span", { textContent: `${name} ${figure}`.replace(" °", "°").trim() }).style.color = lineColour(index);
  });
}

async function drawTimeline(timeline, isLast, plots) {
  const box = addTo(document.getElementById("timelines"), "div", { className: "timeline" });
  const heading = addTo(box, "div", { className: "heading" });
  addTo(heading, "h3", { textContent: timeline.title });
  const reading = addTo(heading, "span", { className: "reading" });
  const frame = addTo(box, "div", { className: "plot" });
  const plot = addTo(frame, "div"), line = addTo(frame, "div", { className: "cursor" });

  const { traces, height, yaxis } = timeline.lanes ? laneChart(timeline) : lineChart(timeline);
  const axisHeight = isLast ? 16 : 0;
  plot.style.height = `${height + axisHeight}px`;
  line.style.height = `${height - MARGIN.b}px`;
  const lost = rectangles(spansOf(run.lost, Boolean), 0, 1, "rgba(224,45,45,0.16)", "rgba(224,45,45,0.5)", { yaxis: "y2" });
  await Plotly.newPlot(plot, [...traces, lost], {
    margin: { ...MARGIN, b: MARGIN.b + axisHeight }, font: plotFont, showlegend: false, hovermode: false,
    // On a touch screen, a drag must scroll the page or move the cursor.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { range: [0, run.end_s || 1], showticklabels: isLast, ticksuffix: " s", zeroline: false, automargin: false },
    yaxis: { ...yaxis, fixedrange: true, zerolinecolor: "#c9cfd8", automargin: false },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
  }, { ...plotConfig, doubleClick: "reset" });
  plots.push(plot);

  const width = () => frame.clientWidth - MARGIN.l - MARGIN.r;
  const place = () => {
    const [from_s, to_s] = plot.layout.xaxis.range;
    const share = (run.time_s[cursor.sample] - from_s) / (to_s - from_s);
    line.hidden = share < 0 || share > 1;
    line.style.left = `calc(${MARGIN.l}px + ${share} * (100% - ${MARGIN.l + MARGIN.r}px))`;
  };
  const follow = (event) => {
    const [from_s, to_s] = plot.layout.xaxis.range;
    const share = (event.clientX - frame.getBoundingClientRect().left - MARGIN.l) / width();
    if (share >= 0 && share <= 1) cursor.moveToTime(from_s + share * (to_s - from_s));
  };
  frame.addEventListener("pointermove", follow);
  frame.addEventListener("pointerdown", follow);
  cursor.listeners.push(place, (sample) => showReading(reading, timeline, sample));
  plot.on("plotly_relayout", () => {
    place();
    const range = plot.layout.xaxis.range;
    for (const other of plots) {
      if (String(other.layout.xaxis.range) !== String(range)) Plotly.relayout(other, { "xaxis.range": [...range] });
    }
  });
}

async function drawTimelines() {
  const plots = [];
  for (const timeline of TIMELINES) await drawTimeline(timeline, timeline === TIMELINES.at(-1), plots);
}
