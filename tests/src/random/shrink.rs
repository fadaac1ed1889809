//! Makes a failing case small enough to read.

use std::fmt;
use std::ops::Range;

use coder::driver::Options;
use coder_nta::Packet;
use itertools::Itertools;

use crate::Inputs;

const MOST_ATTEMPTS: usize = 2_000;
const SERVER: &str = ", serves=dhcp";
/// What parts statements, or the operands of an expression, in any of the languages.
const SEPARATORS: [&str; 12] =
    [";", ",", " + ", " >> ", " ^ ", " & ", " | ", " and ", " or ", " then ", " else ", "\n"];

/// A build, and the packets to send through it in order.
#[derive(Clone, Debug)]
pub struct Case {
    /// The build.
    pub inputs: Inputs,
    /// The packets.
    pub packets: Vec<Packet>,
}

impl Case {
    /// Takes away whatever it can while `still_fails`. Most candidates are not even well formed, so that
    /// must ask for the same failure.
    #[must_use]
    pub fn shrink(mut self, still_fails: impl Fn(&Case) -> bool) -> Case {
        let (mut attempts, mut start) = (0..MOST_ATTEMPTS, 0);
        loop {
            // What has just been tried in vain is tried last.
            let mut candidates = self.smaller().into_iter().enumerate().collect_vec();
            let tried = start.min(candidates.len());
            candidates.rotate_left(tried);
            let mut allowed = candidates.into_iter().zip(&mut attempts).map(|own| own.0);
            match allowed.find(|(_, case)| still_fails(case)) {
                Some(found) => (start, self) = found,
                None => return self,
            }
        }
    }

    /// The cases that are one step smaller, those with the largest steps first.
    fn smaller(&self) -> Vec<Case> {
        let (inputs, mut all) = (&self.inputs, Vec::new());
        for index in 0..self.packets.len() {
            all.push(self.clone());
            all.last_mut().unwrap().packets.remove(index);
        }
        let mut add = |edit: &dyn Fn(&mut Inputs)| {
            all.push(self.clone());
            edit(&mut all.last_mut().unwrap().inputs);
        };
        for (index, operator) in
            (0..inputs.programs.len()).cartesian_product([" + ", " >> ", " ^ "])
        {
            add(&|own| {
                own.programs.remove(index);
                own.compose = Some(own.programs.iter().map(|program| &program.0).join(operator));
            });
        }
        if inputs.compose.is_some() {
            add(&|own| own.compose = None);
        }
        let Options { ipv6, drops_fragments, drops_other_frames, .. } = inputs.options;
        if ipv6.is_some() || drops_fragments || drops_other_frames {
            add(&|Inputs { options, .. }| {
                (options.ipv6, options.drops_fragments, options.drops_other_frames) =
                    Default::default();
            });
        }
        if inputs.topology.contains(SERVER) {
            add(&|own| own.topology = own.topology.replace(SERVER, ""));
        }
        for text in without_a_line(&inputs.demands)
            .chain((inputs.demands.lines().count() > 1).then(String::new))
        {
            add(&|own| own.demands.clone_from(&text));
        }
        for text in without_a_line(&inputs.declarations) {
            add(&|own| own.declarations.clone_from(&text));
        }
        for text in without_a_node(&inputs.topology).chain(without_a_line(&inputs.topology)) {
            add(&|own| own.topology.clone_from(&text));
        }
        for (index, (_, _, program)) in inputs.programs.iter().enumerate() {
            for text in without_a_part(program) {
                add(&|own| own.programs[index].2.clone_from(&text));
            }
        }
        all
    }
}

fn lines_but(text: &str, is_left_out: impl Fn(usize, &str) -> bool) -> String {
    let kept = text.lines().enumerate().filter(|&(index, line)| !is_left_out(index, line));
    kept.map(|(_, line)| format!("{line}\n")).collect()
}

fn without_a_line(text: &str) -> impl Iterator<Item = String> {
    (0..text.lines().count()).map(|index| lines_but(text, |own, _| own == index))
}

/// A node's line begins `NAME [`, and each of its links has a line.
fn without_a_node(topology: &str) -> impl Iterator<Item = String> {
    let names = topology.lines().filter_map(|line| Some(line.split_once(" [")?.0));
    let names = names.filter(|name| !name.contains(' '));
    names.map(|name| lines_but(topology, |_, line| line.split(' ').contains(&name)))
}

/// The whole text and the inside of each pair of brackets, with the separators that are directly in it.
fn groups(text: &str) -> Vec<(Range<usize>, Vec<Range<usize>>)> {
    let (mut open, mut closed) = (vec![(0, Vec::new())], Vec::new());
    for (at, letter) in text.char_indices() {
        if "([{".contains(letter) {
            open.push((at + 1, Vec::new()));
        } else if ")]}".contains(letter) && open.len() > 1 {
            closed.extend(open.pop().map(|(start, separators)| (start..at, separators)));
        } else if let Some(found) = SEPARATORS.iter().find(|own| text[at..].starts_with(**own)) {
            open.last_mut().unwrap().1.push(at..at + found.len());
        }
    }
    closed.push((0..text.len(), open.swap_remove(0).1));
    closed.into_iter().rev().collect()
}

/// The text with a statement or an operand left out, or in the place of all its fellows.
fn without_a_part(text: &str) -> Vec<String> {
    let mut all = Vec::new();
    let mut replace = |range: Range<usize>, new: &str| {
        all.push([&text[..range.start], new, &text[range.end..]].concat());
    };
    for (group, separators) in groups(text).into_iter().filter(|own| !own.1.is_empty()) {
        let ends = [group.start..group.start, group.end..group.end];
        let bounds = ends[..1].iter().chain(&separators).chain(&ends[1..]);
        for (before, after) in bounds.tuple_windows().filter(|(a, b)| a.end <= b.start) {
            replace(group.clone(), &text[before.end..after.start]);
            replace(if after.is_empty() { before.start } else { before.end }..after.end, "");
        }
    }
    all.into_iter().filter(|own| own.len() < text.len()).unique().collect()
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let network = self.inputs.network();
        let packets = self.packets.iter().map(|packet| packet.describe(&network));
        write!(f, "{}# packets\n{}", self.inputs, packets.format("\n"))
    }
}
