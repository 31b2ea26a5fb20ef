// One signal as runs of equal samples, and its drawing. The work is bounded by the pixels, not the instants.

import { spell } from "./api.js";

/** @import { Run, Sample, Samples, Signal } from "./api.js" */

/**
 * @typedef {object} Frame
 * @property {CanvasRenderingContext2D} pen
 * @property {number} left How many pixels of the run are scrolled out of sight.
 * @property {number} width
 * @property {number} zoom Pixels for one instant.
 * @property {Record<string, string>} colours
 */

export const ROW = 22;
export const CHARACTER = 6.7;
const MARGIN = 4;
const HEIGHT = ROW - 2 * MARGIN;
/** Runs narrower than so many pixels merge into a band. */
const GRAIN = 4;
const MARKS = ["", "highlight", "pinned"];

export class Wave {
  /** @type {number[]} */
  #starts = [];
  /** @type {Sample[]} */
  #values = [];
  /** @type {number[]} */
  #marks = [];
  /** How many instants it has. */
  length = 0;

  /**
   * @param {number} id
   * @param {Signal} signal
   */
  constructor(id, signal) {
    this.id = id;
    this.signal = signal;
  }

  /** @param {Samples} samples */
  update({ from, to, runs }) {
    this.#starts.length = this.#values.length = this.#marks.length = this.#runAt(from - 1) + 1;
    for (const [start, value, mark] of runs) {
      this.#starts.push(start);
      this.#values.push(value);
      this.#marks.push(mark);
    }
    this.length = to;
  }

  /**
   * The last run that starts at or before `instant`, or -1.
   * @param {number} instant
   */
  #runAt(instant, low = 0) {
    let high = this.#starts.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#starts[middle] <= instant) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  /** @param {number} instant */
  textAt(instant) {
    if (instant < 0 || instant >= this.length) return "";
    const value = this.#values[this.#runAt(instant)];
    return value === null ? "absent" : spell(this.signal, value);
  }

  /**
   * @param {Frame} frame
   * @param {number} top
   */
  draw(frame, top) {
    const { pen, left, width, zoom, colours } = frame;
    const colour = colours[this.signal.role];
    const edge = (/** @type {number} */ run) => Math.round((this.#starts[run] ?? this.length) * zoom - left);
    let run = Math.max(0, this.#runAt(left / zoom));
    while (run < this.#starts.length && edge(run) < width) {
      const start = Math.max(edge(run), -2 * MARGIN);
      let next = run + 1;
      if (zoom < GRAIN) {
        // A band goes on for as long as each of its grains holds several runs.
        for (let last = run; last < this.#starts.length && edge(last) < width; next = Math.max(next, last)) {
          const further = this.#runAt(this.#starts[last] + GRAIN / zoom, last);
          if (further === last) break;
          last = further;
        }
      }
      const span = Math.min(edge(next), width + 2 * MARGIN) - start;
      if (next > run + 1) {
        fill(pen, colour, 0.55, start, top + MARGIN, Math.max(span, 1), HEIGHT);
      } else {
        if (this.#marks[run]) fill(pen, colours[MARKS[this.#marks[run]]], 0.3, start, top + 1, span, ROW - 2);
        this.#drawRun(frame, run, start, span, top + MARGIN);
      }
      run = next;
    }
  }

  /**
   * @param {Frame} frame
   * @param {number} run
   * @param {number} x
   * @param {number} span
   * @param {number} y
   */
  #drawRun({ pen, colours, width }, run, x, span, y) {
    const [value, colour] = [this.#values[run], colours[this.signal.role]];
    if (value === null) {
      for (let dot = x + 2; dot < x + span - 1; dot += 5) fill(pen, colours.wire, 1, dot, y + HEIGHT / 2 - 1, 1.5, 1.5);
    } else if (this.signal.kind === "bool") {
      if (value === 1) fill(pen, colour, 0.16, x, y, span, HEIGHT);
      fill(pen, colour, 1, x, value === 1 ? y : y + HEIGHT - 1.5, span, 1.5);
      if (this.#values[run - 1] === 1 - Number(value)) fill(pen, colour, 1, x - 0.5, y, 1.5, HEIGHT);
    } else {
      fill(pen, colour, 0.15, x + 1, y - 1, span - 1, HEIGHT + 2);
      fill(pen, colour, 1, x, y - 1, 1.5, HEIGHT + 2);
      const [from, to] = [Math.max(x, 0), Math.min(x + span, width)];
      const room = Math.floor((to - from - 4) / CHARACTER);
      const text = room > 0 ? spell(this.signal, value) : "";
      if (text.length > room && room < 3) return;
      pen.fillStyle = colours.ink;
      pen.fillText(text.length > room ? `${text.slice(0, room - 1)}…` : text, (from + to) / 2 + 1, y + HEIGHT / 2 + 1);
    }
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} colour
 * @param {number} opacity
 * @param {[x: number, y: number, width: number, height: number]} box
 */
export function fill(pen, colour, opacity, ...box) {
  pen.fillStyle = colour;
  pen.globalAlpha = opacity;
  pen.fillRect(...box);
  pen.globalAlpha = 1;
}
