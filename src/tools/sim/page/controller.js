// The controllables at one instant: which were free, which were forced and why. Against the adversary,
// those of the root are instead the user's next move.

import { FORCED, PINNED, ask, spell } from "./api.js";
import { byId, code, make, note, setText, signalName, siteHeading } from "./dom.js";

/** @import { Instant, Lever, Program, Reason, Sample, Signal } from "./api.js" */

/** A reason takes some solving, so it is asked for only once an instant has been on show for so long. */
const SETTLING_MS = 120;

const CONSEQUENCES = {
  now: ["would break", "would break one of"],
  later: ["would let the environment break", "would let the environment break one of"],
  progress: ["would make no progress towards", "would make no progress towards"],
  cost: ["would do worse on", "would do worse on"],
  rank: ["would do worse on", "would do worse on one of"],
  assumption: ["would make an assumption false"],
  unknown: ["would lose the game; finding the conjunct takes too long"],
};

const HINTS = {
  allowed: "",
  outranked: "An earlier controllable would give way",
  forbidden: "Not allowed at this instant",
};

/**
 * The field shows the value that holds until the server has granted another.
 * @param {Signal} signal
 * @param {(value: number) => void} choose
 */
function numberField(signal, choose) {
  const field = make("input", { type: "number", step: "1", required: true, ariaLabel: signal.name });
  field.onchange = () => {
    const wanted = field.validity.valid ? field.valueAsNumber : null;
    field.value = field.defaultValue;
    if (wanted !== null) choose(wanted);
  };
  return field;
}

class Row {
  /** What is on show, to skip an update that changes nothing. */
  #shown = "";
  needsReason = false;

  /**
   * @param {Program} program
   * @param {number} id
   * @param {(value: number | null) => void} choose
   */
  constructor(program, id, choose) {
    this.id = id;
    this.signal = program.signals[id];
    this.site = program.sites[this.signal.site];
    this.buttons = this.signal.cases.map((name, value) => make("button", { onclick: () => choose(value) }, name));
    this.field = this.signal.kind === "int" ? numberField(this.signal, choose) : null;
    this.range = make("small", { className: "range" });
    this.tag = make("span");
    const title = "Give it back to the controller";
    this.undo = make("button", { className: "quiet", title, ariaLabel: title, onclick: () => choose(null) }, "↺");
    this.reasons = make("div", { className: "reasons" });
    const name = signalName(this.signal, this.signal.name.slice(this.site.path ? this.site.path.length + 1 : 0));
    const values = make("span", { className: "segments" }, ...this.buttons);
    const line = make("div", {}, name, this.undo, ...(this.field ? [this.range, this.field] : [values]), this.tag);
    this.element = make("div", { className: "lever", role: "group", ariaLabel: this.signal.name }, line, this.reasons);
  }

  /**
   * @param {Lever | undefined} lever
   * @param {[text: string, tone: string]} tag
   */
  show(lever, [text, tone]) {
    this.needsReason = lever?.standings?.some((standing) => standing !== "allowed") ?? false;
    const shown = JSON.stringify([lever, text]);
    if (shown === this.#shown) return;
    this.#shown = shown;
    this.buttons.forEach((button, value) => {
      const standing = lever?.standings?.[value] ?? "allowed";
      button.ariaPressed = String(lever?.value === value);
      button.className = standing;
      button.title = HINTS[standing];
      button.disabled = !lever || this.site.isLocked || standing === "forbidden";
    });
    if (this.field) {
      this.field.value = this.field.defaultValue = String(lever?.value ?? "");
      this.field.disabled = !lever || this.site.isLocked;
      this.range.textContent = lever?.range ? lever.range.join(" to ") : "";
    }
    this.undo.hidden = lever?.mark !== PINNED;
    this.tag.className = text && `tag ${tone}`;
    this.tag.textContent = text;
  }
}

/**
 * @param {Lever} lever
 * @param {boolean} isOutside
 * @returns {[string, string]}
 */
function tagOf(lever, isOutside) {
  if (lever.mark === PINNED) return ["yours", "pinned"];
  if (!lever.standings) return [isOutside ? "no promise" : "resisting", "plain"];
  return lever.mark === FORCED ? ["forced", "forced"] : ["free", "free"];
}

export class Controller {
  /** @type {Row[]} */
  #rows = [];
  /** @type {Set<Element>} */
  #inSight = new Set();
  /** @type {Instant | null} */
  #instant = null;
  #key = "";
  #timer = 0;
  #isAsking = false;
  /** The user's next move against the adversary, by signal. @type {Map<number, number> | null} */
  #move = null;
  /** @type {Sample[]} */
  #resistance = [];

