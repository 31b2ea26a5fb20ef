// A control for each scalar of the inputs, to suit its type.

import { spell } from "./api.js";
import { byId, make, note, signalName } from "./dom.js";

/** @import { Program, Sample, Signal } from "./api.js" */

/** @param {Signal} signal */
function controlFor(signal) {
  switch (signal.kind) {
    case "bool":
      return make("input", { type: "checkbox", role: "switch" });
    case "enum":
      return make("select", {}, ...signal.cases.map((name) => make("option", {}, name)));
    case "text":
      return make("input", { type: "text" });
    default:
      return make("input", { type: "number", value: "0", required: true, step: signal.kind === "int" ? "1" : "any" });
  }
}

/** @param {HTMLElement} control @returns {control is HTMLInputElement & {type: "checkbox"}} */
const isSwitch = (control) => control instanceof HTMLInputElement && control.type === "checkbox";

export class Inputs {
  /** @param {Program} program */
  constructor(program) {
    this.fields = program.inputs.map((id) => ({
      signal: program.signals[id],
      control: controlFor(program.signals[id]),
    }));
    const rows = document.createDocumentFragment();
    this.fields.forEach(({ signal, control }, rank) => {
      control.name = signal.name;
      const key = make("kbd", { ariaHidden: "true" }, rank < 9 ? String(rank + 1) : "");
      rows.append(make("label", { className: "field" }, key, signalName(signal), control));
    });
    byId("inputs").replaceChildren(this.fields.length > 0 ? rows : note("This node has no input."));
  }

  /** The text of each scalar. */
  read() {
    return this.fields.map(({ control }) => (isSwitch(control) ? String(control.checked) : control.value));
  }

  /**
   * An absent input keeps the value that it had.
   * @param {Sample[]} samples
   */
  show(samples) {
    this.fields.forEach(({ signal, control }, rank) => {
      if (samples[rank] === null) return;
      const text = spell(signal, samples[rank]);
      // A field for numbers cannot hold NaN or an infinity.
      if (signal.kind === "float") control.setAttribute("type", Number.isFinite(Number(text)) ? "number" : "text");
      if (isSwitch(control)) control.checked = samples[rank] === 1;
      else control.value = text;
    });
  }

  /** @param {boolean} isEnabled */
  enable(isEnabled) {
    for (const { control } of this.fields) control.disabled = !isEnabled;
  }

  /**
   * Moves on to the next value, or lets the user type one.
   * @param {number} rank
   */
  change(rank) {
    const control = this.fields[rank]?.control;
    if (!control) return;
    if (control instanceof HTMLSelectElement) control.selectedIndex = (control.selectedIndex + 1) % control.length;
    else if (control.type === "checkbox") control.click();
    else {
      control.focus();
      control.select();
    }
  }
}
