// The picture of the network.

import { Camera } from "./camera.js";
import { arcs, head, load, nodes, share, tail } from "./data.js";
import { arrowhead, byId, html, set, svg } from "./elements.js";

const SHAPES = {
  switch: "M-8,-11h16a3,3 0 0 1 3,3v16a3,3 0 0 1 -3,3h-16a3,3 0 0 1 -3,-3v-16a3,3 0 0 1 3,-3z",
  host: "M-6,0a6,6 0 0 1 12,0a6,6 0 0 1 -12,0z",
  middlebox: "M0,-12L12,0L0,12L-12,0z",
};
const CROSS = "M-12,-12L12,12M12,-12L-12,12";
/** The least share of a link's capacity for each colour. */
const LOADS = [
  { least: 0.9, colour: "#d32f2f", name: "90% or more" },
  { least: 0.5, colour: "#f07c1a", name: "50 to 90%" },
  { least: 0, colour: "#e3b52c", name: "under 50%" },
];
const CLOSEST = 2.2;

const mostReserved = arcs.reduce((most, arc) => Math.max(most, arc[2]), 1);
const [cableLayer, routeLayer, nodeLayer, nameLayer] = [0, 1, 2, 3].map(() => svg("g", {}));
/** @type {Set<number>} */
let litNodes = new Set();
/** @type {{arc: number, line: Element, tip: Element}[]} */
let litArcs = [];
let isDrawDue = false;

export const camera = new Camera(byId("map"), () => {
  if (!isDrawDue) requestAnimationFrame(draw);
  isDrawDue = true;
});

const switches = nodes.filter((node) => node.kind === "switch");

/** How far to the right a link must bend so as not to hide behind a switch. @param {number} arc */
function detour(arc) {
  const [a, b] = [nodes[tail(arc)], nodes[head(arc)]];
  if (a.kind !== "switch" || b.kind !== "switch") return 0;
  const [dx, dy, length] = [b.x - a.x, b.y - a.y, Math.hypot(b.x - a.x, b.y - a.y)];
  for (const { x, y } of switches) {
    const along = ((x - a.x) * dx + (y - a.y) * dy) / length;
    const right = ((y - a.y) * dx - (x - a.x) * dy) / length;
    if (Math.abs(right) < 12 && along > 1 && along < length - 1) return right > 0 ? -2.5 : 2.5;
  }
  return 0;
}

/** @type {Map<string, number>} */
const parallel = new Map();
const cables = Array.from({ length: arcs.length / 2 }, (_, index) => {
  const both = [2 * index, 2 * index + 1];
  const ends = both.map(head).sort().join();
  const rank = parallel.get(ends) ?? 0;
  parallel.set(ends, rank + 1);
  const lines = both.map((arc) => `${nodes[tail(arc)].name} → ${nodes[head(arc)].name}: ${load(arc)}`);
  const line = svg("path", { class: "cable" }, [svg("title", {}, [lines.join("\n")])]);
  // An unlimited link to a host is never the one to look at.
  const matters = both.every((arc) => nodes[head(arc)].kind === "switch") || both.some((arc) => arcs[arc][1] !== null);
  const reserved = matters ? Math.max(...both.map((arc) => arcs[arc][2])) : 0;
  const band = LOADS.find(({ least }) => Math.max(...both.map(share)) >= least);
  if (reserved && band) line.style.stroke = band.colour;
  const bend = Math.ceil(rank / 2) * (rank % 2 ? 1 : -1) * Math.sign(head(both[0]) - head(both[1]));
  return { line, bend: bend + detour(both[0]), width: reserved ? 1.6 + 4 * Math.sqrt(reserved / mostReserved) : 1.4 };
});

/** @param {keyof typeof SHAPES} kind @param {string} colour @param {boolean} holdsState */
function glyph(kind, colour, holdsState) {
  const shape = svg("path", { class: `shape ${colour}`, d: SHAPES[kind] });
  return holdsState ? [svg("circle", { class: "ring", r: 18 }), shape] : [shape];
}

