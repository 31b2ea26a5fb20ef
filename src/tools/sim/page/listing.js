// The Esterel source, with a mark on each statement at which control rests.

import { byId, make } from "./dom.js";

/** @import { Instant, Program } from "./api.js" */

export class Listing {
  /** The lines of each file, by its number. @type {Map<number, {text: string[], element: HTMLElement}[]>} */
  #files = new Map();
  /** @type {{text: string[], element: HTMLElement}[]} */
  #marked = [];
  #shown = "";

  /** @param {Program} program */
  constructor(program) {
    const listings = program.listings ?? [];
    const parts = document.createDocumentFragment();
    for (const { id, name, text } of listings) {
      // The server counts columns in characters, and a string's indices are not those.
      const lines = text.split("\n").map((line) => ({ text: [...line], element: make("li", {}, line) }));
      const list = make("ol");
      for (const { element } of lines) list.append(element);
      this.#files.set(id, lines);
      if (listings.length > 1) parts.append(make("h3", {}, name));
      parts.append(list);
    }
    byId("listing").replaceChildren(parts);
    byId("listing-panel").hidden = listings.length === 0;
  }

  /** @param {Instant | null} instant */
  show(instant) {
    const pauses = instant?.pauses ?? [];
    const key = JSON.stringify(pauses);
    if (key === this.#shown) return;
    this.#shown = key;
    for (const { text, element } of this.#marked) element.replaceChildren(text.join(""));

    /** The ranges to mark in each line, from left to right. */
    const ranges = new Map();
    for (const [file, row, column, lastRow, lastColumn] of pauses) {
      const line = this.#files.get(file)?.[row - 1];
      if (!line) continue;
      const end = lastRow === row ? lastColumn - 1 : line.text.length;
      ranges.set(line, [...(ranges.get(line) ?? []), [column - 1, end]]);
    }
    for (const [{ text, element }, marks] of ranges) {
      element.replaceChildren();
      let done = 0;
      for (const [start, end] of marks) {
        if (end <= done) continue;
        const from = Math.max(start, done);
        element.append(text.slice(done, from).join(""), make("mark", {}, text.slice(from, end).join("")));
        done = end;
      }
      element.append(text.slice(done).join(""));
    }
    this.#marked = [...ranges.keys()];
    this.#marked[0]?.element.scrollIntoView({ block: "nearest" });
  }
}
