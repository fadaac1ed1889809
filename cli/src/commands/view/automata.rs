//! The automata of each program and of their composition, and how the page draws them.

use coder_nta::{Context, Program, StateId};
use graphlay::{Edge, GraphBuilder, LayoutOptions, Node, Point, Shape, Size};
use itertools::{Itertools, izip};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::Subject;
use super::statements::{Statements, file_name};

/// The page draws this many automata of a program, if each has at most this many arrows.
const MOST_DRAWN: usize = 48;
const MOST_ARROWS: usize = 120;
/// A label is broken into lines of this many characters, and cut short after this many of them.
const LABEL: (usize, usize) = (36, 8);
/// The width of a character and the height of a line, as the style sheet sets them.
const LETTER: (f64, f64) = (6.7, 14.0);
const STATE: f64 = 30.0;
/// Between columns, and within one.
const GAPS: (f64, f64) = (26.0, 12.0);

pub(super) struct Chapter {
    pub name: String,
    pub automata: Vec<Picture>,
}

pub(super) struct Picture {
    /// The statements whose packets it is for.
    pub statements: Vec<u32>,
    pub states: usize,
    /// An end of the route is a node of its own, numbered after the states.
    pub arrows: Vec<(usize, String, usize)>,
    pub ends: usize,
}

/// A chapter for each program, and one for all of them if there are several.
pub(super) fn all(
    subject: &Subject<'_, '_>,
    statements: &mut Statements<'_>,
    cx: &Context<'_>,
) -> Vec<Chapter> {
    let Subject { built, parts, program, .. } = subject;
    let mut chapters = Vec::new();
    for (file, program) in built.project().programs.iter().zip(*parts) {
        chapters.push(Chapter::new(file_name(file), program, statements, cx));
    }
    if chapters.len() > 1 {
        chapters.push(Chapter::new("Composed".to_owned(), program, statements, cx));
    }
    chapters
}

impl Chapter {
    fn new(name: String, program: &Program, all: &mut Statements<'_>, cx: &Context<'_>) -> Self {
        let classes = cx.space.values(program.classes());
        let groups = classes.into_iter().filter_map(|class| program.group(class));
        let groups = groups.into_group_map_by(|group| group.automaton);
        let each = groups.into_iter().sorted_by_key(|own| own.0).map(|(index, groups)| {
            let automaton = &program.automata()[index as usize];
            let (states, mut ends) = (automaton.states().len(), 0);
            let arrows = coder_nta::text::arrows(automaton, program, cx.network).into_iter();
            let arrows = arrows.map(|(from, label, to)| {
                ends += usize::from(to.is_none());
                (from.index(), label, to.map_or(states + ends - 1, StateId::index))
            });
            let arrows = arrows.collect();
            let statements = all.numbers(groups.iter().flat_map(|group| &group.origins));
            Picture { statements, states, arrows, ends }
        });
        Self { name, automata: each.collect() }
    }

    pub fn drawn(&self) -> Value {
        let small = self.automata.iter().filter(|own| own.arrows.len() <= MOST_ARROWS);
        let small = small.take(MOST_DRAWN).collect_vec();
        let drawn: Vec<_> = small.into_par_iter().filter_map(Picture::drawn).collect();
        json!({"name": self.name, "omitted": self.automata.len() - drawn.len(), "automata": drawn})
    }
}

impl Picture {
    fn drawn(&self) -> Option<Value> {
        let mut graph = GraphBuilder::new();
        let nodes = (0..self.states + self.ends).map(|index| {
            let side = if index < self.states { STATE } else { STATE / 2.0 };
            let size = Size::new(side, side);
            graph.add_node(Node { size, shape: Shape::Ellipse, ..Node::default() })
        });
        let nodes = nodes.collect_vec();
        // A label is a node between two edges, which gives it all the room that it needs.
        let labels = self.arrows.iter().map(|&(from, ref label, to)| {
            let lines = wrapped(label);
            let width = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
            let size =
                Size::new(width as f64 * LETTER.0 + 10.0, lines.len() as f64 * LETTER.1 + 8.0);
            let middle = graph.add_node(Node { size, ..Node::default() });
            graph.connect(nodes[from], middle);
            graph
                .add_edge(Edge { reverse_for_ranking: to == from, ..Edge::new(middle, nodes[to]) });
            (lines, size)
        });
        let labels = labels.collect_vec();
        let mut options = LayoutOptions::layered_default();
        (options.spacing.layer_gap, options.spacing.node_gap) = GAPS;
        let layout = graphlay::layout(&graph.build(), &options).ok()?;
        let pair = |point: &Point| [point.x.round(), point.y.round()];
        let (states, middles) = layout.nodes.split_at(nodes.len());
        let arrows = izip!(&self.arrows, labels, middles, layout.edges.chunks(2));
        let arrows = arrows.map(|(arrow, (lines, size), middle, halves)| {
            json!({
                "halves": halves.iter().map(|half| half.points.iter().map(pair).collect_vec()).collect_vec(),
                "at": pair(&middle.center),
                "size": [size.width.round(), size.height],
                "lines": lines,
                "label": arrow.1,
            })
        });
        Some(json!({
            "statements": self.statements,
            "states": self.states,
            "nodes": states.iter().map(|node| pair(&node.center)).collect_vec(),
            "arrows": arrows.collect_vec(),
            "corners": [pair(&layout.bounds.min), pair(&layout.bounds.max)],
        }))
    }
}

fn wrapped(label: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for line in label.lines() {
        lines.push(String::new());
        for word in line.split_inclusive(' ') {
            match lines.last_mut() {
                Some(last) if last.is_empty() || last.len() + word.len() <= LABEL.0 => {
                    *last += word
                }
                _ => lines.push(word.to_owned()),
            }
        }
    }
    if lines.len() > LABEL.1 {
        lines.splice(LABEL.1 - 1.., ["…".to_owned()]);
    }
    lines
}
