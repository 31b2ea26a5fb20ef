// Draws a run as a stack of uPlot charts that share their time axis and their cursor.

import { byId, make } from "./dom.js";

/**
 * @typedef {object} Track
 * @property {string} name
 * @property {"input" | "controllable" | "output" | "state" | "local"} role
 * @property {string[]} cases The names of its values, for a Boolean or a constructor.
 * @property {(number | null)[]} values One for each time.
 *
 * @typedef {object} Run
 * @property {number[]} times An event has two: before it and after it.
 * @property {Track[]} tracks
 * @property {{name: string, times: number[]}[]} events
 * @property {number[]} broken When a clause of a contract is first false.
 * @property {string | null} blankTrace A trace to start from, if the node has inputs.
 *
 * @typedef {import("uplot")} Chart
 */

/** The library is a classic script. @type {typeof import("uplot")} */
const UPlot = /** @type {any} */ (globalThis).uPlot;

/** In pixels: the labels on the left, a caption, the time axis, a row of a lane, and the least for a curve. */
const [GUTTER, CAPTION, AXIS, ROW, CURVE] = [110, 20, 34, 18, 110];
/** For the elements of an array, which share a chart. */
const PALETTE = ["output", "input", "forced", "pinned", "state", "controllable"];

/** @type {Chart[]} */
let charts = [];

