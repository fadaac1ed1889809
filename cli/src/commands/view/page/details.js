// The panel that explains what has been chosen.

import {
  addressees,
  arcs,
  head,
  load,
  NO_STATEMENT,
  nodes,
  overview,
  placeOf,
  placeOfRule,
  rulesOf,
  share,
  statements,
  tail,
  walk,
} from "./data.js";
import { button, counted, html, paged } from "./elements.js";

/**
 * @typedef {import("./data.js").Filter & {example?: number, node?: number, tab?: "automata"}} Choice
 * @typedef {(change: Choice) => void} Choose
 * @typedef {import("./elements.js").Child} Child
 * @typedef {import("./data.js").Leg} Leg
 */

/** @type {Record<string, string>} */
const REMARKS = { state: "sets ", report: "reported to ", rewrite: "rewritten: ", fault: "fault: " };

/** @param {string} text */
const heading = (text) => html("h2", "", [text]);
/** @param {string} text */
const aside = (text) => html("p", "faint", [text]);
/** @param {string} title @param {Child[][]} rows */
function table(title, rows) {
  const made = paged(rows, 30, (row) =>
    html(
      "tr",
      "",
      row.map((cell) => html("td", "", [cell])),
    ),
  );
  return rows.length ? [heading(title), html("table", "", made)] : [];
}

/** @param {number} node @param {Choose} choose */
const nodeLink = (node, choose) => button("link", [nodes[node].name], () => choose({ node }));

/** @param {number[]} chosen */
function sourceLines(chosen) {
  if (!chosen.length) return [html("div", "source", ["No statement applies, so the default does."])];
  return paged(chosen, 8, (own) =>
    html("div", "source", [html("code", "faint", [placeOf(own)]), html("code", "", [statements[own].text])]),
  );
}

/** @param {number} node @param {number[]} rules */
async function ruleLines(node, rules) {
  const texts = await rulesOf(node);
  return paged(rules, 200, (rule) => {
    const parts = texts[rule].split(/(?<=,)/).flatMap((piece) => [piece, html("wbr", "")]);
    const place = html("span", "faint", [placeOfRule(rule).slice(1)]);
    place.title = `switches/${nodes[node].stem}${placeOfRule(rule)}`;
    return html("div", "rule", [place, html("span", "", parts)]);
  });
}

/** @param {Choose} choose */
export function aboutNetwork(choose) {
  const kinds = [...new Set(nodes.map((node) => node.plane ?? node.kind))].map((kind) => {
    const own = nodes.filter((node) => (node.plane ?? node.kind) === kind);
    const names = { host: "Hosts", middlebox: "Middleboxes", switch: `Switches, ${kind}` };
    return [names[own[0].kind], `${own.length}`];
  });
  /** @param {"state" | "functions" | "queries"} key */
  const where = (key) =>
    [...new Set(nodes.flatMap((node) => node[key]))].map((name) => {
      const holders = [...nodes.keys()].filter((node) => nodes[node][key].includes(name));
      return [
        html("code", "", [name]),
        html(
          "span",
          "holders",
          paged(holders, 8, (node) => nodeLink(node, choose)),
        ),
      ];
    });
  const busiest = [...arcs.keys()].filter((arc) => arcs[arc][2]);
  busiest.sort((a, b) => share(b) - share(a) || arcs[b][2] - arcs[a][2]);
  const links = busiest
    .slice(0, 8)
    .map((arc) => [html("span", "", [nodeLink(tail(arc), choose), " → ", nodeLink(head(arc), choose)]), load(arc)]);
  const hosts = nodes.filter((node) => node.kind === "host" && node.address).length;
  const receivers = addressees.filter((own) => own.node !== null).length;
  const partial = `This page has the routes from ${overview.senders.length} and to ${receivers} of the hosts. Choose others with "coder view --from HOST --to HOST".`;
  return [
    ...table("Network", [...kinds, ["Links", `${arcs.length / 2}`]]),
    aside("Choose a statement or two hosts to light their routes and list their rules."),
    ...(Math.min(receivers, overview.senders.length) < hosts ? [html("p", "", [partial])] : []),
    ...(overview.compose ? [heading("Composition"), html("code", "", [overview.compose])] : []),
    ...table("State", where("state")),
    ...table("Functions", where("functions")),
    ...table("Queries", where("queries")),
    ...table("Busiest links", links),
  ];
}

/** @param {number} index @param {Choose} choose */
export async function aboutNode(index, choose) {
  const node = nodes[index];
  const facts = [
    ["Kind", `${node.plane ?? ""} ${node.kind}${node.hasFailed ? ", failed" : ""}`],
    ["Address", node.address ?? ""],
    ["State", node.state.join(", ")],
    ["Functions", node.functions.join(", ")],
    ["Queries", node.queries.join(", ")],
  ];
  const links = [...arcs.keys()].filter((arc) => tail(arc) === index);
  const rules = Object.keys(await rulesOf(index)).map(Number);
  return [
    ...table(
      node.name,
      facts.filter((fact) => fact[1]),
    ),
    ...table(
      "Reserved on the way to",
      links.map((arc) => [nodeLink(head(arc), choose), load(arc)]),
    ),
    ...(rules.length ? [heading("Rules that the examples hit"), ...(await ruleLines(index, rules))] : []),
  ];
}

