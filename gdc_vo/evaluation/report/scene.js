// The path inside the cloud: in 3D, or from above, which needs no WebGL.

// Points this far above the camera's highest place are taken for the ceiling.
const HEADROOM_M = 0.8;
const PLAN_SIDE_PX = 1400;
const MARK_PERIOD_MS = 30;

function unpackCloud() {
  if (!run.cloud) return [];
  const steps = new DataView(bytesOf(run.cloud.steps).buffer), rgb = bytesOf(run.cloud.rgb);
  return Array.from({ length: rgb.length / 3 }, (_, index) => ({
    at: run.cloud.corner_m.map((corner, axis) => corner + run.cloud.step_m * steps.getUint16(6 * index + 2 * axis, true)),
    colour: `rgb(${rgb.subarray(3 * index, 3 * index + 3)})`,
  }));
}

function hasWebGL() {
  return Boolean(document.createElement("canvas").getContext("webgl"));
}

function placeOf(sample) {
  return run.path.map((axis) => [axis[sample]]);
}

// The lowest and the highest value on each axis, of the paths and the points together.
function boundsOf(points) {
  return [0, 1, 2].map((axis) => {
    const values = [...run.path[axis], ...(run.truth?.[axis] ?? []), ...(run.wheels?.[axis] ?? [])].filter((value) => value !== null);
    let low = Math.min(...values), high = Math.max(...values);
    for (const { at } of points) [low, high] = [Math.min(low, at[axis]), Math.max(high, at[axis])];
    return [low - 0.05, high + 0.05];
  });
}

function pathTraces(in3d) {
  const trace = (name, [x, y, z], style) => ({
    name, x, y, hoverinfo: "skip", ...(in3d ? { type: "scatter3d", z } : { type: "scatter" }), ...style,
  });
  const line = (name, width) => ({ mode: "lines", line: { color: colour(name), width: in3d ? 2 * width : width } });
  const spot = (name, size) => ({
    mode: "markers", marker: { color: colour(name), size: in3d ? 0.7 * size : size, opacity: 1 },
  });
  const lost = run.path.map((axis) => axis.filter((_, sample) => run.lost[sample]));
  return [
    ...(run.truth ? [trace("ground truth", run.truth, line("truth", 2))] : []),
    ...(run.wheels ? [trace("wheels", run.wheels, line("wheels", 2))] : []),
    trace("estimate", run.path, { ...line("estimate", 3), hoverinfo: "none" }),
    trace("start", placeOf(0), spot("start", 10)),
    trace("lost", lost, spot("lost", 15)),
    ...(in3d ? [] : [trace("cursor", placeOf(cursor.sample), spot("here", 10))]),
  ];
}

function sceneIn3d(points, plot) {
  const [x, y, z] = [0, 1, 2].map((axis) => points.map(({ at }) => at[axis]));
  const bounds = boundsOf(points), sizes = bounds.map(([low, high]) => high - low);
  const [ratioX, ratioY, ratioZ] = sizes.map((size) => (BOX_SIDE * size) / Math.max(...sizes));
  const axis = (index) => ({
    range: bounds[index], title: { text: "" }, ticksuffix: " m", nticks: 5, showspikes: false, zeroline: false,
  });
  const cloud = {
    name: "cloud", type: "scatter3d", mode: "markers", x, y, z, hoverinfo: "skip",
    marker: { size: 1.3, color: points.map((point) => point.colour), opacity: 1 },
  };
  const camera = firstViewpoint(bounds, plot.clientWidth / plot.clientHeight);
  const scene = {
    xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), camera, bgcolor: "#f8f9fb",
    aspectmode: "manual", aspectratio: { x: ratioX, y: ratioY, z: ratioZ },
  };
  return { traces: [cloud, ...pathTraces(true)], layout: { scene, margin: { l: 0, r: 0, t: 0, b: 0 } } };
}

// The cloud becomes one picture behind the path, since so many marks would be slow without WebGL.
function sceneFromAbove(points) {
  const [[left, right], [bottom, top]] = boundsOf(points);
  const pxPerM = PLAN_SIDE_PX / Math.max(right - left, top - bottom);
  const canvas = Object.assign(document.createElement("canvas"), {
    width: Math.ceil((right - left) * pxPerM), height: Math.ceil((top - bottom) * pxPerM),
  });
  // The points of a sparse cloud are drawn larger, so that they still cover the floor.
  const sparse_px = Math.min(PLAN_SIDE_PX / Math.sqrt(points.length), 12);
  const pen = canvas.getContext("2d"), side = Math.max(sparse_px, (run.cloud?.voxel_m ?? 0) * pxPerM);
  for (const point of [...points].sort((one, other) => one.at[2] - other.at[2])) {
    pen.fillStyle = point.colour;
    pen.fillRect((point.at[0] - left) * pxPerM - side / 2, (top - point.at[1]) * pxPerM - side / 2, side, side);
  }
  const picture = {
    source: canvas.toDataURL(), xref: "x", yref: "y", x: left, y: top, sizex: right - left, sizey: top - bottom,
    sizing: "stretch", layer: "below", opacity: 0.8,
  };
  const axis = { ticksuffix: " m", zeroline: false, showgrid: false };
  const layout = {
    images: [picture], margin: { l: 44, r: 4, t: 4, b: 24 }, plot_bgcolor: "#f8f9fb",
    xaxis: { ...axis, range: [left, right] }, yaxis: { ...axis, range: [bottom, top], scaleanchor: "x" },
  };
  return { traces: pathTraces(false), layout };
}