const marks = nodes.map((node, index) => {
  const roles = [...node.state, ...node.functions];
  const notes = roles.length > 3 ? [...roles.slice(0, 2), `and ${roles.length - 2} more`] : roles;
  const about = [node.name, node.plane ?? node.address ?? node.kind, ...roles].join("\n");
  const parts = [svg("title", {}, [about]), ...glyph(node.kind, node.plane ?? node.kind, node.state.length > 0)];
  if (node.hasFailed) parts.push(svg("path", { class: "cross", d: CROSS }));
  const lines = notes.map((note) => svg("tspan", { x: 0, dy: 13 }, [note]));
  return {
    shape: svg("g", { class: "node", "data-node": index }, parts),
    name: svg("text", { class: "name" }, [node.name, ...lines]),
    width: 6.6 * Math.max(node.name.length, ...notes.map((note) => note.length)) + 4,
    height: 13 * (1 + notes.length),
    radius: node.state.length ? 19 : node.kind === "host" ? 7 : 12,
    weight: (roles.length ? 1000 : 0) + (node.kind === "host" ? 0 : 1),
  };
});
for (const arc of arcs) marks[arc[0]].weight++;

/**
 * An arc on the screen, moved to its right: the path, its middle, and its direction.
 * @param {number} arc @param {number} aside @param {number} size
 */
function curve(arc, aside, size) {
  const [[x0, y0], [x1, y1]] = [tail(arc), head(arc)].map((node) => camera.project(nodes[node]));
  const length = Math.hypot(x1 - x0, y1 - y0) || 1;
  const [dx, dy] = [(x1 - x0) / length, (y1 - y0) / length];
  const bend = cables[arc >> 1].bend * (arc & 1 ? -14 : 14) * size;
  /** @param {number} along @param {number} right */
  const at = (along, right) => [x0 + along * length * dx - right * dy, y0 + along * length * dy + right * dx];
  const path = `M${at(0, aside)}Q${at(0.5, aside + 2 * bend)} ${at(1, aside)}`;
  return { path, middle: at(0.5, aside + bend), dx, dy, length };
}

/** Draws everything where the camera puts it. */
export function draw() {
  isDrawDue = false;
  const size = Math.min(1.25, Math.max(0.22, camera.scale * 1.15));
  for (const [index, { line, width }] of cables.entries()) {
    set(line, { d: curve(2 * index, 0, size).path, "stroke-width": width * Math.max(size, 0.55) });
  }
  const thickness = litArcs.length > 60 ? Math.max(1, 1.8 * size) : 3;
  for (const { arc, line, tip } of litArcs) {
    const { path, middle, dx, dy, length } = curve(arc, thickness * size, size);
    const reach = 2 * thickness;
    set(line, { d: path, "stroke-width": thickness });
    const point = [middle[0] + dx * reach, middle[1] + dy * reach];
    set(tip, { d: length > 28 ? arrowhead(middle, point, 2 * reach) : "" });
  }
  for (const [index, { shape, weight }] of marks.entries()) {
    const own = weight >= 1000 || (litNodes.has(index) && litNodes.size < 60) ? Math.max(size, 0.55) : size;
    set(shape, { transform: `translate(${camera.project(nodes[index])}) scale(${own})` });
  }
  drawNames(size);
}

