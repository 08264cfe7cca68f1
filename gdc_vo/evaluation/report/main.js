// Draws the charts, and ties the slider and the page's times to the cursor.

async function unpackPlotly() {
  const packed = new Blob([bytesOf(document.getElementById("plotly").textContent)]);
  const source = await new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).text();
  addTo(document.body, "script", { textContent: source });
}

function sampleOfFrame(frame) {
  return Math.floor(frame / run.frames_a_sample);
}

function connectSlider() {
  const slider = document.getElementById("slider"), now = document.getElementById("now");
  slider.max = lastSample;
  slider.addEventListener("input", () => cursor.moveTo(Number(slider.value)));
  cursor.listeners.push((sample) => {
    const first = sample * run.frames_a_sample, last = Math.min(first + run.frames_a_sample, run.frames) - 1;
    const frames = first === last ? `frame ${first}` : `frames ${first} to ${last}`;
    slider.value = sample;
    now.textContent = `${run.time_s[sample].toFixed(2)} s, ${frames}${["", ", partly lost", ", lost"][run.lost[sample]]}`;
  });
}

function connectTimes() {
  for (const time of document.querySelectorAll("span.time")) {
    const button = Object.assign(document.createElement("button"), {
      className: "time", textContent: time.textContent, title: "Show on the timelines",
    });
    button.addEventListener("click", () => {
      cursor.moveTo(sampleOfFrame(time.dataset.frame));
      document.getElementById("timelines").scrollIntoView({ block: "nearest" });
    });
    time.replaceWith(button);
  }
}

async function drawCharts() {
  await unpackPlotly();
  const worst = document.querySelector("#moments .time");
  connectSlider();
  connectTimes();
  await drawTimelines();
  cursor.moveTo(sampleOfFrame(worst?.dataset.frame ?? 0));
  await drawScene();
}

drawCharts()
  .catch((error) => {
    document.getElementById("scene-note").textContent = `This browser could not draw the charts (${error}). Try a newer one.`;
    console.error(error);
  })
  .then(() => (document.body.dataset.drawn = "true"));
