// The page: turns clicks and keys into commands, one after the other, and shows the view that follows each.

import { ask, post } from "./api.js";
import { Automata } from "./automata.js";
import { Chronogram } from "./chronogram.js";
import { Controller } from "./controller.js";
import { byId, code, make, setText } from "./dom.js";
import { Inputs } from "./inputs.js";
import { Listing } from "./listing.js";
import { Picker } from "./picker.js";

/** @import { Answer, Program, View } from "./api.js" */

const POLL_MS = 300;
const SOURCES = { manual: "for the next step", random: "that respect assume", duel: "for the next step" };

/** @type {Program | null} */
let program = null;
/** @type {{inputs: Inputs, automata: Automata, listing: Listing, controller: Controller} | null} */
let panels = null;
/** @type {View | null} */
let view = null;
/** The instant on show, or `null` to follow the last one. @type {number | null} */
let cursor = null;
/** Who picks the inputs. @type {keyof SOURCES} */
let source = "manual";
/** Stands for the run in progress. @type {object | null} */
let running = null;
/** What the controls of the inputs were last set from. */
let shownKey = "";
/** The controls may have changed since the last step read them, so its inputs are not copied back. */
let keepsControls = false;
let queue = Promise.resolve();
let queued = 0;

const chronogram = new Chronogram(look);
const picker = new Picker(() => act(() => program && chronogram.watch(program, picker.shown())));

/**
 * Runs a task once the earlier ones are over, then brings the page up to date.
 * @param {() => unknown} [task]
 */
function act(task) {
  queued += 1;
  if (task) document.body.ariaBusy = "true";
  queue = queue
    .then(task)
    .catch(complain)
    .then(refresh)
    .catch(() => {
      setRunning(null);
      setText(byId("status"), "The simulator has stopped.");
    })
    .finally(() => {
      queued -= 1;
      if (queued === 0) requestAnimationFrame(() => (document.body.ariaBusy = String(queued > 0 || isBehind())));
    });
  return queue;
}

/** @param {unknown} error */
function complain(error) {
  showNotice(error instanceof Error ? error.message : String(error));
}

/** @param {string | null} text */
function showNotice(text) {
  byId("notice").hidden = !text;
  setText(byId("notice"), text ?? "");
}

function isBehind() {
  return view !== null && (view.pending > 0 || chronogram.waves.some((wave) => wave.length !== view?.length));
}

/** @returns {Promise<void>} */
async function refresh() {
  const signals = chronogram.waves.map((wave) => [wave.id, wave.length]);
  /** @type {Answer<View>} */
  const answer = await ask(program, "view", { cuts: view?.cuts ?? 0, signals, cursor, duel: source === "duel" });
  const pending = answer.result?.pending;
  setText(byId("status"), answer.compiling ? "Compiling…" : pending ? `${pending} instants to replay…` : "");
  if (answer.program) {
    adopt(answer.program);
    return refresh();
  }
  if (answer.result) show(answer.result, answer.samples ?? []);
}

/** @param {Program} next */
function adopt(next) {
  const hadAdversary = program?.hasAdversary;
  [program, view, cursor, shownKey] = [next, null, null, ""];
  setRunning(null);
  document.title = `${next.node} · bzrc sim`;
  document.body.classList.toggle("broken", !next.runs);
  setText(byId("node"), next.node);
  Object.assign(byId("file"), { textContent: next.file.split(/[/\\]/).at(-1), title: next.file });
  Object.assign(byId("verdict"), {
    hidden: !next.verdict,
    textContent: next.verdict,
    className: `tag ${next.verdict}`,
  });

  const count = next.diagnostics.length;
  const label = next.verdict === "unrealizable" ? "Why?" : `${count} message${count === 1 ? "" : "s"}`;
  Object.assign(byId("messages"), { hidden: count === 0 || !next.runs, textContent: label });
  const texts = next.diagnostics.map(({ isError, text }) => make("pre", { className: isError ? "error" : "" }, text));
  byId("diagnostics").replaceChildren(...texts);
  byId("diagnostics").hidden = next.runs;
  byId("breaches").replaceChildren();
  showNotice(null);
  for (const id of ["reset", "back", "step", "run", "load", "save", "vcd"])
    byId(id, HTMLButtonElement).disabled = !next.runs;

  panels = {
    inputs: new Inputs(next),
    automata: new Automata(next),
    listing: new Listing(next),
    controller: new Controller(next, pin),
  };
  picker.offer(next);
  chronogram.watch(next, picker.shown());
  byId("duel").hidden = !next.hasAdversary;
  setSource(next.hasAdversary && !hadAdversary ? "duel" : !next.hasAdversary && source === "duel" ? "manual" : source);
}