/** Names the most important nodes, as far as there is room. @param {number} size */
function drawNames(size) {
  const { clientWidth, clientHeight } = byId("map");
  const isFew = litNodes.size < 60;
  /** @param {number} node */
  const weight = (node) => marks[node].weight + (isFew && litNodes.has(node) ? 500 : 0);
  const shown = [...nodes.keys()].filter(
    (node) => size > (nodes[node].kind === "host" ? 0.9 : 0.35) || weight(node) > 500 || marks[node].weight > 5,
  );
  const taken = [...(isFew ? litNodes : [])].map((node) => {
    const [x, y] = camera.project(nodes[node]);
    return [x - 3, y - 3, x + 3, y + 3];
  });
  /** @param {number[]} box */
  const isFree = ([left, top, right, bottom]) =>
    right > 0 &&
    bottom > 0 &&
    left < clientWidth &&
    top < clientHeight &&
    !taken.some((own) => own[0] < right && left < own[2] && own[1] < bottom && top < own[3]);
  const names = shown
    .sort((a, b) => weight(b) - weight(a))
    .flatMap((node) => {
      const { name, width, height, radius } = marks[node];
      const [[x, y], gap] = [camera.project(nodes[node]), radius * Math.max(size, 0.55)];
      const [left, top] = [x - width / 2, y - height / 2];
      const corners = [
        [left, y + gap],
        [left, y - gap - height],
        [x + gap, top],
        [x - gap - width, top],
      ];
      const box = corners.map(([across, down]) => [across, down, across + width, down + height]).find(isFree);
      if (!box) return [];
      taken.push(box);
      name.classList.toggle("lit", litNodes.has(node));
      return [set(name, { transform: `translate(${box[0] + width / 2},${box[1] + 11})` })];
    });
  nameLayer.replaceChildren(...names);
}

/** Lights these arcs and nodes, and dims the rest. @param {Iterable<number>} route @param {number[]} more */
export function light(route, more = []) {
  litArcs = [...new Set(route)].map((arc) => ({
    arc,
    line: svg("path", { class: "route", "data-arc": arc }),
    tip: svg("path", { class: "head" }),
  }));
  litNodes = new Set([...more, ...litArcs.flatMap(({ arc }) => [tail(arc), head(arc)])]);
  routeLayer.replaceChildren();
  for (const { line, tip } of litArcs) routeLayer.append(line, tip);
  for (const [index, { shape }] of marks.entries()) shape.classList.toggle("lit", litNodes.has(index));
  byId("map").classList.toggle("dim", litNodes.size > 0);
  byId("zoom-lit").toggleAttribute("disabled", !litNodes.size);
  draw();
}

export const showAll = () => camera.show(nodes, CLOSEST);

export const showLit = () =>
  camera.show(
    [...litNodes].map((node) => nodes[node]),
    CLOSEST,
  );

/** Moves to what is lit, if that is off the screen or too small to read. */
export function revealLit() {
  const { clientWidth, clientHeight } = byId("map");
  const places = [...litNodes].map((node) => nodes[node]);
  const isOff = places
    .map((own) => camera.project(own))
    .some(([x, y]) => x < 0 || y < 0 || x > clientWidth || y > clientHeight);
  if (isOff || camera.scale < 0.5) camera.show(places, Math.max(1, camera.scale));
}

function legend() {
  /** @param {Element[]} picture @param {string} text */
  const entry = (picture, text) =>
    html("span", "", [svg("svg", { viewBox: "-20 -20 40 40", width: 20, height: 20 }, picture), text]);
  const kinds = new Map(nodes.map((node) => [node.plane ?? node.kind, node.kind]));
  const entries = [...kinds].map(([colour, kind]) => entry(glyph(kind, colour, false), colour));
  if (nodes.some((node) => node.state.length))
    entries.push(entry([svg("circle", { class: "ring", r: 16 })], "holds state"));
  if (nodes.some((node) => node.hasFailed)) entries.push(entry([svg("path", { class: "cross", d: CROSS })], "failed"));
  if (mostReserved > 1) entries.push(html("span", "faint", ["Reserved:"]));
  for (const { colour, name } of mostReserved > 1 ? LOADS.toReversed() : []) {
    entries.push(entry([svg("path", { d: "M-20,0H20", stroke: colour, "stroke-width": 8 })], name));
  }
  return entries;
}

set(
  cableLayer,
  {},
  cables.toSorted((a, b) => a.width - b.width).map((cable) => cable.line),
);
set(
  nodeLayer,
  {},
  marks.toSorted((a, b) => a.weight - b.weight).map((mark) => mark.shape),
);
byId("map").append(cableLayer, routeLayer, nodeLayer, nameLayer);
byId("legend").append(...legend());