/** @param {Choice} choice @param {import("./data.js").Union} union @param {Choose} choose */
export async function aboutRoutes({ sender, addressee, statement }, { pairs, rules }, choose) {
  const from = sender === undefined ? "" : ` from ${nodes[sender].name}`;
  const to = addressee === undefined ? "" : ` to ${addressees[addressee].name}`;
  const title = [heading(`Routes${from}${to}`)];
  const source = statement === undefined ? [] : sourceLines(statement === NO_STATEMENT ? [] : [statement]);
  if (!pairs.length) return [...title, ...source, aside("No packet between these hosts is of this kind.")];
  const ends = paged(pairs, 24, ([own, other]) =>
    button("link", [`${nodes[own].name} → ${addressees[other].name}`], () => choose({ sender: own, addressee: other })),
  );
  const count = [...rules.values()].reduce((sum, own) => sum + own.size, 0);
  /** @type {Promise<void>[]} */
  const opening = [];
  const switches = paged(
    [...rules].sort((a, b) => a[0] - b[0]),
    60,
    ([node, own]) => {
      const label = html("summary", "", [html("b", "", [nodes[node].name]), ` ${counted(own.size, "rule")}`]);
      const list = html("details", "", [label]);
      const fill = async () =>
        list.replaceChildren(
          label,
          ...(await ruleLines(
            node,
            [...own].sort((a, b) => a - b),
          )),
        );
      if (count > 80) list.addEventListener("toggle", fill, { once: true });
      else opening.push(fill());
      list.toggleAttribute("open", count <= 80);
      return list;
    },
  );
  await Promise.all(opening);
  return [
    ...title,
    ...source,
    heading(counted(pairs.length, "pair")),
    html("div", "pairs", ends),
    heading(`${counted(count, "rule")} on ${counted(rules.size, "switch", "switches")}`),
    ...switches,
  ];
}

/** How a route ends, in a few words. @param {Leg[]} route */
function outcome(route) {
  const ends = route.filter((leg) => !leg[3].length).map((leg) => nodes[head(leg[0])]);
  const hosts = ends.filter((node) => node.kind === "host").map((node) => node.name);
  const remarks = route.flatMap((leg) => leg[4] ?? []);
  const fault = remarks.find(([kind]) => kind === "fault");
  const written = new Set(remarks.filter(([kind]) => kind === "state").map(([, text]) => text.split(/[[:]/)[0]));
  const sets = html("span", "faint", [written.size ? `; sets ${[...written].join(", ")}` : ""]);
  if (fault) return html("span", "fault", [`fault: ${fault[1]}`]);
  if (!hosts.length)
    return html("span", "dropped", [
      `dropped at ${ends
        .slice(0, 4)
        .map((node) => node.name)
        .join(", ")}`,
      sets,
    ]);
  const boxes = route.filter((leg) => leg[3].length && nodes[head(leg[0])].kind !== "switch");
  const via = boxes.length ? ` via ${[...new Set(boxes.map((leg) => nodes[head(leg[0])].name))].join(", ")}` : "";
  return html("span", "delivered", [
    `delivered to ${hosts.length > 4 ? `${hosts.length} hosts` : hosts.join(", ")}${via}`,
    sets,
  ]);
}

/** @param {Leg} leg @param {Choose} choose */
function hop([arc, port, rules, onward, remarks = []], choose) {
  const { kind, plane } = nodes[head(arc)];
  const way =
    kind === "switch"
      ? `${plane}, from ${nodes[tail(arc)].name} on port ${port}`
      : onward.length
        ? "returns it"
        : "receives it";
  const title = html("div", "", [html("b", "", [nodeLink(head(arc), choose)]), html("span", "faint", [` ${way}`])]);
  const notes = remarks.map(([own, text]) =>
    html("code", own === "fault" ? "remark fault" : "remark", [REMARKS[own] + text]),
  );
  if (kind === "switch" && !onward.length) notes.push(html("code", "remark dropped", ["dropped"]));
  const element = html("div", "hop", [title, ...notes]);
  return { element, filled: ruleLines(head(arc), rules).then((lines) => title.after(...lines)) };
}

/**
 * @param {{sender: number, addressee: number, example: number}} choice
 * @param {import("./data.js").Example[]} examples Those of the pair.
 * @param {Leg[]} legs @param {Choose} choose
 */
export async function aboutPair({ sender, addressee, example }, examples, legs, choose) {
  const [from, to] = [nodes[sender].name, addressees[addressee].name];
  if (!examples.length) return [heading(`${from} → ${to}`), aside("There is no such packet to show.")];
  const items = paged([...examples.entries()], Math.max(12, example + 1), ([index, [, , first, text, state]]) => {
    const lines = [text ?? `tcp ${from} -> ${to}`, ...state.map((cell) => `when ${cell}`)];
    const parts = [...lines.map((line, row) => html("code", row ? "faint" : "", [line])), outcome(walk(legs, first))];
    const item = button("item", parts, () => choose({ example: index }));
    item.ariaPressed = String(index === example);
    return item;
  });
  const [, cause, first] = examples[example];
  /** @type {Promise<void>[]} */
  const filling = [];
  const hops = paged(walk(legs, first), 100, (leg) => {
    const { element, filled } = hop(leg, choose);
    filling.push(filled);
    return element;
  });
  await Promise.all(filling);
  return [
    heading(`${from} → ${to}`),
    html("div", "examples", items),
    heading("Why"),
    ...sourceLines(overview.causes[cause]),
    heading("Route and rules"),
    html("div", "", hops),
  ];
}