  /**
   * @param {Program} program
   * @param {(instant: number, signal: number, value: string | null) => void} pin
   */
  constructor(program, pin) {
    this.program = program;
    const [panel, parts] = [byId("controller"), document.createDocumentFragment()];
    const observer = new IntersectionObserver((entries) => {
      for (const entry of entries) this.#inSight[entry.isIntersecting ? "add" : "delete"](entry.target);
      this.#explainSoon();
    });
    const sites = program.sites.filter((site) => site.levers.length > 0);
    for (const site of sites) {
      if (site.path || sites.length > 1) parts.append(siteHeading(site));
      if (site.isLocked)
        parts.append(note("A caller's proof relies on these very choices, so they cannot be changed."));
      for (const id of site.levers) {
        const row = new Row(program, id, (value) => {
          if (this.#move && !site.path) this.#plan(row, value);
          else if (this.#instant) pin(this.#instant.index, id, value === null ? null : spell(row.signal, value));
        });
        this.#rows.push(row);
        parts.append(row.element);
        observer.observe(row.element);
      }
    }
    this.advice = note();
    panel.replaceChildren(this.advice, parts);
    byId("controller-panel").hidden = sites.length === 0 && !program.caveat;
  }

  /**
   * @param {Instant | null} instant
   * @param {Sample[] | null} resistance The best move of the root, when it is the user's turn.
   * @param {string} key Changes with the run, or with the instant on show.
   */
  show(instant, resistance, key) {
    if (key === this.#key) return;
    [this.#key, this.#instant, this.#resistance] = [key, instant, resistance ?? []];
    this.#move = resistance && new Map();
    const next = (instant?.index ?? -1) + 2;
    setText(
      byId("controller-hint"),
      resistance ? `your move at instant ${next}` : instant ? `at instant ${next - 1}` : "",
    );
    const turn = `The environment has picked its inputs. Answer them, then step. ${this.program.caveat ?? ""}`;
    setText(this.advice, resistance ? turn : instant ? "" : "Step to see it choose.");
    let rank = 0;
    this.#rows.forEach((row, at) => {
      rank = this.#rows[at - 1]?.site === row.site ? rank + 1 : 0;
      row.reasons.replaceChildren();
      const site = instant?.sites[row.signal.site];
      if (resistance && !row.site.path) this.#plan(row, null);
      else if (site && !this.program.verdict) row.show(site.levers[rank], ["uncontrolled", "plain"]);
      else if (site) row.show(site.levers[rank], tagOf(site.levers[rank], site.isOutside));
      else row.show(undefined, [instant ? "idle" : "", "plain"]);
    });
    this.#explainSoon();
  }

  /**
   * @param {Row} row
   * @param {number | null} wanted
   */
  #plan(row, wanted) {
    const best = Number(this.#resistance[this.#rows.indexOf(row)]);
    const value = wanted ?? best;
    this.#move?.set(row.id, value);
    row.show({ value, mark: 0, standings: null }, value === best ? ["best", "plain"] : ["yours", "pinned"]);
  }

  /** The user's move, as the text of each lever. */
  move() {
    return [...(this.#move ?? [])].map(([id, value]) => [id, spell(this.program.signals[id], value)]);
  }

  /**
   * Gives a lever of the user's move its next value.
   * @param {number} rank
   */
  change(rank) {
    const row = this.#rows[rank];
    const value = this.#move?.get(row?.id);
    if (value !== undefined) this.#plan(row, row.field ? value + 1 : (value + 1) % row.buttons.length);
  }

  #explainSoon() {
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => void this.#explain(), SETTLING_MS);
  }

  /** One row at a time, so that a step never waits for more than one. */
  async #explain() {
    const row = this.#rows.find((row) => row.needsReason && this.#inSight.has(row.element));
    if (!row || !this.#instant || this.#isAsking) return;
    const key = this.#key;
    this.#isAsking = true;
    /** @type {import("./api.js").Answer<Reason[]>} */
    const answer = await ask(this.program, "why", { instant: this.#instant.index, signal: row.id }).catch(() => ({}));
    this.#isAsking = false;
    if (key !== this.#key) return this.#explainSoon();
    row.needsReason = false;
    row.reasons.replaceChildren(...(answer.result ?? []).map((reason) => this.#sentence(row.signal, reason)));
    await this.#explain();
  }

  /**
   * @param {Signal} signal
   * @param {Reason} reason
   */
  #sentence(signal, { value, kind, conjuncts, given, unknowns }) {
    const SHOWN = 4;
    const earlier = given.slice(0, SHOWN).flatMap((id, rank) => {
      const other = this.program.signals[id];
      const lever = this.#instant?.sites[other.site]?.levers[this.program.sites[other.site].levers.indexOf(id)];
      return [rank === 0 ? "Given " : "", code(`${other.name} = ${spell(other, lever?.value ?? null)}`), ", "];
    });
    if (given.length > SHOWN) earlier.push(`and ${given.length - SHOWN} more, `);
    const consequence = CONSEQUENCES[kind].at(conjuncts.length > 1 ? -1 : 0);
    const quoted = conjuncts.slice(0, 2 * SHOWN).map(({ text, line }) => {
      return make("span", { className: "conjunct" }, code(text), make("small", {}, `line ${line}`));
    });
    const rest = conjuncts.length > quoted.length ? `and ${conjuncts.length - quoted.length} more` : "";
    const unknown = unknowns.flatMap((name, rank) => [
      rank === 0 ? "as far as the proof knows: it does not compute " : ", ",
      code(name),
    ]);
    return note(
      ...earlier,
      given.length > 0 ? "choosing " : "Choosing ",
      code(spell(signal, value)),
      ` ${consequence}`,
      ...quoted,
      rest,
      ...(unknown.length > 0 ? [make("span", { className: "proviso" }, ...unknown, ".")] : []),
    );
  }
}
