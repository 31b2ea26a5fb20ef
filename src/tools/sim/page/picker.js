// Which signals the chronogram shows. The choice is kept by name, so it outlives a reload of the program.

import { byId, make, note, signalName } from "./dom.js";

/** @import { Program, Signal } from "./api.js" */

const ORDER = ["input", "controllable", "output", "state", "local"];
const MOST_LISTED = 500;
const MOST_BY_DEFAULT = 500;

export class Picker {
  /** What the user has shown or hidden. @type {Map<string, boolean>} */
  #choices = new Map();
  /** @type {{id: number, signal: Signal}[]} */
  #sorted = [];
  #filter = byId("filter", HTMLInputElement);

  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
    this.#filter.oninput = () => this.#list();
    for (const [id, isShown] of Object.entries({ all: true, none: false })) {
      byId(id).onclick = () => {
        for (const { signal } of this.#matching()) this.#choices.set(signal.name, isShown);
        this.#list();
        changed();
      };
    }
  }

  /** @param {Program} program */
  offer(program) {
    const rank = (/** @type {Signal} */ signal) => ORDER.indexOf(signal.role);
    this.#sorted = program.signals
      .map((signal, id) => ({ id, signal }))
      .sort((a, b) => rank(a.signal) - rank(b.signal));
  }

  shown() {
    const isShown = (/** @type {Signal} */ signal, /** @type {number} */ rank) =>
      this.#choices.get(signal.name) ?? (signal.role !== "local" && rank < MOST_BY_DEFAULT);
    return this.#sorted.filter(({ signal }, rank) => isShown(signal, rank)).map(({ id }) => id);
  }

  open() {
    this.#list();
    byId("picker", HTMLDialogElement).showModal();
  }

  #matching() {
    return this.#sorted.filter(({ signal }) => signal.name.toLowerCase().includes(this.#filter.value.toLowerCase()));
  }

  #list() {
    const [matching, shown] = [this.#matching(), new Set(this.shown())];
    const rows = matching.slice(0, MOST_LISTED).map(({ id, signal }) => {
      const box = make("input", { type: "checkbox", checked: shown.has(id), ariaLabel: signal.name });
      box.onchange = () => {
        this.#choices.set(signal.name, box.checked);
        this.changed();
      };
      return make("label", {}, box, signalName(signal), make("small", {}, signal.role));
    });
    const rest = matching.length - rows.length;
    byId("candidates").replaceChildren(...rows, rest > 0 ? note(`and ${rest} more`) : "");
  }
}
