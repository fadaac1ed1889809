//! Sends a plan's steps, takes them back if one fails, and reads the result.

use std::time::Duration;

use coder_nta::{Diagnostic, Diagnostics};
use itertools::Itertools;
use rayon::prelude::*;

use crate::error::Error;
use crate::needs::DEFAULT_FRAGS;
use crate::switches::Connection;
use crate::update::openflow::Flows;
use crate::update::{Move, Plan, Rules, Switch};

pub struct Rollout<'a> {
    pub plan: &'a Plan,
    pub switches: &'a [Switch],
    pub connections: Vec<Option<Connection<'a>>>,
    pub drain: Duration,
    /// Each switch whose fragment mode changes, by its index, with the old mode and the new.
    pub frags: Vec<(usize, &'a str, &'a str)>,
}

/// For each switch, what it is to run, if it changes.
type Changes<'a> = Vec<Option<&'a Rules>>;
/// Each switch that failed, with what it said.
type Failures = Vec<(usize, Error)>;

impl<'a> Rollout<'a> {
    /// Rules that need a mode never run without it: it is set before they come, and ends after they go.
    pub fn run(mut self) -> Result<(), Diagnostics> {
        let (before, after): (Vec<_>, Vec<_>) =
            self.frags.iter().copied().partition(|own| own.2 != DEFAULT_FRAGS);
        let result = before
            .iter()
            .try_for_each(|&(index, _, new)| self.set_frags(index, new, "no rule was changed"))
            .and_then(|()| self.send_steps());
        if result.is_err() {
            // Any new rules that are left fail closed in the old mode.
            before.iter().for_each(|&(index, old, _)| _ = self.set_frags(index, old, ""));
        }
        result?;
        after.iter().try_for_each(|&(index, _, new)| {
            self.set_frags(index, new, "the new rules are in force; deploy again")
        })
    }

    fn set_frags(&self, index: usize, mode: &str, outcome: &str) -> Result<(), Diagnostics> {
        let done = self.connections[index].as_ref().map_or(Ok(()), |own| own.set_frags(mode));
        Ok(done.map_err(|why| self.failure(index, &why).help(outcome))?)
    }

    fn send_steps(&mut self) -> Result<(), Diagnostics> {
        let (plan, switches) = (self.plan, self.switches);
        let mut now: Changes<'a> = switches.iter().map(|own| own.running.as_ref()).collect();
        // What each moving variable's old switch last had.
        let sources = plan.moves.iter().map(|own| match now[own.from] {
            Some(Rules::OpenFlow(flows)) => flows.clone(),
            _ => Flows::default(),
        });
        let (mut sources, mut undoing) = (sources.collect_vec(), Vec::new());
        for (number, step) in plan.steps.iter().enumerate() {
            if number > 0 {
                std::thread::sleep(self.drain);
            }
            let (mut changes, mut undo) = (vec![None; now.len()], vec![None; now.len()]);
            for (index, rules) in &step.changes {
                (changes[*index], undo[*index]) = (Some(rules), now[*index].replace(rules));
            }
            undoing.push(undo);
            let mut failures = self.carry_cells(&mut sources);
            if failures.is_empty() {
                failures = self.send(&changes);
            }
            if !failures.is_empty() {
                return Err(self.take_back(failures, &undoing));
            }
        }
        let failures = self.carry_cells(&mut sources).into_iter();
        let failures = failures
            .map(|(index, why)| self.failure(index, &why).help("its variable may lack cells"));
        let errors = [failures.collect(), self.read_back()].concat();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    fn send(&mut self, changes: &Changes<'_>) -> Failures {
        let each = self.connections.par_iter_mut().zip(changes).enumerate();
        let failed = each.filter_map(|(index, (connection, rules))| {
            Some((index, connection.as_mut()?.install((*rules)?, self.drain).err()?))
        });
        failed.collect()
    }

    /// Gives the new switch of each moving variable the cells that only its old one has.
    fn carry_cells(&self, sources: &mut [Flows]) -> Failures {
        let each =
            self.plan.moves.iter().zip(sources).map(|(&Move { label, from, to }, source)| {
                let (Some(Connection::OpenFlow(old)), Some(Connection::OpenFlow(new))) =
                    (&self.connections[from], &self.connections[to])
                else {
                    return Ok(());
                };
                let latest = old.read().map_err(|why| (from, why))?;
                if latest.table_of(label).is_some() {
                    *source = latest;
                }
                new.read()
                    .and_then(|flows| new.bundle(&flows.copy_of_cells(source, label)))
                    .map_err(|why| (to, why))
            });
        each.filter_map(Result::err).collect()
    }

    fn failure(&self, index: usize, why: &Error) -> Diagnostic {
        Diagnostic::error(
            "deploy::failed",
            format!("cannot change `{}`: {why}", self.switches[index].name),
        )
    }

    /// Goes back through the same states, as far as every switch can follow.
    fn take_back(&mut self, failures: Failures, undoing: &[Changes<'_>]) -> Diagnostics {
        let mut outcome = "every step was taken back, and the old policy is in force".to_owned();
        for (number, undo) in undoing.iter().enumerate().rev() {
            let mut stuck = self.send(undo).into_iter().map(|own| own.0).collect_vec();
            // An old P4 program cannot be had back.
            stuck.extend(self.connections.iter().zip(self.switches).positions(|(connection, switch)| {
                matches!(connection, Some(Connection::P4(own)) if own.runs_program && switch.running.is_none())
            }));
            if !stuck.is_empty() {
                let stuck = stuck.iter().map(|&index| &self.switches[index].name).join("`, `");
                outcome = match self.plan.steps[number].follows_switchover {
                    true => {
                        format!("the new policy is in force, but `{stuck}` may have rules to spare")
                    }
                    false => format!("the old policy is in force, except perhaps at `{stuck}`"),
                } + "; deploy again once that is mended";
                break;
            }
            if number > 0 {
                std::thread::sleep(self.drain);
            }
        }
        failures.iter().map(|(index, why)| self.failure(*index, why).help(&outcome)).collect()
    }

    fn read_back(&mut self) -> Diagnostics {
        let each = self.connections.par_iter_mut().zip(self.switches).zip(&self.plan.outcome);
        let wrong = each.filter_map(|((connection, Switch { name, .. }), wanted)| {
            let message = match connection.as_mut()?.read() {
                Ok(Some(found)) if found == *wanted => return None,
                Ok(Some(found)) => {
                    let lines = wanted.difference(&found).to_string();
                    format!(
                        "`{name}` does not have the rules that it was sent:\n{}",
                        lines.lines().take(6).join("\n")
                    )
                }
                Ok(None) => format!("`{name}` does not run the program that it was sent"),
                Err(why) => format!("cannot read `{name}` back: {why}"),
            };
            Some(
                Diagnostic::error("deploy::read_back", message)
                    .help("see that nothing else controls it, and deploy again"),
            )
        });
        wrong.collect()
    }
}
