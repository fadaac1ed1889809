// Makes elements. A string is always added as text.

/**
 * @typedef {Node | string} Child
 * @typedef {Record<string, string | number>} Attributes
 */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @template {Element} E @param {E} element @param {Attributes} attributes @param {Child[]} children */
export function set(element, attributes, children = []) {
  for (const name in attributes) element.setAttribute(name, String(attributes[name]));
  for (const child of children) element.append(child);
  return element;
}

/** @param {string} tag @param {string} classes @param {Child[]} children */
export const html = (tag, classes, children = []) => set(document.createElement(tag), { class: classes }, children);

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export const svg = (tag, attributes, children = []) =>
  set(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} classes @param {Child[]} children @param {() => void} act */
export function button(classes, children, act) {
  const made = set(html("button", classes, children), { type: "button" });
  made.addEventListener("click", act);
  return made;
}

/** @param {number} count @param {string} one @param {string} many */
export const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

/**
 * An element for each item, some at a time, with a button for more.
 * @template T @param {T[]} items @param {number} size @param {(item: T) => Child} make @returns {Child[]}
 */
export function paged(items, size, make) {
  const shown = items.slice(0, size).map(make);
  if (items.length <= size) return shown;
  const label = `${(items.length - size).toLocaleString("en")} more…`;
  const more = button("link", [label], () => more.replaceWith(...paged(items.slice(size), size, make)));
  return [...shown, more];
}

/** An arrowhead that points from `from` and ends at `to`. @param {number[]} from @param {number[]} to @param {number} size */
export function arrowhead(from, [x, y], size) {
  const angle = Math.atan2(y - from[1], x - from[0]);
  const barbs = [angle - 0.45, angle + 0.45].map((own) => `L${x - size * Math.cos(own)},${y - size * Math.sin(own)}`);
  return `M${x},${y}${barbs.join("")}z`;
}
