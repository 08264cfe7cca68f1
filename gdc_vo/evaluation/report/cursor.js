"use strict";
// What all the charts share: the run's data, a few helpers, and the one cursor.

const run = JSON.parse(document.getElementById("run-data").textContent);
const lastSample = run.time_s.length - 1;
const plotConfig = { displayModeBar: false, responsive: true, showTips: false };
const plotFont = { family: "system-ui, sans-serif", size: 11, color: "#5b6675" };

function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

function bytesOf(base64) {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
}

function addTo(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The first and the last index of each run of values that pass the test.
function runsOf(values, test) {
  const runs = [];
  values.forEach((value, index) => {
    if (!test(value)) return;
    if (index && test(values[index - 1])) runs[runs.length - 1][1] = index;
    else runs.push([index, index]);
  });
  return runs;
}

const cursor = {
  sample: 0,
  listeners: [],

  moveTo(sample) {
    this.sample = Math.max(0, Math.min(sample, lastSample));
    this.listeners.forEach((listener) => listener(this.sample));
  },

  moveToTime(time_s) {
    const distances = run.time_s.map((other_s) => Math.abs(other_s - time_s));
    this.moveTo(distances.indexOf(Math.min(...distances)));
  },
};