/** A canvas knows no CSS variable. @param {string} name */
function colour(name) {
  const probe = document.body.appendChild(make("i"));
  probe.style.color = `var(--${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

/** @param {number} number */
const short = (number) => String(Number(number.toPrecision(7)));

/** The name of the variable that a track is an element of. @param {Track} track */
export const variableOf = (track) => track.name.replaceAll(/\[\d+\]/g, "[]");

/**
 * Draws vertical lines, given by their times, between two heights in the pixels of the canvas.
 * @param {Chart} chart
 * @param {number[]} times
 * @param {[top: number, bottom: number]} heights
 * @param {string} stroke
 */
function mark(chart, times, [top, bottom], stroke) {
  const { ctx, bbox } = chart;
  ctx.fillStyle = stroke;
  for (const x of new Set(times.map((time) => Math.round(chart.valToPos(time, "x", true))))) {
    if (x >= bbox.left && x <= bbox.left + bbox.width) ctx.fillRect(x - 1, top, 2, bottom - top);
  }
}

/**
 * @typedef {object} Frame What all the charts have in common.
 * @property {Run} run
 * @property {[from: number, until: number]} window
 * @property {(from: number, until: number) => void} zoom
 *
 * @typedef {object} Panel
 * @property {string} name
 * @property {Track[]} tracks
 * @property {string[]} levels The labels of its rows, from the bottom, unless it shows numbers.
 * @property {(chart: Chart) => void} [decorate]
 */

/**
 * @param {Frame} frame
 * @param {Panel} panel
 * @param {number} height
 * @param {boolean} isLast
 */
function chart({ run, window, zoom }, { name, tracks, levels, decorate }, height, isLast) {
  const tones = tracks.map((track, rank) => colour(tracks.length > 1 ? PALETTE[rank % PALETTE.length] : track.role));
  const outputs = tracks.map((track) => make("output", { name: track.name }));
  const names = tracks.map((track, rank) => {
    const label = make(
      "span",
      { className: "signal" },
      track.name + (track.role === "controllable" ? " (chosen)" : ""),
    );
    label.style.color = tones[rank];
    return make("span", {}, label, outputs[rank]);
  });
  const caption = make(
    "figcaption",
    {},
    ...(tracks.length > 0 ? names : [make("span", { className: "signal" }, name)]),
  );
  const figure = byId("charts").appendChild(make("figure", { ariaLabel: name }, caption));
  const look = { stroke: colour("muted"), grid: { stroke: colour("rule"), width: 1 }, ticks: { show: false } };
  const labels = levels.map((level) => (level.length > 16 ? `${level.slice(0, 15)}…` : level));
  const alarm = colour("error");

  /** @param {Chart} self */
  const read = ({ cursor: { idx } }) => {
    const index = idx ?? run.times.length - 1;
    byId("cursor").textContent = index < 0 ? "" : `t = ${short(run.times[index])}`;
    tracks.forEach(({ values, cases }, rank) => {
      const value = values[index] ?? null;
      outputs[rank].value = value === null ? "." : (cases[value] ?? short(value));
    });
  };
  /** @param {Chart} self */
  const select = (self) => {
    const { left, width } = self.select;
    // The other charts repeat the selection, with no event of their own.
    if (width > 2 && self.cursor.event) zoom(self.posToVal(left, "x"), self.posToVal(left + width, "x"));
  };
  /** @param {Chart} self */
  const draw = (self) => {
    decorate?.(self);
    mark(self, run.broken, [self.bbox.top, self.bbox.top + self.bbox.height], alarm);
  };

  /** @type {import("uplot").Options} */
  const options = {
    width: figure.clientWidth,
    height: height + (isLast ? AXIS : 0),
    padding: [6, 16, isLast ? 0 : 6, 0],
    legend: { show: false },
    cursor: { y: false, sync: { key: "time" }, drag: { setScale: false }, bind: { dblclick: () => null } },
    scales: {
      x: { time: false, auto: false, range: window },
      y: levels.length > 0 ? { auto: false, range: [-0.4, levels.length - 0.6] } : {},
    },
    axes: [
      {
        ...look,
        size: isLast ? AXIS : 0,
        values: (_, times) => times.map((it) => (isLast ? `${Number(it.toPrecision(12))} s` : "")),
        space: 90,
      },
      levels.length > 0
        ? { ...look, size: GUTTER, splits: [...levels.keys()], values: labels }
        : { ...look, size: GUTTER, values: (_, numbers) => numbers.map(short) },
    ],
    series: [
      {},
      ...(tracks.length > 0 ? tones.map((stroke) => ({ stroke, width: 2, points: { show: false } })) : [{}]),
    ],
    hooks: { ready: [read], setCursor: [read], setSelect: [select], draw: [draw] },
  };
  const series = tracks.length > 0 ? tracks.map((track) => track.values) : [run.times.map(() => null)];
  return new UPlot(options, [run.times, ...series], figure);
}

/** One row for each `up` and `period`, with a tick for each time that it occurs. @param {Run} run */
function eventPanel({ events }) {
  const rows = [...events].reverse();
  const stroke = colour("forced");
  /** @param {Chart} self */
  const decorate = (self) =>
    rows.forEach(({ times }, row) =>
      mark(self, times, [self.valToPos(row + 0.35, "y", true), self.valToPos(row - 0.35, "y", true)], stroke),
    );
  return { name: "events", tracks: [], levels: rows.map((row) => row.name), decorate };
}

/**
 * Replaces the charts: the numbers first, then a lane for each other signal, and the events.
 * @param {Frame} frame
 * @param {Track[]} shown
 */
export function draw(frame, shown) {
  charts.forEach((it) => it.destroy());
  byId("charts").replaceChildren();
  /** @type {Map<string, Panel>} */
  const grouped = new Map();
  for (const track of shown) {
    const name = track.cases.length > 0 ? track.name : variableOf(track);
    grouped.set(name, { name, tracks: [...(grouped.get(name)?.tracks ?? []), track], levels: track.cases });
  }
  const curves = [...grouped.values()].filter((panel) => panel.levels.length === 0);
  const lanes = [...grouped.values()].filter((panel) => panel.levels.length > 0);
  if (frame.run.events.length > 0) lanes.push(eventPanel(frame.run));
  /** @param {Panel} panel */
  const laneHeight = (panel) => ROW * (panel.levels.length + 0.7);
  const taken = lanes.reduce(
    (sum, lane) => sum + laneHeight(lane),
    AXIS + CAPTION * (lanes.length + curves.length) + 8,
  );
  const curveHeight = Math.max(CURVE, Math.floor((byId("charts").clientHeight - taken) / curves.length));
  charts = [...curves, ...lanes].map((panel, rank, all) =>
    chart(frame, panel, panel.levels.length > 0 ? laneHeight(panel) : curveHeight, rank === all.length - 1),
  );
}
