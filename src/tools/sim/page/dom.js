// Finds and makes elements. Strings become text nodes, so a program's text is never read as markup.

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [kind]
 * @returns {T}
 */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`the page has no #${id}`);
  return /** @type {T} */ (found);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string} text */
export const code = (text) => make("code", {}, text);

/** @param {(Node | string)[]} children */
export const note = (...children) => make("p", { className: "note" }, ...children);

/**
 * The name of a signal, in the colour of its role.
 * @param {import("./api.js").Signal} signal
 */
export function signalName(signal, text = signal.name) {
  const name = make("span", { className: "signal", title: signal.name }, text);
  name.dataset.role = signal.role;
  return name;
}

/** @param {import("./api.js").Site} site */
export function siteHeading(site) {
  // An instance bears the name of its node, but not the module or the static arguments.
  const statics = site.path && (/<<.*/.exec(site.node)?.[0] ?? "");
  return make("h3", { title: site.node }, site.path || site.node, make("small", {}, statics));
}

/**
 * Leaves the element alone if it has the text already, which spares a layout.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
