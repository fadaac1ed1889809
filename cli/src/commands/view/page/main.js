// What has been chosen, which the address of the page holds, and the controls that change it.

import { automata } from "./automata.js";
import {
  addressees,
  arcs,
  involves,
  NO_STATEMENT,
  nodes,
  overview,
  placeOf,
  routesTo,
  statements,
  tail,
  unite,
  walk,
} from "./data.js";
import { aboutNetwork, aboutNode, aboutPair, aboutRoutes } from "./details.js";
import { button, byId, html, paged, set } from "./elements.js";
import { camera, draw, light, revealLit, showAll, showLit } from "./map.js";

/** @typedef {import("./details.js").Choice} Choice */

/** For each part of a choice, its word in the address and the name of each of its values. */
const WORDS = /** @type {const} */ ([
  ["sender", "from", new Map(overview.senders.map((node) => [node, nodes[node].name]))],
  ["addressee", "to", new Map(addressees.map((own, index) => [index, own.name]))],
  ["statement", "statement", new Map(statements.map((_, own) => [own, placeOf(own)])).set(NO_STATEMENT, "none")],
  ["node", "node", new Map(nodes.map((own, index) => [index, own.name]))],
]);
/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement} */ (byId(id));
/** Counts the choices, so that a slow answer to an old one is thrown away. */
let turn = 0;

function current() {
  const words = new URLSearchParams(location.hash.slice(1));
  /** @type {Choice} */
  const choice = { tab: words.get("tab") === "automata" ? "automata" : undefined };
  for (const [key, word, names] of WORDS) choice[key] = [...names].find((own) => own[1] === words.get(word))?.[0];
  if (words.has("example")) choice.example = Number(words.get("example"));
  return choice;
}

/** @param {Choice} change */
function choose(change) {
  const kept = "tab" in change ? {} : { node: undefined, example: undefined };
  const [choice, words] = [{ ...current(), ...kept, ...change }, new URLSearchParams()];
  for (const [key, word, names] of WORDS) {
    const name = names.get(choice[key] ?? Number.NaN);
    if (name !== undefined) words.set(word, name);
  }
  if (choice.example !== undefined) words.set("example", `${choice.example}`);
  if (choice.tab) words.set("tab", choice.tab);
  history.pushState(null, "", `#${words}`);
  show();
}

/** @param {number | undefined} chosen */
function listStatements(chosen) {
  const wanted = field("filter").value.toLowerCase();
  const found = [...statements.keys()].filter((own) =>
    `${placeOf(own)} ${statements[own].text}`.toLowerCase().includes(wanted),
  );
  found.sort((a, b) => statements[a].file.localeCompare(statements[b].file) || statements[a].line - statements[b].line);
  const items = paged([...found, NO_STATEMENT], Math.max(100, found.indexOf(chosen ?? 0) + 1), (own) => {
    const lines =
      own === NO_STATEMENT
        ? [html("span", "faint", ["Packets that no statement names"])]
        : [html("span", "faint", [placeOf(own)]), html("code", "", [statements[own].text])];
    const item = button("item", lines, () => choose({ statement: own === chosen ? undefined : own }));
    return set(item, { "aria-pressed": String(own === chosen) });
  });
  byId("statements").replaceChildren(...items);
}

/**
 * What to light, and what to say of it.
 * @param {Choice} choice @param {() => boolean} isCurrent
 * @returns {Promise<[Iterable<number>, import("./elements.js").Child[]]>}
 */
