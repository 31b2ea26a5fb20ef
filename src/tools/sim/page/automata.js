// The automata of each instance. A drawing is fetched once for each node, when it first comes into sight.

import { ask } from "./api.js";
import { byId, make, siteHeading } from "./dom.js";

/** @import { Instant, Program } from "./api.js" */

/**
 * @typedef {object} Card
 * @property {number} site
 * @property {HTMLElement} figure
 * @property {Map<string | null, Element>} parts By their keys. Empty until it is drawn.
 * @property {[string, string][]} lit
 */

export class Automata {
  /** @type {Map<string, Promise<string | undefined>>} */
  #drawings = new Map();
  /** @type {Map<Element, Card>} */
  #cards = new Map();
  /** @type {Instant | null} */
  #instant = null;

  /** @param {Program} program */
  constructor(program) {
    this.program = program;
    const panel = byId("automata");
    const observer = new IntersectionObserver(
      (entries) => {
        for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
          observer.unobserve(target);
          void this.#draw(/** @type {Card} */ (this.#cards.get(target)));
        }
      },
      { root: panel, rootMargin: "600px" },
    );
    program.sites.forEach((site, rank) => {
      if (!site.hasAutomata) return;
      const figure = make("figure", { ariaLabel: site.path || site.node }, siteHeading(site));
      this.#cards.set(figure, { site: rank, figure, parts: new Map(), lit: [] });
      observer.observe(figure);
    });
    panel.replaceChildren(...this.#cards.keys());
    byId("automata-panel").hidden = this.#cards.size === 0;
  }

  /** @param {Card} card */
  async #draw(card) {
    const { node } = this.program.sites[card.site];
    if (!this.#drawings.has(node)) {
      const asked = ask(this.program, "drawing", { site: card.site });
      this.#drawings.set(
        node,
        asked.then((answer) => answer.result),
      );
    }
    const markup = await this.#drawings.get(node);
    if (!markup) return;
    card.figure.append(new DOMParser().parseFromString(markup, "image/svg+xml").documentElement);
    for (const part of card.figure.querySelectorAll("[data-key]")) card.parts.set(part.getAttribute("data-key"), part);
    card.lit = [];
    this.#light(card);
    this.fit();
  }

  /** Takes the largest scale at which all the automata are in sight, if they are still legible at it. */
  fit() {
    const panel = byId("automata");
    const scales = this.#cards.size > 12 ? [] : [1.3, 1.15, 1, 0.92, 0.84];
    const overflows = (/** @type {Element} */ box) =>
      box.scrollHeight > box.clientHeight || box.scrollWidth > box.clientWidth;
    for (const scale of [...scales, 0.76]) {
      panel.style.setProperty("--scale", String(scale));
      if (scales.length > 0 && ![panel, ...this.#cards.keys()].some(overflows)) return;
    }
  }

  /** @param {Card} card */
  #light(card) {
    const site = this.#instant?.sites[card.site];
    const lit = site?.lit ?? [];
    card.figure.classList.toggle("idle", site === null);
    if (String(lit) === String(card.lit)) return;
    for (const [key, light] of card.lit) card.parts.get(key)?.classList.remove(light);
    for (const [key, light] of lit) card.parts.get(key)?.classList.add(light);
    card.lit = lit;
    if (this.#cards.size > 1) return;
    // Of a drawing that is larger than its panel, the innermost active state stays in sight.
    const active = [...card.figure.querySelectorAll(".active")];
    const height = (/** @type {Element} */ part) => part.getBoundingClientRect().height;
    active.sort((a, b) => height(a) - height(b))[0]?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  /** @param {Instant | null} instant */
  show(instant) {
    this.#instant = instant;
    for (const card of this.#cards.values()) this.#light(card);
  }
}
