// The chronogram. The browser scrolls an empty extent, and only what is in sight is drawn over it.

import { byId, make, setText, signalName } from "./dom.js";
import { CHARACTER, ROW, Wave, fill } from "./wave.js";

/** @import { Program, Samples, View } from "./api.js" */

const RULER = 22;
const WIDEST = 96;
const COLOURS = "panel raised rule wire muted ink input controllable output state local highlight pinned error".split(
  " ",
);

export class Chronogram {
  /** @type {Wave[]} */
  waves = [];
  /** @type {Map<Wave, HTMLElement>} */
  #labels = new Map();
  /** @type {Record<string, string>} */
  #colours = {};
  /** @type {number[]} */
  #breaches = [];
  #length = 0;
  #cursor = -1;
  #zoom = 36;
  #isDue = false;
  #font = "";
  #scroller = byId("chronogram");
  #canvas = byId("waves", HTMLCanvasElement);

  /** @param {(instant: number) => void} select */
  constructor(select) {
    const point = (/** @type {PointerEvent} */ event) => {
      if (event.buttons === 1) select(Math.floor((this.#scroller.scrollLeft + event.offsetX) / this.#zoom));
    };
    this.#canvas.onpointerdown = this.#canvas.onpointermove = point;
    this.#canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(2 ** (-event.deltaY / 200), event.offsetX);
    };
    this.#scroller.onscroll = () => this.#redraw();
    new ResizeObserver(() => this.#resize()).observe(this.#scroller);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.restyle();
    this.restyle();
  }

  /** A canvas knows nothing of the style sheet. */
  restyle() {
    for (const name of COLOURS) {
      this.#canvas.style.color = `var(--${name})`;
      this.#colours[name] = getComputedStyle(this.#canvas).color;
    }
    this.#font = `11px ${getComputedStyle(this.#canvas).getPropertyValue("--mono")}`;
    this.#redraw();
  }

  /**
   * @param {Program} program
   * @param {number[]} signals
   */
  watch(program, signals) {
    const known = new Map(this.waves.map((wave) => [wave.signal, wave]));
    this.waves = signals.map((id) => known.get(program.signals[id]) ?? new Wave(id, program.signals[id]));
    byId("chronogram-panel").style.setProperty("--rows", String(signals.length));
    this.#resize();
  }

  /**
   * @param {View} view
   * @param {Samples[]} samples
   */
  show(view, samples) {
    const waves = new Map(this.waves.map((wave) => [wave.id, wave]));
    for (const own of samples) waves.get(own.signal)?.update(own);
    const cursor = view.instant?.index ?? -1;
    const hasMoved = cursor !== this.#cursor;
    if (!hasMoved && samples.length === 0 && view.length === this.#length) return;
    [this.#length, this.#cursor, this.#breaches] = [view.length, cursor, view.breaches.map((breach) => breach.instant)];
    this.#resize();
    if (hasMoved) this.#reveal();
  }

  #reveal() {
    const [from, to] = [(this.#cursor - 1) * this.#zoom, (this.#cursor + 2) * this.#zoom - this.#canvas.clientWidth];
    this.#scroller.scrollLeft = Math.max(to, Math.min(from, this.#scroller.scrollLeft));
  }

  /**
   * @param {number} factor
   * @param {number} [anchor] The pixel that stays in place, or else the cursor.
   */
  zoomBy(factor, anchor) {
    const [left, width] = [this.#scroller.scrollLeft, this.#canvas.clientWidth];
    anchor ??= Math.max(0, Math.min((this.#cursor + 0.5) * this.#zoom - left, width));
    const instant = (left + anchor) / this.#zoom;
    this.#zoom = Math.min(WIDEST, Math.max(this.#zoom * factor, Math.min(4, width / (this.#length + 1))));
    this.#resize();
    this.#scroller.scrollLeft = instant * this.#zoom - anchor;
  }

  fit() {
    this.zoomBy(this.#canvas.clientWidth / (this.#length + 1) / this.#zoom, 0);
  }

  #resize() {
    const width = Math.floor(byId("gutter").offsetWidth + (this.#length + 1) * this.#zoom - 0.5);
    Object.assign(byId("extent").style, { width: `${width}px`, height: `${RULER + this.waves.length * ROW}px` });
    const { clientWidth, clientHeight } = this.#scroller;
    Object.assign(byId("window").style, { width: `${clientWidth}px`, height: `${clientHeight}px` });
    this.#redraw();
  }

  #redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#draw();
    });
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const { scrollLeft: left, scrollTop } = this.#scroller;
    const [zoom, colours, pen] = [this.#zoom, this.#colours, this.#canvas.getContext("2d", { alpha: false })];
    if (!pen) return;
    const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
    if (this.#canvas.width !== size.width || this.#canvas.height !== size.height) Object.assign(this.#canvas, size);
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    Object.assign(pen, { font: this.#font, textAlign: "center", textBaseline: "middle" });
    fill(pen, colours.panel, 1, 0, 0, width + 1, height + 1);

    const x = (/** @type {number} */ instant) => Math.round(instant * zoom - left);
    const ticks = this.#ticks(left, width);
    for (const tick of ticks) fill(pen, colours.rule, 0.55, x(tick), 0, 1, height);
    for (const breach of this.#breaches) fill(pen, colours.error, 0.16, x(breach), 0, Math.max(zoom, 2), height);
    if (this.#cursor >= 0) fill(pen, colours.ink, zoom < 4 ? 0.7 : 0.08, x(this.#cursor), 0, Math.max(zoom, 1), height);

    const first = Math.floor(scrollTop / ROW);
    const inSight = this.waves.slice(first, first + Math.ceil(height / ROW) + 1);
    const top = (/** @type {number} */ rank) => RULER + (first + rank) * ROW - Math.round(scrollTop);
    inSight.forEach((wave, rank) => wave.draw({ pen, left, width, zoom, colours }, top(rank)));
    this.#label(inSight, top);

    fill(pen, colours.raised, 1, 0, 0, width + 1, RULER - 1);
    pen.fillStyle = colours.muted;
    for (const tick of ticks) pen.fillText(String(tick + 1), x(tick + 0.5), RULER / 2);
    if (this.#cursor < 0) return;
    const text = String(this.#cursor + 1);
    const span = Math.max(zoom, text.length * CHARACTER + 8);
    const middle = x(this.#cursor + 0.5);
    if (middle < 0 || middle > width) return;
    const centre = Math.max(span / 2, Math.min(middle, width - span / 2));
    fill(pen, colours.ink, 1, centre - span / 2, 0, span, RULER - 1);
    pen.fillStyle = colours.panel;
    pen.fillText(text, centre, RULER / 2);
  }

  /**
   * The instants in sight whose numbers are round, and far enough apart to be written.
   * @param {number} left
   * @param {number} width
   */
  #ticks(left, width) {
    const last = (left + width) / this.#zoom;
    const least = Math.max(1, (String(Math.ceil(last)).length * CHARACTER + (this.#zoom < 20 ? 40 : 6)) / this.#zoom);
    const decade = 10 ** Math.floor(Math.log10(least));
    const gap = decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
    const ticks = [];
    for (let number = Math.max(1, Math.floor(left / this.#zoom / gap)) * gap; number <= last + 1; number += gap) {
      ticks.push(number - 1);
    }
    return ticks;
  }

  /**
   * The name of each wave in sight, and its value at the cursor.
   * @param {Wave[]} waves
   * @param {(rank: number) => number} top
   */
  #label(waves, top) {
    for (const [wave, label] of this.#labels) {
      if (waves.includes(wave)) continue;
      label.remove();
      this.#labels.delete(wave);
    }
    waves.forEach((wave, rank) => {
      const label =
        this.#labels.get(wave) ??
        byId("gutter").appendChild(
          make("div", {}, signalName(wave.signal), make("output", { name: wave.signal.name, ariaLive: "off" })),
        );
      this.#labels.set(wave, label);
      Object.assign(label.style, { top: `${top(rank)}px`, height: `${ROW}px` });
      setText(label.children[1], wave.textAt(this.#cursor));
    });
  }
}