/**
 * @param {View} next
 * @param {import("./api.js").Samples[]} samples
 */
function show(next, samples) {
  const { instant, length, breaches } = next;
  if (next.notice !== view?.notice) showNotice(next.notice);
  if (JSON.stringify(breaches) !== JSON.stringify(view?.breaches))
    byId("breaches").replaceChildren(...breaches.map(describe));
  if (breaches.length > (view?.breaches.length ?? 0)) setRunning(null);
  view = next;
  chronogram.show(next, samples);

  const attack = cursor === null && !isLost() ? next.attack : null;
  const key = JSON.stringify([next.cuts, instant?.index, attack]);
  const inputs = attack?.inputs ?? instant?.inputs;
  if (key !== shownKey && inputs && !keepsControls) panels?.inputs.show(inputs);
  [shownKey, keepsControls] = [key, false];
  panels?.automata.show(instant);
  panels?.listing.show(instant);
  panels?.controller.show(instant, attack?.resistance ?? null, key);
  setText(byId("position"), instant ? `instant ${instant.index + 1} of ${length}` : "no instant yet");
  setText(
    byId("inputs-hint"),
    source === "duel" && !attack && instant ? `at instant ${instant.index + 1}` : SOURCES[source],
  );
  Object.assign(byId("printed"), { textContent: instant?.printed, title: instant?.printed ?? "" });
  for (const id of ["step", "run"]) byId(id, HTMLButtonElement).disabled = isLost();
}

/** Whether the adversary has won. */
function isLost() {
  return source === "duel" && (view?.breaches.length ?? 0) > 0;
}

/** @param {View["breaches"][number]} breach */
function describe({ instant, clause, text, instance }) {
  const isAssumption = clause === "assume";
  const heading = `${isAssumption ? "An assumption is broken" : "The environment wins"} at instant ${instant + 1}: `;
  const sequel = isAssumption ? " The contract guarantees nothing from there on." : " Step back to try another move.";
  return make("p", {}, make("b", {}, heading), code(text), ` is false${instance && ` in ${instance}`}.`, sequel);
}

/** @param {keyof SOURCES} next */
function setSource(next) {
  source = next;
  for (const id of Object.keys(SOURCES)) byId(id).ariaPressed = String(id === next);
  panels?.inputs.enable(next === "manual");
}

/** @param {number} instant */
function look(instant) {
  const next = instant >= (view?.length ?? 0) - 1 ? null : Math.max(instant, 0);
  if (next === cursor) return;
  cursor = next;
  // A view that is still to be asked for will have this cursor.
  if (queued < 2) void act(() => {});
}

/**
 * @param {number} instant
 * @param {number} signal
 * @param {string | null} value
 */
function pin(instant, signal, value) {
  setRunning(null);
  void act(() => ask(program, "pin", { instant, signal, value, replays: source !== "duel" }));
}

function step(count = 1) {
  const typed = source === "manual" ? panels?.inputs.read() : null;
  return act(async () => {
    if (source === "duel" && cursor !== null) {
      cursor = null;
      return;
    }
    cursor = null;
    if (isLost()) return;
    const answer = await (source === "duel"
      ? ask(program, "duel", { choices: panels?.controller.move() })
      : ask(program, "step", { count, inputs: typed }));
    keepsControls = Boolean(typed);
    if (!answer.result) setRunning(null);
  });
}

/** @param {(length: number) => number} kept */
function rewind(kept) {
  setRunning(null);
  void act(() => {
    cursor = null;
    return ask(program, "rewind", { length: kept(view?.length ?? 0) });
  });
}

/** @param {object | null} next */
function setRunning(next) {
  running = next;
  setText(byId("run").children[0], next ? "Pause" : "Run");
}

async function toggleRun() {
  const own = running ? null : {};
  setRunning(own);
  while (own && running === own) {
    const [speed, start] = [Number(byId("speed", HTMLSelectElement).value), performance.now()];
    await step(speed === Infinity ? 1000 : 1);
    await sleep(start + 1000 / speed - performance.now());
  }
}

