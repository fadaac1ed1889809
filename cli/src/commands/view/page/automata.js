// The pictures of the automata.

import { overview, placeOf } from "./data.js";
import { arrowhead, button, counted, html, paged, svg } from "./elements.js";

const LINE_HEIGHT = 14;

/** @param {import("./data.js").Automaton} automaton */
function picture({ states, nodes: places, arrows, corners: [[left, top], [right, bottom]] }) {
  const lines = arrows.flatMap(({ halves: [before, points] }) => [
    svg("path", { class: "arrow", d: `M${before.join("L")}M${points.join("L")}` }),
    svg("path", { class: "tip", d: arrowhead(points[points.length - 2], points[points.length - 1], 8) }),
  ]);
  const circles = places.flatMap(([x, y], index) => {
    const ring = svg("circle", { class: index ? "state" : "state start", cx: x, cy: y, r: index < states ? 15 : 7.5 });
    return [
      ring,
      index < states ? svg("text", { x, y }, [`${index}`]) : svg("circle", { class: "end", cx: x, cy: y, r: 4.5 }),
    ];
  });
  const labels = arrows.flatMap(({ at: [x, y], size: [width, height], lines: rows, label }) => {
    const first = y - ((rows.length - 1) * LINE_HEIGHT) / 2;
    const spans = rows.map((row, index) => svg("tspan", { x, y: first + index * LINE_HEIGHT }, [row]));
    const box = svg("rect", { class: "label", x: x - width / 2, y: y - height / 2, width, height, rx: 4 });
    return [box, svg("text", {}, [svg("title", {}, [label]), ...spans])];
  });
  const [width, height] = [right - left + 16, bottom - top + 16];
  return svg("svg", { width, height, viewBox: `${left - 8} ${top - 8} ${width} ${height}` }, [
    ...lines,
    ...circles,
    ...labels,
  ]);
}

/**
 * Every program's automata, with those of one statement marked.
 * @param {number | undefined} chosen @param {(statement: number) => void} choose
 */
export function automata(chosen, choose) {
  if (!overview.programs.length)
    return [html("p", "faint", ["There is no program: every packet takes a shortest route."])];
  const guide = "An automaton reads a route one node at a time, from the sender on. It starts in state 0.";
  const chapters = overview.programs.flatMap((program) => {
    const figures = program.automata.map((automaton) => {
      const places = paged(automaton.statements, 8, (own) => button("link", [placeOf(own)], () => choose(own)));
      const isLit = automaton.statements.some((own) => own === chosen);
      return html("figure", isLit ? "lit" : "", [html("figcaption", "pairs", places), picture(automaton)]);
    });
    const rest = `Not drawn: ${counted(program.omitted, "automaton", "automata")}. "coder view --dot automata" has them all.`;
    return [html("h2", "", [program.name]), ...figures, ...(program.omitted ? [html("p", "faint", [rest])] : [])];
  });
  return [html("p", "faint", [guide]), ...chapters];
}