// In 3D the cloud would hide the paths, so they are drawn again over it.
function drawPathsOver(canvas, bounds, camera) {
  const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  if (!bounds) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate(width / 2, height / 2);
  pen.lineJoin = "round";
  const at = (path, sample) => path[0][sample] !== null && onScreen(path.map((axis) => axis[sample]), bounds, camera, height);
  for (const [name, path] of [["truth", run.truth], ["wheels", run.wheels], ["estimate", run.path]]) {
    if (!path) continue;
    const places = path[0].map((_, sample) => at(path, sample));
    pen.beginPath();
    places.forEach((place, sample) => place && pen[places[sample - 1] ? "lineTo" : "moveTo"](...place));
    Object.assign(pen, { strokeStyle: colour(name), lineWidth: name === "estimate" ? 2.5 : 4.5 }).stroke();
  }
  pen.fillStyle = colour("lost");
  run.lost.forEach((lost, sample) => {
    const place = lost && at(run.path, sample);
    if (place) pen.fillRect(place[0] - 3, place[1] - 3, 6, 6);
  });
}

function addSwitch(text, checked, onChange) {
  const label = addTo(document.getElementById("scene-controls"), "label");
  const box = addTo(label, "input", { type: "checkbox", checked, onchange: onChange });
  label.append(text);
  return box;
}

async function drawScene() {
  const plot = addTo(document.getElementById("stage"), "div"), webGL = hasWebGL();
  // To move one mark in 3D, Plotly would build the whole cloud again, so this one lies over it.
  const overlay = addTo(document.getElementById("stage"), "div", { className: "overlay" });
  const paths = addTo(overlay, "canvas", { id: "paths" });
  let drawnView = "";
  const mark = addTo(overlay, "span", { id: "mark", hidden: true });
  const all = unpackCloud(), ceiling_m = Math.max(...run.path[2]) + HEADROOM_M;
  const low = all.filter(({ at }) => at[2] < ceiling_m);
  const fromAbove = webGL ? addSwitch("From above", false, draw) : { checked: true };
  // A camera that looks up sees little else, and its scene is then shown whole.
  const ceiling = low.length < all.length ? addSwitch("Ceiling", low.length < all.length / 4, draw) : {};

  async function draw() {
    const points = ceiling.checked ? all : low;
    // The note comes first, since its length decides how much room the plot has.
    document.getElementById("scene-note").textContent = [
      webGL ? "" : "This browser has no WebGL, so the scene is shown from above.",
      fromAbove.checked ? "Drag to zoom, and double-click to zoom out." : "Drag to turn, and scroll to zoom.",
      all.length
        ? `${points.length.toLocaleString("en")} points, placed by the estimated poses.`
        : "No tracked frame had depth within range, so there is no cloud.",
    ].join(" ").trim();
    const { traces, layout } = (fromAbove.checked ? sceneFromAbove : sceneIn3d)(points, plot);
    await Plotly.newPlot(plot, traces, { ...layout, font: plotFont, showlegend: false }, { ...plotConfig, doubleClick: "reset" });
    plot.on("plotly_click", (event) => cursor.moveTo(event.points[0].pointNumber));
  }

  function followInPlan(sample) {
    const [x, y] = placeOf(sample);
    if (!plot.layout.scene) Plotly.restyle(plot, { x: [x], y: [y] }, plot.data.length - 1);
  }

  function followIn3d() {
    if (!plot._fullLayout) return;  // It is being drawn anew.
    // The view glides on after Plotly's last event, so only its inner scene knows where it is.
    const scene = plot.layout.scene, camera = plot._fullLayout.scene?._scene?.getCamera?.() ?? scene?.camera;
    const bounds = scene && [..."xyz"].map((axis) => scene[`${axis}axis`].range);
    const at_px = scene && onScreen(placeOf(cursor.sample).flat(), bounds, camera, plot.clientHeight);
    const view = JSON.stringify([bounds, camera, paths.clientWidth, paths.clientHeight]);
    if (view !== drawnView) drawPathsOver(paths, bounds, camera);
    drawnView = view;
    mark.hidden = !at_px;
    if (at_px) mark.style.translate = `${at_px[0]}px ${at_px[1]}px`;
  }

  await draw();
  cursor.listeners.push(followInPlan, followIn3d);
  if (webGL) setInterval(followIn3d, MARK_PERIOD_MS);
}