/** @param {number} milliseconds */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * @param {string} command
 * @param {string} extension
 */
function download(command, extension) {
  void act(async () => {
    const { result } = await ask(program, command);
    if (typeof result !== "string") return;
    const link = make("a", {
      href: URL.createObjectURL(new Blob([result])),
      download: `${program?.node}.${extension}`,
    });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

function toggleTheme() {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
  chronogram.restyle();
}

/** @param {number} height Of the chronogram's panel. */
function divide(height) {
  byId("chronogram-panel").style.height = `${Math.max(height, 34)}px`;
}

/** @type {Record<string, () => unknown>} */
const BUTTONS = {
  reset: () => rewind(() => 0),
  back: () => rewind((length) => Math.max(length - 1, 0)),
  step: () => step(),
  run: toggleRun,
  manual: () => switchTo("manual"),
  random: () => switchTo("random"),
  duel: () => switchTo("duel"),
  load: () => byId("trace").click(),
  save: () => download("trace", "trace"),
  vcd: () => download("waveform", "vcd"),
  pick: () => picker.open(),
  "zoom-in": () => chronogram.zoomBy(1.5),
  "zoom-out": () => chronogram.zoomBy(1 / 1.5),
  fit: () => chronogram.fit(),
  theme: toggleTheme,
  help: () => byId("keys", HTMLDialogElement).showModal(),
  messages: () => byId("diagnostics").toggleAttribute("hidden"),
};

/** @param {keyof SOURCES} next */
function switchTo(next) {
  setSource(next);
  return act(() => {});
}

/**
 * What a key does, unless it belongs to the control that has the focus.
 * @param {KeyboardEvent} event
 * @returns {(() => unknown) | undefined}
 */
function meaningOf({ key, target, shiftKey, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey || !(target instanceof HTMLElement) || document.querySelector("dialog[open]"))
    return;
  if (key === "Escape") return () => target.blur();
  const isTyping = target.matches("select, input:not([type=checkbox])");
  if (isTyping && key !== "Enter") return;
  if ((key === "Enter" || key === " ") && target.matches(key === " " ? "button, input" : "button")) return;
  if (key >= "1" && key <= "9")
    return () => panels?.[source === "duel" ? "controller" : "inputs"].change(Number(key) - 1);
  if (key === "[" || key === "]") return () => divide(byId("chronogram-panel").offsetHeight + (key === "[" ? -80 : 80));
  const [at, stride] = [cursor ?? (view?.length ?? 0) - 1, shiftKey ? 10 : 1];
  const instant = { ArrowLeft: at - stride, ArrowRight: at + stride, Home: 0, End: Infinity }[key];
  if (instant !== undefined) return () => look(instant);
  const name = key === " " ? "p" : key.length === 1 ? key.toLowerCase() : key;
  const button = Object.keys(BUTTONS)
    .map((id) => byId(id))
    .find((button) => button.dataset.key?.split(" ").includes(name));
  return button?.hidden === false ? () => button.click() : undefined;
}

for (const [id, action] of Object.entries(BUTTONS)) byId(id).onclick = action;
document.onkeydown = (event) => {
  const action = meaningOf(event);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || queued < 2) action();
};
// After a click, Enter and Space still step and run rather than press that button again.
document.onclick = ({ detail, target }) => {
  if (detail > 0 && target instanceof Element)
    /** @type {HTMLElement | null} */ (target.closest("button, [type=checkbox]"))?.blur();
};
byId("trace").onchange = () => {
  const chooser = byId("trace", HTMLInputElement);
  const file = chooser.files?.[0];
  if (!file) return;
  setRunning(null);
  void act(async () => {
    cursor = null;
    await post("load", file).finally(() => (chooser.value = ""));
  });
};
byId("divider").onpointerdown = (event) => byId("divider").setPointerCapture(event.pointerId);
byId("divider").onpointermove = (event) => event.buttons === 1 && divide(innerHeight - event.clientY - 12);
new ResizeObserver(() => panels?.automata.fit()).observe(byId("automata-panel"));

for (;;) {
  if (queued === 0) await act();
  await sleep(isBehind() ? 30 : POLL_MS);
}
