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

/**
 * A valued signal of Esterel is absent if it is left blank.
 * @param {Signal} signal
 */
function optionalControlFor(signal) {
  if (signal.kind !== "bool") return make("input", { type: "text", placeholder: "absent" });
  const options = ["", ...signal.cases].map((value) => make("option", { value }, value || "absent"));
  return make("select", {}, ...options);
}

/** @param {HTMLElement} control @returns {control is HTMLInputElement & {type: "checkbox"}} */
const isSwitch = (control) => control instanceof HTMLInputElement && control.type === "checkbox";

export class Inputs {
  /** @param {Program} program */
  constructor(program) {
    this.fields = program.inputs.map((id, rank) => ({
      signal: program.signals[id],
      control: (program.presences?.[rank] === "valued" ? optionalControlFor : controlFor)(program.signals[id]),
      clears: Boolean(program.presences),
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
   * An absent input keeps the value that it had, unless it is the user who makes it absent.
   * @param {Sample[]} samples
   */
  show(samples) {
    this.fields.forEach(({ signal, control, clears }, rank) => {
      if (samples[rank] === null && !clears) return;
      const text = samples[rank] === null ? "" : spell(signal, samples[rank]);
      // A field for numbers cannot hold NaN or an infinity.
      if (signal.kind === "float" && !clears)
        control.setAttribute("type", Number.isFinite(Number(text)) ? "number" : "text");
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
