// What the command wrote into the page.

/**
 * @typedef {[number, number]} Point
 * @typedef {object} NetworkNode
 * @property {string} name
 * @property {"switch" | "host" | "middlebox"} kind
 * @property {string | null} plane
 * @property {string | null} stem What its files are called.
 * @property {string | null} address
 * @property {string[]} state
 * @property {string[]} queries
 * @property {string[]} functions
 * @property {boolean} hasFailed
 * @property {number} x
 * @property {number} y
 *
 * @typedef {[to: number, capacity: number | null, reserved: number]} Arc The other way is at `index ^ 1`.
 * @typedef {{file: string, line: number, text: string}} Statement
 * @typedef {{node: number | null, name: string, causes: number[]}} Addressee
 * @typedef {{halves: Point[][], at: Point, size: Point, lines: string[], label: string}} Arrow
 * @typedef {{statements: number[], states: number, nodes: Point[], arrows: Arrow[], corners: Point[]}} Automaton
 *
 * @typedef {object} Overview
 * @property {string} folder
 * @property {string | null} compose
 * @property {NetworkNode[]} nodes
 * @property {Arc[]} arcs
 * @property {number[]} senders
 * @property {Addressee[]} addressees
 * @property {Statement[]} statements
 * @property {number[][]} causes Each set of statements that apply together.
 * @property {string[]} endings Those of a switch's files.
 * @property {{name: string, omitted: number, automata: Automaton[]}[]} programs
 *
 * @typedef {[sender: number, cause: number, first: number, text: string | null, state: string[]]} Example
 * @typedef {[kind: string, text: string]} Remark
 * @typedef {[arc: number, port: number, rules: number[], onward: number[], remarks?: Remark[]]} Leg
 * @typedef {{sender?: number, addressee?: number, statement?: number}} Filter
 *
 * @typedef {object} Union
 * @property {Set<number>} arcs
 * @property {Map<number, Set<number>>} rules By switch.
 * @property {[sender: number, addressee: number][]} pairs
 */

/** @type {Overview} */
export const overview = JSON.parse(document.getElementById("overview")?.textContent ?? "");
export const { nodes, arcs, statements, addressees } = overview;
/** Stands for a statement, for the packets that none applies to. */
export const NO_STATEMENT = -1;

/** @param {number} arc */
export const head = (arc) => arcs[arc][0];
/** @param {number} arc */
export const tail = (arc) => arcs[arc ^ 1][0];

/** @param {string} id @returns {Promise<unknown>} */
async function part(id) {
  const holder = document.getElementById(id);
  const text = holder?.textContent ?? "{}";
  if (holder?.getAttribute("type") !== "application/zlib") return JSON.parse(text);
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

/** @param {number} addressee */
export const routesTo = (addressee) => /** @type {Promise<[Example[], Leg[]]>} */ (part(`routes-${addressee}`));

/** The text of each rule that an example hits, by its number. @param {number} node */
export const rulesOf = (node) => /** @type {Promise<Record<number, string>>} */ (part(`rules-${node}`));

/** What follows the switch's name in the rule's file, and its line. @param {number} rule */
export function placeOfRule(rule) {
  const count = overview.endings.length;
  return `${overview.endings[rule % count]}:${Math.floor(rule / count)}`;
}

/** @param {number} statement */
export function placeOf(statement) {
  const { file, line, text } = statements[statement];
  return line ? `${file}:${line}` : text;
}

/** @param {number} cause @param {number | undefined} statement */
export function involves(cause, statement) {
  const own = overview.causes[cause];
  return statement === undefined || (statement === NO_STATEMENT ? !own.length : own.includes(statement));
}

/**
 * The legs from `first` on, depth first, but for those that have been seen.
 * @param {Leg[]} legs @param {number} first @param {Set<number>} seen
 */
export function walk(legs, first, seen = new Set()) {
  const found = [];
  const pending = [first];
  for (let index = pending.pop(); index !== undefined; index = pending.pop()) {
    if (seen.has(index)) continue;
    seen.add(index);
    found.push(legs[index]);
    pending.push(...legs[index][3].toReversed());
  }
  return found;
}

/**
 * All that the examples which pass a filter cross and hit.
 * @param {Filter} filter @param {(done: number) => boolean} goesOn @returns {Promise<Union>}
 */
export async function unite({ sender, addressee, statement }, goesOn) {
  /** @type {Union} */
  const union = { arcs: new Set(), rules: new Map(), pairs: [] };
  for (const [index, { node, causes }] of addressees.entries()) {
    // A host's broadcasts would light every link.
    const isWanted = addressee === undefined ? node !== null || statement !== undefined : index === addressee;
    if (!isWanted || !causes.some((cause) => involves(cause, statement))) continue;
    if (!goesOn(index / addressees.length)) break;
    const [examples, legs] = await routesTo(index);
    const [seen, senders] = [new Set(), new Set()];
    for (const [from, cause, first] of examples) {
      if ((sender ?? from) !== from || !involves(cause, statement)) continue;
      senders.add(from);
      for (const [arc, , rules] of walk(legs, first, seen)) {
        union.arcs.add(arc);
        if (!rules.length) continue;
        const hit = union.rules.get(head(arc)) ?? new Set();
        for (const rule of rules) hit.add(rule);
        union.rules.set(head(arc), hit);
      }
    }
    for (const from of senders) union.pairs.push([from, index]);
  }
  return union;
}

/** @param {number} bps */
export function rate(bps) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bps, 1)) / 3));
  return `${Number((bps / 1000 ** power).toFixed(2))} ${["", "k", "M", "G", "T"][power]}bps`;
}

/** The part of an arc's capacity that is reserved, or 0 if it has no limit. @param {number} arc */
export const share = (arc) => arcs[arc][2] / (arcs[arc][1] || Infinity);

/** @param {number} arc */
export function load(arc) {
  const [, capacity, reserved] = arcs[arc];
  if (!reserved) return capacity === null ? "no limit" : `none of ${rate(capacity)}`;
  if (capacity === null) return `${rate(reserved)}, no limit`;
  return `${rate(reserved)} of ${rate(capacity)} (${Number((100 * share(arc)).toPrecision(3))}%)`;
}
