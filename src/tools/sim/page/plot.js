// The page of a hybrid node: asks for a run whenever the settings, the window or the program change.

import { draw, variableOf } from "./charts.js";
import { byId, make } from "./dom.js";

/**
 * @typedef {import("./charts.js").Run} Run
 * @typedef {{revision: string, file: string, node: string, messages: {isError: boolean, text: string}[], run: Run | null}} Plot
 */

/** How often to ask whether the source has changed, in milliseconds. */
const POLL = 400;
/** How many variables are shown at first. */
const AT_FIRST = 8;

const until = byId("until", HTMLInputElement);
const rtol = byId("rtol", HTMLInputElement);
const trace = byId("trace", HTMLTextAreaElement);
const load = byId("load", HTMLInputElement);
const whole = byId("whole", HTMLButtonElement);

/** @type {{plot: Plot, window: [number, number]} | null} */
let current = null;
/** @type {[number, number] | null} */
let zoomed = null;
/** What the user has ticked or cleared, by variable. @type {Map<string, boolean>} */
const picked = new Map();
let requests = 0;

/**
 * @param {string} path
 * @param {object} query
 */
async function post(path, query) {
  const response = await fetch(`api/${path}`, { method: "POST", body: JSON.stringify(query) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function simulate() {
  const request = ++requests;
  /** @type {[number, number]} */
  const window = zoomed ?? [0, until.valueAsNumber];
  byId("status").textContent = "Simulating…";
  document.body.ariaBusy = "true";
  whole.disabled = zoomed === null;
  try {
    const plot = await post("plot", {
      from: window[0],
      until: window[1],
      rtol: rtol.valueAsNumber,
      trace: trace.value,
    });
    if (request !== requests) return;
    if (!plot.compiling) current = { plot, window };
    show();
    byId("status").textContent = plot.compiling ? "Compiling…" : "";
  } catch (error) {
    byId("status").textContent = error instanceof Error ? error.message : "";
  }
  document.body.ariaBusy = "false";
}

/** @param {[number, number] | null} window */
function look(window) {
  zoomed = window;
  simulate();
}

/** Lists the variables, and gives the tracks of those that are ticked. @param {Run} run */
function pick({ tracks }) {
  const roles = new Map(tracks.map((track) => [variableOf(track), track.role]));
  const usual = [...roles]
    .filter(([, role]) => role !== "local")
    .map(([name]) => name)
    .slice(0, AT_FIRST);
  /** @param {string} name */
  const isShown = (name) => picked.get(name) ?? usual.includes(name);
  const boxes = [...roles].map(([name, role]) => {
    const box = make("input", { type: "checkbox", checked: isShown(name) });
    box.onchange = () => {
      picked.set(name, box.checked);
      show();
    };
    const label = make("span", { className: "signal" }, name);
    label.dataset.role = role;
    return make("label", {}, box, label);
  });
  byId("signals").replaceChildren(...boxes);
  return tracks.filter((track) => isShown(variableOf(track)));
}

function show() {
  if (!current) return;
  const { node, file, messages } = current.plot;
  document.title = `${node} – bzrc sim`;
  byId("node").textContent = node;
  byId("file").textContent = file;
  byId("diagnostics").hidden = messages.length === 0;
  byId("diagnostics").replaceChildren(
    ...messages.map((it) => make("pre", { className: it.isError ? "error" : "" }, it.text)),
  );
  const run = current.plot.run ?? { times: [], tracks: [], events: [], broken: [], blankTrace: trace.value || null };
  byId("inputs").hidden = run.blankTrace === null;
  if (trace.value.trim() === "") trace.value = run.blankTrace ?? "";
  draw({ run, window: current.window, zoom: (from, to) => look([Math.max(from, 0), to]) }, pick(run));
}

async function watch() {
  const { revision } = await post("revision", {}).catch(() => {
    byId("status").textContent = "The simulator has ended.";
    return {};
  });
  if (revision && revision !== current?.plot.revision) await simulate();
  setTimeout(watch, POLL);
}

byId("settings").onsubmit = (event) => {
  event.preventDefault();
  look(null);
};
whole.onclick = byId("charts").ondblclick = () => look(null);
trace.onchange = simulate;
load.onchange = async () => {
  trace.value = (await load.files?.[0]?.text()) ?? trace.value;
  simulate();
};
addEventListener("resize", show);
matchMedia("(prefers-color-scheme: dark)").onchange = show;
watch();
