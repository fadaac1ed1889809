//! The states that the switches pass through, so that each packet sees one policy.
//!
//! A packet is classified once, and from then on its tags say what is done with it. So the switches first
//! learn the new tags, then classify anew, and last forget the old tags. Where one tag means different
//! things in the two policies, the new policy is first brought in under spare tags, and then moved to
//! its own in the same way.

use std::collections::BTreeSet;

use itertools::Itertools;
use rayon::prelude::*;

use super::admission::Verdict;
use super::errors::{Clash, Inconsistency, TooFewTables};
use super::{Renaming, Rules};
use coder_format::tags::{PLAIN_TAG, Tag};

/// Spare tags are taken from here: far from the compiler's, which count down, and from those that users favour.
const FIRST_SPARE: u16 = 2_048;

pub struct Switch {
    pub name: String,
    /// `None` if it needs another P4 program.
    pub running: Option<Rules>,
    pub built: Rules,
}

/// Why an update is less than it should be.
#[derive(Debug, PartialEq)]
pub enum Obstacle {
    /// Some packet may see parts of both policies.
    Inconsistency(String),
    StateLoss(String),
}

/// Switches that change together, in any order.
pub struct Step {
    pub purpose: &'static str,
    /// Whether the new policy is in force before it.
    pub follows_switchover: bool,
    /// Each by its index, with what it is to run.
    pub changes: Vec<(usize, Rules)>,
}

/// A variable that goes from one Open vSwitch to another.
pub struct Move {
    pub label: u64,
    pub from: usize,
    pub to: usize,
}

pub struct Plan {
    /// Packets in flight must have arrived before each. A first one may have no changes.
    pub steps: Vec<Step>,
    /// What each switch runs in the end.
    pub outcome: Vec<Rules>,
    pub moves: Vec<Move>,
    pub obstacles: Vec<Obstacle>,
}

type State = (&'static str, Vec<Rules>);

impl Plan {
    /// `variables` are the names of all the build's.
    ///
    /// # Errors
    /// A switch has no tables left for the build beside its variables.
    pub fn new(switches: &[Switch], variables: &[&str]) -> Result<Plan, TooFewTables> {
        let placed = switches.par_iter().map(|switch| match (&switch.running, &switch.built) {
            (Some(Rules::OpenFlow(running)), Rules::OpenFlow(built)) => built
                .beside(&running.labelled_like(built))
                .map(|(during, after)| (Rules::OpenFlow(during), Rules::OpenFlow(after)))
                .ok_or_else(|| TooFewTables { switch: switch.name.clone() }),
            (_, built) => Ok((built.clone(), built.clone())),
        });
        let (during, outcome): (Vec<_>, Vec<_>) = placed.collect::<Result<_, _>>()?;
        let (moves, mut obstacles) = fate_of_state(switches, variables);

        let old: Option<Vec<&Rules>> = switches.iter().map(|own| own.running.as_ref()).collect();
        let careful = old.map(|old| Stages { switches, old }.states(&during, &outcome));
        let states = careful.transpose().unwrap_or_else(|reason| {
            obstacles.push(Obstacle::Inconsistency(reason.to_string()));
            None
        });
        let is_careful = states.is_some();
        let states = states.unwrap_or_else(|| vec![("replace the rules", outcome.clone())]);

        let mut now = switches.iter().map(|own| own.running.as_ref()).collect_vec();
        let steps = states.iter().enumerate().map(|(number, (purpose, state))| {
            let changed = state.iter().enumerate();
            let changed =
                changed.filter(|&(index, rules)| now[index].replace(rules) != Some(rules));
            let changes = changed.map(|(index, rules)| (index, rules.clone())).collect();
            Step { purpose, follows_switchover: number > 1, changes }
        });
        let mut steps = steps.collect_vec();
        if !is_careful {
            // A reload cannot be taken back, so it comes last.
            let changes =
                steps[0].changes.extract_if(.., |own| switches[own.0].running.is_none()).collect();
            steps.push(Step { purpose: "reload the programs", follows_switchover: false, changes });
        }
        let steps =
            steps.into_iter().enumerate().filter(|(at, step)| *at == 0 || !step.changes.is_empty());
        Ok(Plan { steps: steps.map(|own| own.1).collect(), outcome, moves, obstacles })
    }
}

fn fate_of_state(switches: &[Switch], variables: &[&str]) -> (Vec<Move>, Vec<Obstacle>) {
    let (mut moves, mut obstacles) = (Vec::new(), Vec::new());
    let home = |label: u64| {
        switches.iter().position(|own| {
            matches!(&own.built, Rules::OpenFlow(flows) if flows.variables().values().contains(&label))
        })
    };
    for (from, switch) in switches.iter().enumerate() {
        let Some(Rules::OpenFlow(running)) = &switch.running else { continue };
        let Rules::OpenFlow(built) = &switch.built else { continue };
        let (running, here) = (running.labelled_like(built), &switch.name);
        for (table, label) in running.variables() {
            let namesake = variables.iter().find(|own| super::openflow::is_label_of(own, label));
            match (home(label), namesake) {
                (Some(to), Some(name)) if to != from => {
                    moves.push(Move { label, from, to });
                    obstacles.push(Obstacle::Inconsistency(format!(
                        "`{name}` moves from `{here}` to `{}`; its cells are copied, but for a moment \
                         each switch has its own",
                        switches[to].name
                    )));
                }
                (Some(_), _) => {}
                _ if running.cells(table).next().is_none() => {}
                (None, Some(name)) => obstacles.push(Obstacle::StateLoss(format!(
                    "`{name}` on `{here}` is stored in another form now, and would start empty"
                ))),
                (None, None) if label == 0 => obstacles.push(Obstacle::StateLoss(format!(
                    "`{here}` was loaded by hand, so its state in table {table} has no name and would \
                     be emptied; deploying the build that it runs names it"
                ))),
                (None, None) => obstacles.push(Obstacle::StateLoss(format!(
                    "`{here}` has cells in table {table}, of a variable that the build does not have"
                ))),
            }
        }
    }
    (moves, obstacles)
}

struct Stages<'a> {
    switches: &'a [Switch],
    old: Vec<&'a Rules>,
}

