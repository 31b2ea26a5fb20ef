// Talks to the simulator, and names the shapes of its answers. Instants count from 0.

/**
 * @typedef {number | string | null} Sample A Boolean or a constructor is its rank, and `null` is absent.
 *
 * @typedef {object} Signal
 * @property {string} name
 * @property {"input" | "controllable" | "output" | "state" | "local"} role
 * @property {number} site
 * @property {"bool" | "enum" | "int" | "float" | "text"} kind
 * @property {string[]} cases
 *
 * @typedef {object} Site An instance of a node.
 * @property {string} path
 * @property {string} node
 * @property {boolean} hasAutomata
 * @property {number[]} levers The signals of its controllables.
 * @property {boolean} isLocked
 *
 * @typedef {object} Program
 * @property {string} revision
 * @property {string} file
 * @property {string} node
 * @property {{isError: boolean, text: string}[]} diagnostics
 * @property {boolean} runs
 * @property {string | null} verdict
 * @property {boolean} hasAdversary
 * @property {string | null} [caveat] Why the adversary may not win.
 * @property {Signal[]} signals
 * @property {Site[]} sites
 * @property {number[]} inputs
 * @property {("pure" | "valued")[] | null} [presences] For an Esterel module, whose inputs may be absent.
 * @property {{id: number, name: string, text: string}[]} [listings] The Esterel files.
 *
 * @typedef {object} Lever
 * @property {Sample} value
 * @property {number} mark
 * @property {("allowed" | "outranked" | "forbidden")[] | null} standings Of each case, or of the numbers just outside the range.
 * @property {[number, number] | null} [range] The least and the greatest number that is allowed.
 *
 * @typedef {object} Instant
 * @property {number} index
 * @property {Sample[]} inputs
 * @property {({lit: [string, string][], levers: Lever[], isOutside: boolean} | null)[]} sites
 * @property {number[][]} pauses The file, then the line and the column of each end.
 * @property {string} printed
 *
 * @typedef {object} View
 * @property {number} length
 * @property {number} cuts
 * @property {number} pending
 * @property {string | null} notice
 * @property {{instant: number, clause: string, text: string, instance: string}[]} breaches
 * @property {{inputs: Sample[], resistance: Sample[]} | null} attack
 * @property {Instant | null} instant
 *
 * @typedef {object} Reason
 * @property {number} value
 * @property {"assumption" | "now" | "later" | "progress" | "cost" | "rank" | "unknown"} kind
 * @property {{text: string, line: number}[]} conjuncts
 * @property {number[]} given
 * @property {string[]} unknowns What the proof does not compute.
 *
 * @typedef {[start: number, value: Sample, mark: number]} Run
 * @typedef {{signal: number, from: number, to: number, runs: Run[]}} Samples
 */

/**
 * A command for an earlier version of the program gets the new `program`, and no result.
 * @template T
 * @typedef {{result?: T, samples?: Samples[], program?: Program, compiling?: boolean}} Answer
 */

export const FORCED = 1;
export const PINNED = 2;

/**
 * @template T
 * @param {string} path
 * @param {BodyInit} body
 * @returns {Promise<Answer<T>>}
 */
export async function post(path, body) {
  const response = await fetch(`api/${path}`, { method: "POST", body });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * @template T
 * @param {Program | null} program
 * @param {string} command
 * @param {object} details
 * @returns {Promise<Answer<T>>}
 */
export function ask(program, command, details = {}) {
  return post("command", JSON.stringify({ revision: program?.revision ?? "", command, ...details }));
}

/**
 * A sample as a trace has it.
 * @param {Signal} signal
 * @param {Sample} sample
 */
export function spell(signal, sample) {
  return sample === null ? "." : (typeof sample === "number" && signal.cases[sample]) || String(sample);
}