async function answer(choice, isCurrent) {
  const { sender, addressee, statement, node } = choice;
  if (node !== undefined) return [[...arcs.keys()].filter((arc) => tail(arc) === node), await aboutNode(node, choose)];
  if (sender !== undefined && addressee !== undefined) {
    const [all, legs] = await routesTo(addressee);
    const examples = all.filter((own) => own[0] === sender);
    const apt = Math.max(
      0,
      examples.findIndex((own) => involves(own[1], statement)),
    );
    const example = choice.example !== undefined && choice.example in examples ? choice.example : apt;
    const route = examples.length ? walk(legs, examples[example][2]).map((leg) => leg[0]) : [];
    return [route, await aboutPair({ sender, addressee, example }, examples, legs, choose)];
  }
  if ((sender ?? addressee ?? statement) === undefined) return [[], aboutNetwork(choose)];
  const union = await unite(choice, (done) => {
    if (isCurrent())
      byId("details").replaceChildren(html("p", "", [`Following the routes: ${Math.round(100 * done)}%`]));
    return isCurrent();
  });
  return [union.arcs, await aboutRoutes(choice, union, choose)];
}

async function show() {
  const [choice, own] = [current(), ++turn];
  const isNetwork = !choice.tab;
  byId("details").ariaBusy = "true";
  field("from").value = `${choice.sender ?? ""}`;
  field("to").value = `${choice.addressee ?? ""}`;
  const wasHidden = byId("network").hidden;
  [byId("network").hidden, byId("automata").hidden] = [!isNetwork, isNetwork];
  [byId("tab-network").ariaPressed, byId("tab-automata").ariaPressed] = [`${isNetwork}`, `${!isNetwork}`];
  if (wasHidden) showAll();
  listStatements(choice.statement);
  if (!isNetwork) {
    byId("automata").replaceChildren(...automata(choice.statement, (statement) => choose({ statement })));
    document.querySelector("figure.lit")?.scrollIntoView({ block: "nearest" });
  }
  const [route, details] = await answer(choice, () => own === turn);
  if (own !== turn) return;
  light(route, choice.node === undefined ? [] : [choice.node]);
  revealLit();
  draw();
  byId("details").replaceChildren(...details);
  document.querySelector(".examples [aria-pressed=true]")?.scrollIntoView({ block: "nearest" });
  byId("details").ariaBusy = "false";
}

/** A first host is the sender, and a second the addressee. @param {number} node */
function pick(node) {
  const { sender, addressee } = current();
  const index = addressees.findIndex((own) => own.node === node);
  if (index >= 0 && sender !== undefined && sender !== node && addressee === undefined) choose({ addressee: index });
  else if (overview.senders.includes(node)) choose({ sender: node, addressee: undefined });
  else choose({ node });
}

for (const [key, word, names] of WORDS.slice(0, 2)) {
  const sorted = [...names].sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true }));
  set(byId(word), {}, [new Option("Any host", ""), ...sorted.map(([value, name]) => new Option(name, `${value}`))]);
  byId(word).addEventListener("change", () =>
    choose({ [key]: field(word).value ? Number(field(word).value) : undefined }),
  );
}
/** @type {Record<string, (event: Event) => void>} */
const CLICKS = {
  "tab-network": () => choose({ tab: undefined }),
  "tab-automata": () => choose({ tab: "automata" }),
  "zoom-in": () => camera.zoom(1.5),
  "zoom-out": () => camera.zoom(1 / 1.5),
  "zoom-all": showAll,
  "zoom-lit": showLit,
  clear: () => {
    choose({ sender: undefined, addressee: undefined, statement: undefined });
    showAll();
  },
  map: ({ target }) => {
    const node = target instanceof Element ? target.closest(".node")?.getAttribute("data-node") : null;
    if (node && !camera.wasDragged) pick(Number(node));
  },
};
for (const [id, act] of Object.entries(CLICKS)) byId(id).addEventListener("click", act);
byId("filter").addEventListener("input", () => listStatements(current().statement));
byId("find").addEventListener("change", () => {
  const node = nodes.findIndex((own) => own.name === field("find").value);
  if (node >= 0) choose({ node, tab: undefined });
});
addEventListener("hashchange", show);
addEventListener("resize", showAll);

document.title = `coder: ${overview.folder}`;
byId("folder").textContent = overview.folder;
byId("filter").hidden = statements.length < 10;
set(
  byId("names"),
  {},
  nodes.map((node) => new Option(node.name)),
);
showAll();
show();