impl Stages<'_> {
    fn each(
        &self,
        work: impl Fn(usize) -> Result<Rules, Clash> + Sync,
    ) -> Result<Vec<Rules>, Inconsistency> {
        let all: Vec<_> = (0..self.old.len()).into_par_iter().map(&work).collect();
        let named = all.into_iter().zip(self.switches).map(|(rules, switch)| {
            rules.map_err(|why| Inconsistency::Clash { switch: switch.name.clone(), why })
        });
        named.collect()
    }

    /// `during` leaves room for the old variables, and `after` does not.
    fn states(&self, during: &[Rules], after: &[Rules]) -> Result<Vec<State>, Inconsistency> {
        let old = &self.old;
        let renaming = self.renaming(during)?;
        let staged = |rules: &Rules, index: usize| match (rules.renamed(&renaming)?, old[index]) {
            (Rules::OpenFlow(flows), Rules::OpenFlow(old)) => {
                Ok(Rules::OpenFlow(flows.with_meters_beside(old)))
            }
            (rules, _) => Ok(rules),
        };
        let first = self.each(|index| staged(&during[index], index))?;
        let second = self.each(|index| staged(&after[index], index))?;
        let mut states = vec![
            ("add the new routes", self.each(|index| old[index].with_guest(&first[index]))?),
            ("send packets by them", self.each(|index| first[index].with_guest(old[index]))?),
        ];
        if second != after {
            states.extend([
                (
                    "put the build's own tags in place of the old routes",
                    self.each(|index| second[index].with_guest(&after[index]))?,
                ),
                (
                    "send packets by them",
                    self.each(|index| after[index].with_guest(&second[index]))?,
                ),
            ]);
        }
        states.push(("remove the routes that are out of use", after.to_vec()));

        for (index, switch) in self.switches.iter().enumerate() {
            let passed = [old[index]].into_iter().chain(states.iter().map(|own| &own.1[index]));
            for pair in passed.tuple_windows() {
                if let (Rules::P4(from), Rules::P4(to)) = pair
                    && let Some(why) = from.why_not_atomic(to)
                {
                    return Err(Inconsistency::NotAtomic { switch: switch.name.clone(), why });
                }
            }
        }
        Ok(states)
    }

    /// Spare numbers for the tags of `new` that an old frame may carry with another meaning. The choice
    /// depends on `new` alone, so a deploy that is run again finds its own earlier work.
    fn renaming(&self, new: &[Rules]) -> Result<Renaming, Inconsistency> {
        let meanings: Vec<_> = self.old.par_iter().map(|rules| rules.meanings()).collect();
        let own: BTreeSet<Tag> = new.iter().flat_map(Rules::tags).collect();
        let spare = (FIRST_SPARE..PLAIN_TAG.0).chain((1..FIRST_SPARE).rev());
        let spare = spare.map(Tag).filter(|tag| !own.contains(tag)).collect_vec();
        let mut clashing = self.tags_of_empty_switches(new);
        let mut choices = spare.chunks_exact(own.len().max(1)).peekable();
        loop {
            let choice = own.iter().copied().zip(choices.peek().copied().unwrap_or_default());
            let renaming: Renaming =
                choice.filter(|own| clashing.contains(&own.0)).map(|(a, &b)| (a, b)).collect();
            if renaming.len() < clashing.len() {
                return Err(Inconsistency::Tags);
            }
            let renamed = self.each(|index| new[index].renamed(&renaming))?;
            let found = renamed.par_iter().zip(&meanings).zip(&self.old);
            let found =
                found.filter(|((new, _), old)| new != *old).flat_map_iter(|((new, old), _)| {
                    let differs =
                        |(tag, digest): &(Tag, u64)| old.get(tag).is_some_and(|own| own != digest);
                    new.meanings().into_iter().filter(differs).map(|own| own.0).collect_vec()
                });
            // Whatever sends a renamed tag has a new meaning too, and is found in the next round.
            let (fresh, spoilt): (Vec<Tag>, Vec<Tag>) = found.partition(|tag| own.contains(tag));
            match (fresh.is_empty(), spoilt.is_empty()) {
                (true, true) => return Ok(renaming),
                (true, false) => _ = choices.next(),
                (false, _) => clashing.extend(fresh),
            }
        }
    }

    /// A switch that has lost its rules cannot say what the tags meant that its neighbours still send.
    fn tags_of_empty_switches(&self, new: &[Rules]) -> BTreeSet<Tag> {
        let pairs = || self.old.iter().zip(new);
        let sends_old_tags = pairs().any(|(old, new)| {
            *old != new && old.gates().iter().any(|gate| gate.verdict == Verdict::FromHost)
        });
        let empty = pairs().filter(|(old, _)| sends_old_tags && old.gates().is_empty());
        empty.flat_map(|(_, new)| new.meanings().into_keys()).collect()
    }
}
